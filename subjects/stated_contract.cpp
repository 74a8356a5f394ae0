#include "subjects/stated_contract.hpp"

#include <algorithm>

#include "subjects/interface/adapter_text.hpp"

namespace heapwright {
namespace {

std::uint64_t largest_in(const Type& type) {
  if (!type.is_integer() || type.bytes >= sizeof(std::uint64_t)) return UINT64_MAX;
  return (std::uint64_t{1} << (8 * type.bytes - (type.is_signed ? 1 : 0))) - 1;
}

}  // namespace

void apply_interface(const Interface& interface, Traits& traits) {
  Contract& contract = traits.contract;
  for (const auto& [job, binding] : interface.bindings) {
    if (const Parameter* size = binding.parameter_for("$size"))
      contract.largest_size = std::min(contract.largest_size, largest_in(size->type));
    if (const Parameter* length =
            interface.takes_segment() ? binding.parameter_for("$length") : nullptr)
      traits.heap_limit = std::min(traits.heap_limit, largest_in(length->type));
    // There may be a free block, with an entry of its own, beside each live one.
    if (job == Job::kInit && binding.parameter_for(std::to_string(kTableEntries)) != nullptr) {
      contract.max_blocks = kTableEntries / 2 - 1;
      traits.min_pool = std::max(traits.min_pool, kTableEntries * 64);
    }
  }
  if (const Binding* checker = interface.find(Job::kCheck);
      checker != nullptr && interface.style != Interface::Style::kAdapter)
    traits.checker_sense = sense_of(checker->function);
}

void apply_settings(const Settings& settings, const Interface& interface, Traits& traits) {
  Contract& contract = traits.contract;
  const auto take = [&]<typename Value>(const char* key, Value& value) {
    if (const auto number = settings.number(key)) value = static_cast<Value>(*number);
  };
  take("alignment", traits.alignment);
  take("max_request", traits.max_request);
  take("single_init", traits.single_init);
  take("max_blocks", contract.max_blocks);
  take("no_zero_size", contract.no_zero_size);
  take("no_null_block", contract.no_null_block);
  std::vector<std::uint64_t> sizes;
  for (const std::string& digits : settings.list("block_sizes"))
    sizes.push_back(std::stoull(digits));
  traits.use_fixed_blocks(sizes);
  if (!interface.takes_segment()) return;
  take("min_length", traits.min_pool);
  take("base_alignment", traits.pool_alignment);
  take("length_alignment", contract.length_alignment);
  take("pools", contract.pools);
  if (settings.number("min_length") > traits.heap_limit)
    throw InputError("min_length is above heap_limit");
  if (contract.pools > 1 && interface.find(Job::kAddPool) == nullptr)
    throw InputError("several pools need a function that adds one; name it with add_pool");
}

}  // namespace heapwright
