// The terms on which classes, arenas, fixed pools and offset allocators differ from malloc.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>

#include "checker/contract/term.hpp"
#include "traces/call.hpp"

namespace heapwright {

// Of a pool whose init chooses them, until a `blocks` line does.
inline constexpr std::uint64_t kUsualBlockSize = 32;
inline constexpr std::uint64_t kUsualBlockCount = 64;
// Any pool that is handed over holds a few blocks of the largest size.
inline constexpr std::uint64_t kLargestBlockSize = 1024;
inline constexpr std::uint64_t kMostBlocksOfAPool = 4096;
inline constexpr std::size_t kMostMarks = 8;

// The equal blocks of a fixed pool.
struct Blocks {
  std::uint64_t size = 0;
  std::uint64_t count = kUsualBlockCount;
};

// What was asked for a live block, which its free may have to be told again.
struct BlockRequest {
  std::uint64_t size = 0;
  std::uint64_t alignment = 1;
};

// The allocator's own words for its calls, such as "pool.deallocate($block, $old_size)". They have
// a fixed length, because a contract goes to a worker as plain bytes.
class Spellings {
 public:
  // Empty if the call goes by the name that C has for it.
  std::string_view of(Op op) const;
  // A text that is too long is left out.
  void set(Op op, std::string_view text);

 private:
  static constexpr std::array kSpelled{Op::kMalloc, Op::kMemalign, Op::kCalloc,
                                       Op::kFree,   Op::kRealloc,  Op::kReset,
                                       Op::kMark,   Op::kRewind,   Op::kDestroy};
  std::array<std::array<char, 96>, kSpelled.size()> texts_{};
};

struct ShapeTerms {
  // Alignment. With `malloc_takes_alignment`, a plain request names the contract's `alignment`.
  Term<bool> malloc_takes_alignment{false};
  Term<bool> free_takes_alignment{false};
  Term<bool> realloc_keeps_alignment{false};
  Term<bool> no_bad_alignment{false};  // only powers of two are passed
  Term<std::uint64_t> max_alignment{UINT64_MAX};

  // Sizes are passed as counts of a unit, or as the order of such a count.
  Term<std::uint64_t> size_unit{1};
  Term<bool> sizes_are_orders{false};
  Term<std::uint64_t> smallest_size{0};

  // A fixed pool has a block size, which its init may choose, as it may choose their number.
  Term<std::uint64_t> block_size{0};
  Term<bool> takes_block_size{false};
  Term<bool> takes_block_count{false};
  Term<std::uint64_t> block_size_step{1};
  Term<std::uint64_t> block_overhead{0};  // that a caller has to allow for in the pool

  // How blocks end, besides by a reset or a rewind.
  Term<bool> never_frees{false};
  Term<bool> frees_in_reverse{false};
  Term<bool> reuses_freed{true};

  // It may assert, abort or exit where another allocator would refuse a request.
  Term<bool> stops_when_full{false};
  // Its results are offsets into memory that it never touches.
  Term<bool> gives_offsets{false};

  Spellings spellings{};

  bool has_fixed_blocks() const { return block_size != 0; }
  // Any block can be freed at any time, and its memory then serves again.
  bool frees_freely() const { return !never_frees && !frees_in_reverse && reuses_freed; }
  // Any trace runs on it just as it is written.
  bool is_like_malloc() const {
    return frees_freely() && !has_fixed_blocks() && size_unit == 1 && !sizes_are_orders &&
           smallest_size == 0;
  }
  // A probe can fill its heap with blocks of any size, and free them as it likes.
  bool can_be_drained() const { return frees_freely() && !has_fixed_blocks() && !stops_when_full; }

  // What the allocator is passed for a request of so many bytes, and the bytes that it then gives.
  std::uint64_t argument_for(std::uint64_t bytes) const;
  std::uint64_t bytes_for(std::uint64_t bytes) const;
  // What a `blocks` line comes to.
  Blocks blocks_for(const Call& line) const;
  Blocks usual_blocks() const { return blocks_for({Op::kBlocks, 0, block_size, kUsualBlockCount}); }
  // How many blocks a pool of this length is said to hold.
  std::uint64_t count_in(std::uint64_t length, std::uint64_t size) const {
    return length / (size + block_overhead);
  }
};

// As for_each_term.
template <typename MaybeConstShape, typename Visit>
void for_each_term_of_shape(MaybeConstShape& shape, Visit visit) {
  visit("malloc_takes_alignment", shape.malloc_takes_alignment);
  visit("free_takes_alignment", shape.free_takes_alignment);
  visit("realloc_keeps_alignment", shape.realloc_keeps_alignment);
  visit("no_bad_alignment", shape.no_bad_alignment);
  visit("max_alignment", shape.max_alignment);
  visit("size_unit", shape.size_unit);
  visit("sizes_are_orders", shape.sizes_are_orders);
  visit("smallest_size", shape.smallest_size);
  visit("block_size", shape.block_size);
  visit("takes_block_size", shape.takes_block_size);
  visit("takes_block_count", shape.takes_block_count);
  visit("block_size_step", shape.block_size_step);
  visit("block_overhead", shape.block_overhead);
  visit("never_frees", shape.never_frees);
  visit("frees_in_reverse", shape.frees_in_reverse);
  visit("reuses_freed", shape.reuses_freed);
  visit("stops_when_full", shape.stops_when_full);
  visit("gives_offsets", shape.gives_offsets);
}

}  // namespace heapwright
