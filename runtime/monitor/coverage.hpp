// Which blocks of the target's code have run. Only the target is instrumented.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "runtime/monitor/hooks.hpp"

namespace heapwright::coverage {

// One counter for each block, raised by the target and cleared by whoever reads it.
std::span<std::uint8_t> counters();
void clear();

// The number of blocks, or 0 if the compiler did not list them.
std::size_t block_count();

// The address of a block that has run.
std::uint64_t address_of_block(std::size_t index);

// A block that reports a failed check of the compiler's is no branch of the target. The others are
// numbered without those.
void leave_out_checks(const CheckCallbacks& callbacks);
std::optional<std::size_t> branch_of(std::size_t block);
// The addresses of all branches, if the compiler listed them.
std::vector<std::uint64_t> listed_blocks();

// What an instrumented library reports. Its addresses are kept as distances from `base`.
void set_base(std::uint64_t base);
void list_counters(std::uint8_t* begin, std::uint8_t* end);
void list_blocks(const void* begin, const void* end);
std::span<const std::byte> block_table();
void enter_block(std::uint64_t pc);

// The blocks whose counters are raised.
std::vector<std::size_t> reached();

// The blocks that have ever been reached.
class Record {
 public:
  // Returns those that are new among the raised counters.
  std::vector<std::size_t> add_reached();

 private:
  std::vector<std::uint8_t> is_known_ = std::vector<std::uint8_t>(counters().size());
};

}  // namespace heapwright::coverage
