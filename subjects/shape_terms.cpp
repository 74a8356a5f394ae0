#include "subjects/shape_terms.hpp"

#include <fmt/format.h>

#include <bit>

#include "subjects/guesses/trials.hpp"
#include "subjects/interface/memlib.hpp"
#include "subjects/shapes/adapter.hpp"
#include "subjects/shapes/verbs.hpp"
#include "subjects/stated_contract.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

using Standard = AllocatorType::Standard;

constexpr std::uint64_t kGrowingHeap = kGiB;
constexpr std::uint64_t kLongestPool = 64 * kMiB;
// The tables of offsets, or the links of all fixed blocks, are set up in every sequence.
constexpr std::uint64_t kLongestRange = kMiB;
constexpr std::uint64_t kShortestRange = kKiB;
constexpr std::uint64_t kShortestPool = 16 * kKiB;
constexpr std::uint64_t kShortestFixedPool = 4 * kLargestBlockSize;
constexpr std::uint64_t kPointerBytes = sizeof(void*);

bool counts_pages(const ShapeReading& reading) { return names_pages(reading.name_of_size()); }

// What its result points to, if that is more than bytes.
const Type::Value* item_of(const ShapeReading& reading) {
  const Type& result = reading.malloc().function.result;
  const bool is_typed =
      result.is_pointer() && result.bytes > 1 && reading.result.position == "$result";
  return is_typed ? &result.value : nullptr;
}

bool is_told_its_length(const ShapeReading& reading) {
  return std::ranges::any_of(std::array{"$length", "$end", "$count", "$order"},
                             [&](const char* name) { return reading.starts_with(name); });
}

void apply_widths(const ShapeReading& reading, std::uint64_t unit, Contract& contract) {
  for (const auto& [job, binding] : reading.interface.bindings) {
    const auto largest_for = [&, &bound = binding](const char* name) {
      const Parameter* parameter = bound.parameter_for(name);
      return parameter != nullptr ? largest_in(parameter->type) : UINT64_MAX;
    };
    const std::uint64_t size = std::min(largest_for("$size"), largest_for("$old_size"));
    if (size != UINT64_MAX && !contract.shape.sizes_are_orders && size <= UINT64_MAX / unit)
      contract.largest_size.cap_at(size * unit);
    if (const std::uint64_t most = largest_for("$alignment"); most != UINT64_MAX)
      contract.shape.max_alignment.cap_at(std::bit_floor(most));
    if (contract.has_pool())
      contract.heap_limit.cap_at(std::min(largest_for("$length"), largest_for("$count")));
    // There may be a free block, with an entry of its own, beside each live one.
    if (binding.parameter_for(std::to_string(kTableEntries)) != nullptr)
      contract.max_blocks.guess(kTableEntries / 2 - 2);
  }
}

void apply_blocks(const ShapeReading& reading, std::uint64_t unit, Contract& contract) {
  ShapeTerms& shape = contract.shape;
  const bool chooses_size = reading.starts_with("$block_size");
  shape.takes_block_size.state(chooses_size);
  shape.takes_block_count.state(
      reading.starts_with("$count") ||
      (chooses_size && !contract.has_pool() && reading.starts_with("$length")));
  // Of a block whose size nothing tells, only the first byte is sure.
  shape.block_size = {chooses_size ? kUsualBlockSize : unit};
  if (!chooses_size && item_of(reading) != nullptr) shape.block_size.state(unit);
  // It is told a count and no length, so the count is only right if it does not round the size up.
  if (chooses_size && contract.has_pool() && !reading.starts_with("$length"))
    shape.block_size_step.guess(kPointerBytes);
}

Sequence rounds_of_two(std::uint64_t size, bool in_reverse) {
  constexpr std::uint64_t kRounds = 2048;
  Sequence calls;
  for (std::uint64_t round = 0; round < kRounds; ++round) {
    calls.insert(calls.end(), {{Op::kMalloc, 0, size},
                               {Op::kMalloc, 1, size},
                               {Op::kFree, in_reverse ? 1U : 0U},
                               {Op::kFree, in_reverse ? 0U : 1U}});
  }
  return calls;
}

// Whether rounds of two blocks run it out of memory, or make its heap grow with them.
bool loses_freed_blocks(Trials& trials, const Contract& contract, bool in_reverse) {
  constexpr std::uint64_t kSize = 500;
  Sequence calls = rounds_of_two(kSize, in_reverse);
  if (contract.has_pool()) calls.insert(calls.begin(), {Op::kLimit, 0, contract.min_pool});
  const Outcome first = trials.run({calls.begin(), calls.begin() + 3});
  const Outcome all = trials.run(calls);
  if (first.granted < 2) return false;
  return all.granted < calls.size() / 2 ||
         (!contract.has_pool() &&
          all.heap_bytes > first.heap_bytes + all.granted * all.peak_bytes / 16);
}

}  // namespace

bool asks_for_memory(const std::set<std::string>& symbols) {
  static const WordSet kSuppliers{"malloc",   "calloc", "aligned_alloc", "posix_memalign",
                                  "memalign", "mmap",   "mmap64",        "sbrk",
                                  "new",      "new[]"};
  return std::ranges::any_of(
      symbols, [](const std::string& symbol) { return kSuppliers.contains(name_in(symbol)); });
}

void guess_heap(const ShapeReading* reading, Contract& contract) {
  const bool gives_offsets = reading != nullptr && reading->gives_offsets();
  contract.alignment.guess(gives_offsets ? 1 : kPointerBytes);
  contract.heap_limit.guess(contract.has_pool() ? kLongestPool : kGrowingHeap);
  if (reading == nullptr || !contract.has_pool()) return;
  if (!is_told_its_length(*reading)) return contract.min_pool.state(kLongestPool);
  if (gives_offsets || reading->has_fixed_blocks()) contract.heap_limit.guess(kLongestRange);
  contract.min_pool.guess(gives_offsets                 ? kShortestRange
                          : reading->has_fixed_blocks() ? kShortestFixedPool
                                                        : kShortestPool);
  if (reading->starts_with("$order")) contract.power_of_two_length.state(true);
}

std::uint64_t first_unit_of(const ShapeReading& reading, const Settings& settings) {
  if (const auto stated = settings.number(reading.has_fixed_blocks() ? "block_size" : "size_unit"))
    return *stated;
  if (const Type::Value* item = item_of(reading)) {
    // Only a class for items of some type follows the standard, whose sizes are counts.
    const bool is_for_items = reading.type.is_class && item->kind != Type::Kind::kInteger;
    if (is_for_items || reading.type.standard == Standard::kAllocator ||
        !has_part(reading.name_of_size(), {"byte", "size"}))
      return item->bytes;
  }
  return counts_pages(reading) && !reading.gives_offsets() ? kPageSize : 1;
}

std::uint64_t measured_unit(const ShapeReading& reading, const Subject& subject) {
  // The distance between other fixed blocks may include a header.
  const bool is_unsized_page =
      reading.has_fixed_blocks() && !reading.starts_with("$block_size") &&
      reading.starts_with("$pool") &&
      (reading.starts_with("$count") || names_a_page(reading.malloc().function.name));
  if ((!counts_pages(reading) && !is_unsized_page) || item_of(reading) != nullptr) return 0;
  // With a unit of 1, the smallest request passes it 1, or order 0.
  Subject bare = subject;
  bare.contract.shape.size_unit = {1};
  const std::uint64_t stride = Trials(bare).smallest_stride();
  return std::has_single_bit(stride) ? stride : 0;
}

bool is_ended_by_its_reset(const ShapeReading& reading, const Subject& subject) {
  const Binding* reset = reading.interface.find(Job::kReset);
  if (reset == nullptr) return false;
  const std::optional<Verb> as_destroy = verb_in(reset->function.name, Job::kDestroy, {});
  if (!as_destroy || as_destroy->other_words > 0) return false;
  Trials trials(subject);
  return trials.blocks_granted(1, 1) == 1 && trials.blocks_granted(1, 1, {{Op::kReset}}) == 0;
}

void apply_reading(const ShapeReading& reading, std::uint64_t unit, Contract& contract) {
  ShapeTerms& shape = contract.shape;
  shape.spellings = spellings_of(reading);
  shape.no_bad_alignment.state(true);
  // A destructor and a new object take the place of a second init.
  contract.single_init.state(true);
  contract.no_null_block.guess(true);
  if (reading.has_fixed_blocks()) {
    apply_blocks(reading, unit, contract);
  } else {
    shape.size_unit.state(unit);
    shape.sizes_are_orders.state(names_an_order(reading.name_of_size()));
    if (contract.has_pool() && unit > 1 && std::has_single_bit(unit)) {
      contract.length_alignment.guess(unit);
      contract.pool_alignment.guess(std::min(unit, kPageSize));
    }
  }
  if (shape.sizes_are_orders) contract.largest_size.guess(kHugeSize - 1);
  if (reading.gives_offsets()) {
    shape.gives_offsets.state(true);
    contract.pool_alignment.state(kPageSize);
  }
  const Standard standard = reading.type.standard;
  if (standard == Standard::kMemoryResource) contract.alignment.settle(1, Basis::kStandard);
  if (const Type::Value* item = item_of(reading); item != nullptr && !shape.malloc_takes_alignment)
    contract.alignment.settle(
        item->alignment, standard == Standard::kAllocator ? Basis::kStandard : Basis::kGuessed);
  const Binding* free = reading.interface.find(Job::kFree);
  const bool names_no_block = free != nullptr && !free->takes("$block") && !free->takes("$result");
  if (names_no_block) shape.frees_in_reverse.state(true);
  if (free != nullptr && standard == Standard::kNone && !reading.has_fixed_blocks() &&
      (names_a_stack(reading.type.name) || names_a_stack(free->function.name)))
    shape.frees_in_reverse.guess(true);
  apply_widths(reading, unit, contract);
  // Only a malloc has to give each empty block an address of its own.
  contract.no_zero_size.guess(standard != Standard::kMemoryResource);
}

void weigh_habits(const ShapeReading& reading, Subject& subject) {
  const ShapeTerms& shape = subject.contract.shape;
  if (shape.frees_in_reverse && shape.frees_in_reverse.is_guessed())
    subject.notes.emplace_back(
        "by its name it is a stack, so only its newest block is freed; --set "
        "frees_in_reverse=false frees any");
  if (shape.never_frees) return;
  const Binding& free = reading.interface.bindings.at(Job::kFree);
  const Parameter* block = free.parameter_for("$block");
  weigh_reuse(free.function.name,
              reading.has(Job::kReset) || reading.has(Job::kRewind) ||
                  (block != nullptr && !block->is_used),
              subject);
}

void weigh_reuse(const std::string& free, bool has_another_way, Subject& subject) {
  Contract& contract = subject.contract;
  ShapeTerms& shape = contract.shape;
  if (!shape.reuses_freed.is_guessed()) return;
  Trials trials(subject);
  // If nothing at all makes a freed block usable again, that is a leak, and the search reports it.
  if (!loses_freed_blocks(trials, contract, shape.frees_in_reverse) ||
      (!has_another_way && loses_freed_blocks(trials, contract, true)))
    return;
  take_for_an_arena(free, subject);
}

void take_for_an_arena(const std::string& free, Subject& subject) {
  Contract& contract = subject.contract;
  if (!contract.shape.reuses_freed.is_guessed()) return;
  contract.shape.reuses_freed.guess(false);
  contract.no_zero_size.guess(true);
  subject.notes.push_back(
      fmt::format("{} does not make a block's memory usable again, so it is taken for an arena; "
                  "--set reuses_freed=true makes that a finding",
                  free));
}

std::string kind_of_shape(const ShapeReading* reading, const Contract& contract,
                          const StaticHeap& array) {
  const ShapeTerms& shape = contract.shape;
  const Standard standard = reading != nullptr ? reading->type.standard : Standard::kNone;
  Words parts{standard == Standard::kMemoryResource ? "a memory resource"
              : standard == Standard::kAllocator    ? "a standard Allocator"
              : shape.gives_offsets                 ? "an allocator of offsets"
              : shape.has_fixed_blocks()            ? "a fixed pool"
              : shape.frees_in_reverse              ? "a stack"
              : !shape.frees_freely()               ? "an arena"
                                                    : "an allocator"};
  if (reading != nullptr && !reading->type.spelling.empty() && reading->type.spelling != "void")
    parts.back() +=
        " of type " + (reading->type.is_class ? reading->type.spelling : reading->type.name);
  const std::string limit = bytes_text(contract.heap_limit);
  parts.push_back(
      array.bytes != 0
          ? fmt::format("on the static array {} of {}", array.arrays.front().name, limit)
      : contract.has_pool()
          ? fmt::format("{} of up to {}", shape.gives_offsets ? "ranges" : "pools", limit)
      : contract.supply.maps ? "on mappings of up to " + limit
                             : "on malloc or new, up to " + limit);
  if (shape.has_fixed_blocks())
    parts.push_back(shape.takes_block_size ? "blocks of up to " + bytes_text(kLargestBlockSize)
                                           : "blocks of " + bytes_text(shape.block_size));
  if (shape.size_unit > 1) parts.push_back("sizes in units of " + bytes_text(shape.size_unit));
  parts.push_back(shape.malloc_takes_alignment
                      ? "alignment as asked"
                      : fmt::format("{}-byte alignment", contract.alignment.value));
  return fmt::format("{}", fmt::join(parts, ", "));
}

std::string calls_of(const ShapeReading& reading) {
  Interface others = reading.interface;
  std::string text;
  if (const auto constructor = others.bindings.extract(Job::kConstruct)) {
    text = fmt::format("{}({}), ", reading.type.bare_name(),
                       fmt::join(constructor.mapped().arguments, ", "));
    std::erase(text, '$');
  }
  if (reading.type.destructor.empty()) return text + others.text();
  others.bindings.erase(Job::kDestroy);
  return text + others.text() + ", its destructor";
}

Words uncalled_methods(const ShapeReading& reading, const std::vector<Unit>& units) {
  WordSet called{"is_equal"};
  for (const auto& [job, binding] : reading.interface.bindings) {
    called.insert(binding.function.name);
    for (const std::string& symbol : reachable_from(units, binding.function.uses))
      called.insert(name_in(symbol));
  }
  WordSet names;
  for (const Function& method : reading.type.functions) {
    if (!called.contains(method.name)) names.insert(method.name);
  }
  return {names.begin(), names.end()};
}

}  // namespace heapwright
