// The compilers' coverage callbacks. The linker sends them here instead of to libFuzzer's own,
// which are slower and cannot read the tables of code with 4-byte pointers.
#include "runtime/monitor/coverage.hpp"

#include <algorithm>
#include <array>
#include <cstring>

#include "runtime/monitor/access_monitor.hpp"
#include "runtime/monitor/hints.hpp"
#include "support/architecture.hpp"

namespace heapwright::coverage {
namespace {

std::span<std::uint8_t> listed_counters;
std::span<const std::byte> listed_addresses;  // an address and flags for each counter

std::uint64_t code_base = 0;

// It takes the counter, two arguments and the call.
constexpr std::uint64_t kLongestCheckBlock = 96;
std::vector<std::size_t> check_blocks;  // in order

// gcc only reports addresses, so they are hashed into a table.
constexpr std::size_t kHashedBlocks = 8192;
std::array<std::uint8_t, kHashedBlocks> hashed_counters;
std::array<std::uint64_t, kHashedBlocks> hashed_addresses;

}  // namespace

std::span<std::uint8_t> counters() {
  return listed_counters.empty() ? std::span<std::uint8_t>(hashed_counters) : listed_counters;
}

void clear() { std::memset(counters().data(), 0, counters().size()); }

std::size_t block_count() { return listed_counters.size(); }

std::uint64_t address_of_block(std::size_t index) {
  if (listed_counters.empty()) return hashed_addresses[index];
  const std::size_t entry_size = listed_addresses.size() / listed_counters.size();
  std::uint64_t address = 0;
  std::memcpy(&address, &listed_addresses[index * entry_size], entry_size / 2);
  return address - code_base;
}

void set_base(std::uint64_t base) { code_base = base; }

void list_counters(std::uint8_t* begin, std::uint8_t* end) { listed_counters = {begin, end}; }

void list_blocks(const void* begin, const void* end) {
  listed_addresses = {static_cast<const std::byte*>(begin), static_cast<const std::byte*>(end)};
}

std::span<const std::byte> block_table() { return listed_addresses; }

void enter_block(std::uint64_t pc) {
  const std::size_t index = (pc - code_base) / 4 % kHashedBlocks;
  ++hashed_counters[index];
  hashed_addresses[index] = pc - code_base;
}

void leave_out_checks(const CheckCallbacks& callbacks) {
  std::vector<std::uint64_t> starts(block_count());
  for (std::size_t index = 0; index < starts.size(); ++index)
    starts[index] = address_of_block(index) + code_base;
  std::vector<std::uint64_t> sorted = starts;
  std::ranges::sort(sorted);
  check_blocks.clear();
  for (std::size_t index = 0; index < starts.size(); ++index) {
    const std::uint64_t begin = starts[index];
    if (begin < code_base + kPageSize) continue;  // the compiler has removed the block
    const auto next = std::ranges::upper_bound(sorted, begin);
    const std::uint64_t end =
        std::min(begin + kLongestCheckBlock, next != sorted.end() ? *next : UINT64_MAX);
    if (architecture::has_call(begin, end, reinterpret_cast<std::uint64_t>(callbacks.index)) ||
        architecture::has_call(begin, end, reinterpret_cast<std::uint64_t>(callbacks.shift)))
      check_blocks.push_back(index);
  }
}

std::optional<std::size_t> branch_of(std::size_t block) {
  const auto next = std::ranges::lower_bound(check_blocks, block);
  if (next != check_blocks.end() && *next == block) return std::nullopt;
  return block - static_cast<std::size_t>(next - check_blocks.begin());
}

std::vector<std::uint64_t> listed_blocks() {
  std::vector<std::uint64_t> addresses;
  for (std::size_t index = 0; index < block_count(); ++index) {
    if (branch_of(index)) addresses.push_back(address_of_block(index));
  }
  return addresses;
}

std::vector<std::size_t> reached() {
  std::vector<std::size_t> blocks;
  for (std::size_t index = 0; index < counters().size(); ++index) {
    if (counters()[index] != 0) blocks.push_back(index);
  }
  return blocks;
}

std::vector<std::size_t> Record::add_reached() {
  const std::uint8_t* raised = counters().data();
  const std::uint8_t* known = is_known_.data();
  const std::size_t count = is_known_.size();
  // No branch in this loop, so that it is vectorised; new coverage is rare.
  std::uint8_t news = 0;
  for (std::size_t index = 0; index < count; ++index)
    news |= static_cast<std::uint8_t>(raised[index] & ~known[index]);
  if (news == 0) return {};
  std::vector<std::size_t> blocks = reached();
  std::erase_if(blocks, [&](std::size_t index) { return is_known_[index] != 0; });
  for (const std::size_t index : blocks) is_known_[index] = UINT8_MAX;
  return blocks;
}

#define HEAPWRIGHT_COMPARISON_HOOKS(bytes, Value)                             \
  void __wrap___sanitizer_cov_trace_cmp##bytes(Value left, Value right) {     \
    hints.note_operand(left, HEAPWRIGHT_CALLER);                              \
    hints.note_operand(right, HEAPWRIGHT_CALLER + 1);                         \
    monitor.on_step(HEAPWRIGHT_CALLER);                                       \
  }                                                                           \
  void __wrap___sanitizer_cov_trace_const_cmp##bytes(Value constant, Value) { \
    hints.note_constant(constant);                                            \
    monitor.on_step(HEAPWRIGHT_CALLER);                                       \
  }

extern "C" {

HEAPWRIGHT_COMPARISON_HOOKS(1, std::uint8_t)
HEAPWRIGHT_COMPARISON_HOOKS(2, std::uint16_t)
HEAPWRIGHT_COMPARISON_HOOKS(4, std::uint32_t)
HEAPWRIGHT_COMPARISON_HOOKS(8, std::uint64_t)

void __wrap___sanitizer_cov_trace_cmpf(float /*left*/, float /*right*/) {}
void __wrap___sanitizer_cov_trace_cmpd(double /*left*/, double /*right*/) {}

// `cases` holds their number, their width, and then the values.
void __wrap___sanitizer_cov_trace_switch(std::uint64_t /*value*/, const std::uint64_t* cases) {
  std::for_each(cases + 2, cases + 2 + cases[0],
                [](std::uint64_t value) { hints.note_constant(value); });
}

void __wrap___sanitizer_cov_8bit_counters_init(std::uint8_t* begin, std::uint8_t* end) {
  list_counters(begin, end);
}

void __wrap___sanitizer_cov_pcs_init(const std::byte* begin, const std::byte* end) {
  list_blocks(begin, end);
}

void __wrap___sanitizer_cov_trace_pc() {
  const std::uint64_t pc = HEAPWRIGHT_CALLER;
  enter_block(pc);
  monitor.on_step(pc);
}
}

}  // namespace heapwright::coverage
