// All that differs between allocators: the terms on which one gets its memory and serves its
// callers. Engines and oracles ask the contract, and know nothing else of a target.
#pragma once

#include <algorithm>
#include <optional>
#include <span>
#include <string>
#include <utility>

#include "checker/contract/op_set.hpp"
#include "checker/contract/shape.hpp"
#include "checker/contract/term.hpp"

namespace heapwright {

inline constexpr std::uint64_t kMostPools = 16;
// Far from everything else, and the same in every process so that faults reproduce.
inline constexpr std::uint64_t kHighHeapAddress = 0x2000'0000'0000;
// Below 2 GiB, for allocators that keep addresses in an int.
inline constexpr std::uint64_t kLowHeapAddress = 0x5000'0000;

// What memory holds that nobody has promised to be zero.
inline constexpr std::uint8_t kDirt = 0xA5;
// A tag that was never written reads as one in use, and may do no harm until its bits are others.
inline constexpr std::array<std::uint8_t, 2> kOtherDirt{0, 0x5A};

// Who gives an allocator its memory.
enum class Supplier : std::uint8_t {
  kCaller,  // one pool or several, at init
  kMemlib,  // a course's mem_sbrk
  kSystem,  // sbrk, mmap or libc's malloc, which the harness simulates
  kUnseen,  // the real kernel, so a block may lie anywhere
};

inline constexpr std::array<std::string_view, 4> kSupplierNames{"caller", "memlib", "system",
                                                                "unseen"};

// How the memory gets from the supplier to the allocator.
struct Supply {
  bool has_break = false;       // the system's, which sbrk moves
  bool maps = false;            // blocks may lie in its mappings
  bool malloc_is_heap = false;  // and in what it gets from libc's malloc
  bool trusts_hints = false;    // it counts on getting the addresses that it suggests to mmap
  bool can_refuse = true;       // a memlib that grows by fixed steps cannot be made to
  bool start_varies = false;    // the heap is a block from malloc, so it starts anywhere in a page
  bool serves_constructors = false;  // they may use the heap, so they run in each sequence
  bool has_own_memlib = false;       // the course's, which is run
  // All that it takes from malloc, operator new or the default memory resource is simulated: as its
  // heap, or else as a side heap for its tables.
  bool simulates_new = false;
  // The block that the course's memlib takes at the start, and then hands out.
  std::uint64_t reserve = 0;
  // What the static array that is the heap declares, and all that it is given. 0 if there is none.
  std::uint64_t array_alignment = 0;
};

// What an allocator's own checker returns for a consistent heap. One that returns an int may mean
// either, so its first answers decide, with its last statement as one more vote.
enum class CheckerSense : std::uint8_t { kPositive, kUnknown, kLikelyPositive, kLikelyZero };

struct Contract {
  // The operations. A worker fills `ops` in, from the target's functions and the other terms.
  OpSet ops{};
  Term<bool> single_init{false};
  Term<bool> no_zero_size{false};
  Term<bool> no_null_block{false};  // for free or realloc
  Term<bool> free_takes_size{false};
  Term<bool> realloc_takes_size{false};
  Term<bool> sets_errno{false};  // as POSIX asks of a request that fails
  CheckerSense checker_sense = CheckerSense::kPositive;
  ShapeTerms shape{};

  // Who supplies the memory.
  Term<Supplier> supplier{Supplier::kMemlib};
  Supply supply{};
  Term<std::uint64_t> min_pool{0};
  Term<std::uint64_t> pool_alignment{1};
  Term<std::uint64_t> length_alignment{1};  // of a pool
  Term<bool> power_of_two_length{false};
  Term<std::uint64_t> pools{1};
  bool starts_dirty = true;  // of a pool, and of mem_sbrk's memory
  bool sbrk_takes_int = false;

  // Alignment.
  Term<std::uint64_t> alignment{16};
  // As C allows: a block need not be aligned to more than its size, nor than a call asks for.
  Term<bool> aligns_by_size{false};

  // Limits, and when NULL is legal with memory to spare.
  Term<std::uint64_t> heap_limit{1024 * kGiB};  // or the length of a pool
  // It may take all that the machine has, and a `limit` line counts from what it holds by then.
  Term<bool> is_unlimited{false};
  // It takes memory once, and lives on that. With `is_unlimited`, that memory is its own data.
  Term<bool> is_bounded{false};
  // It may hold on to many times what is live, where no request can get it back.
  Term<bool> keeps_caches{false};
  Term<std::uint64_t> max_request{UINT64_MAX};
  Term<std::uint64_t> largest_size{UINT64_MAX};  // that its parameters can hold
  Term<std::uint64_t> max_blocks{UINT64_MAX};    // live at once
  Term<std::uint64_t> block_cost{0};             // the least that one block takes

  // Threads.
  Term<bool> threaded{false};
  Term<bool> survives_fork{false};  // while another thread is in a call
  // It is held to the language's memory model, which takes seeing all of its synchronisation.
  Term<bool> race_free{false};
  // It takes the place of libc's malloc, so libc and the C++ runtime call it too.
  Term<bool> replaces_malloc{false};

  // How the harness has to run it.
  unsigned pointer_bits = 64;
  std::uint64_t heap_address = kHighHeapAddress;
  std::uint64_t unfitted_heap_limit = 0;  // what heap_limit was, if the machine had no room for it
  bool isolated = false;  // sequences cannot be undone, so each has a process of its own

  bool has_pool() const { return supplier == Supplier::kCaller; }
  bool has_memlib() const { return supplier == Supplier::kMemlib; }
  bool sees_memory() const { return supplier != Supplier::kUnseen; }
  // Its heap consists of mappings alone.
  bool is_in_pieces() const { return supplier == Supplier::kSystem && !supply.has_break; }
  // It asks for more memory until it meets `heap_limit`.
  bool grows() const { return !has_pool() && !is_unlimited; }
  bool has_fixed_size() const { return has_pool() || is_bounded; }
  bool has_dirt() const { return starts_dirty && (has_pool() || has_memlib()); }
  // What an allocator may keep of its pool for itself.
  std::uint64_t pool_overhead() const { return shape.gives_offsets ? 0 : 64 * kKiB; }
  bool has_side_heap() const { return supply.simulates_new && !supply.malloc_is_heap; }
  // A sequence may need changes before the target can be given it.
  bool changes_calls() const {
    return !shape.is_like_malloc() || shape.no_bad_alignment || ops.has(Op::kReset) ||
           ops.has(Op::kMark) || ops.has(Op::kDestroy);
  }
  std::uint64_t pointer_max() const { return UINT64_MAX >> (64 - pointer_bits); }
  std::uint64_t size_max() const { return std::min(pointer_max(), largest_size.value); }

  // The memory that has to be there for a request to be sure of it.
  std::uint64_t cost_of(std::uint64_t bytes) const {
    return std::max(bytes, block_cost.value) * pools;
  }
  // What the block of a request for `bytes` has to be aligned to.
  std::uint64_t alignment_for(const Call& call, std::uint64_t bytes) const;
  // What a `limit` of this many bytes comes to.
  std::uint64_t limit_for(std::uint64_t bytes) const;
  // Where one of several pools starts within the memory for all, and its length.
  std::pair<std::uint64_t, std::uint64_t> piece_of_pool(std::uint64_t number,
                                                        std::uint64_t length) const;
  // Puts a call in terms that the target has, so that any trace runs on any target. Only a resize
  // may still be missing from `ops` afterwards, or a free. A fixed pool has blocks of `block_size`.
  Call within_reach(Call call, std::uint64_t block_size = 0) const;
  // What the target is asked for by a call that returns a block. `old` is that of one it resizes.
  BlockRequest request_of(const Call& call, const BlockRequest& old = {}) const;
  // The call in the allocator's own words, such as "pool.allocate(24, 32)", and with its result.
  std::string text_of(const Call& call, const std::optional<BlockRequest>& old = {}) const;
  std::string statement_for(const Call& call, const std::optional<BlockRequest>& old = {}) const;
  // "malloc(24) returned NULL"
  std::string refusal_of(const Call& call) const;

  // Every request takes a whole block of one of these sizes. Sizes of 0 do not count.
  void use_fixed_blocks(std::span<const std::uint64_t> sizes);
  // Takes on what C and POSIX ask of a malloc that replaces libc's.
  void follow_c_standard();
};

// Calls `visit(name, term)` for each term, under its name in report.json and heapwright.toml.
template <typename MaybeConstContract, typename Visit>
void for_each_term(MaybeConstContract& contract, Visit visit) {
  visit("single_init", contract.single_init);
  visit("no_zero_size", contract.no_zero_size);
  visit("no_null_block", contract.no_null_block);
  visit("free_takes_size", contract.free_takes_size);
  visit("realloc_takes_size", contract.realloc_takes_size);
  visit("sets_errno", contract.sets_errno);
  visit("supplier", contract.supplier);
  visit("min_length", contract.min_pool);
  visit("base_alignment", contract.pool_alignment);
  visit("length_alignment", contract.length_alignment);
  visit("power_of_two_length", contract.power_of_two_length);
  visit("pools", contract.pools);
  visit("alignment", contract.alignment);
  visit("aligns_by_size", contract.aligns_by_size);
  visit("heap_limit", contract.heap_limit);
  visit("is_unlimited", contract.is_unlimited);
  visit("is_bounded", contract.is_bounded);
  visit("keeps_caches", contract.keeps_caches);
  visit("max_request", contract.max_request);
  visit("largest_size", contract.largest_size);
  visit("max_blocks", contract.max_blocks);
  visit("block_cost", contract.block_cost);
  visit("threads", contract.threaded);
  visit("survives_fork", contract.survives_fork);
  visit("race_free", contract.race_free);
  visit("replaces_malloc", contract.replaces_malloc);
  for_each_term_of_shape(contract.shape, visit);
}

}  // namespace heapwright
