#include "subjects/stated_contract.hpp"

#include <algorithm>

#include "subjects/interface/adapter_text.hpp"

namespace heapwright {

std::uint64_t largest_in(const Type& type) {
  const Type::Value& value = type.value;
  if (value.kind != Type::Kind::kInteger || type.is_pointer() ||
      value.bytes >= sizeof(std::uint64_t))
    return UINT64_MAX;
  return (std::uint64_t{1} << (8 * value.bytes - (value.is_signed ? 1 : 0))) - 1;
}

void apply_interface(const Interface& interface, Contract& contract) {
  for (const auto& [job, binding] : interface.bindings) {
    if (const Parameter* size = binding.parameter_for("$size");
        size != nullptr && largest_in(size->type) != UINT64_MAX)
      contract.largest_size.state(std::min(contract.largest_size.value, largest_in(size->type)));
    if (const Parameter* length =
            interface.takes_segment() ? binding.parameter_for("$length") : nullptr)
      contract.heap_limit.cap_at(largest_in(length->type));
    // There may be a free block, with an entry of its own, beside each live one.
    if (job == Job::kInit && binding.parameter_for(std::to_string(kTableEntries)) != nullptr) {
      contract.max_blocks.guess(kTableEntries / 2 - 1);
      contract.min_pool.guess(std::max(contract.min_pool.value, kTableEntries * 64));
    }
  }
  const auto takes_size = [&](Job job) {
    const Binding* binding = interface.find(job);
    return binding != nullptr && (interface.style == Interface::Style::kAdapter
                                      ? binding->function.name.ends_with("_sized")
                                      : binding->takes("$old_size"));
  };
  contract.free_takes_size.state(takes_size(Job::kFree));
  contract.realloc_takes_size.state(takes_size(Job::kRealloc));
  if (const Binding* checker = interface.find(Job::kCheck);
      checker != nullptr && interface.style != Interface::Style::kAdapter)
    contract.checker_sense = sense_of(checker->function);
}

void apply_settings(const Settings& settings, bool takes_pool, Contract& contract) {
  static const WordSet kOfPools{"min_length", "base_alignment", "length_alignment",
                                "power_of_two_length", "pools"};
  for_each_term(contract, [&]<typename Value>(std::string_view name, Term<Value>& term) {
    // The loaders fit the heap's limit to its supplier.
    const bool is_fitted = name == "heap_limit" && !contract.replaces_malloc;
    if (is_fitted || (kOfPools.contains(name) && !takes_pool)) return;
    if (const auto number = settings.number(name)) term.state(static_cast<Value>(*number));
  });
  std::vector<std::uint64_t> sizes;
  for (const std::string& digits : settings.list("block_sizes"))
    sizes.push_back(std::stoull(digits));
  contract.use_fixed_blocks(sizes);
  if (takes_pool && settings.number("min_length") > contract.heap_limit.value)
    throw InputError("min_length is above heap_limit");
}

void apply_settings(const Settings& settings, const Interface& interface, Contract& contract) {
  apply_settings(settings, interface.takes_segment(), contract);
  if (interface.takes_segment() && contract.pools > 1 && interface.find(Job::kAddPool) == nullptr)
    throw InputError("several pools need a function that adds one; name it with add_pool");
}

}  // namespace heapwright
