// Rounding, and the size classes of the free lists.
#include <array>

#include "allocator/bins.hpp"
#include "props/proofs/theorems/proof.hpp"

namespace heapwright::mm {
namespace {

// Far more than the largest request and the largest alignment together.
void assume_block_size(std::size_t size) {
  assume(is_between(size, kMinBlockSize, INT64_MAX));
  assume(is_multiple(size, kAlignment));
}

unsigned chosen_class = 0;

Block note_class(const Bins* /*bins*/, unsigned size_class) {
  chosen_class = size_class;
  return {};
}

Block find_nothing(Block /*first*/, std::size_t /*size*/, std::size_t /*limit*/) { return {}; }

}  // namespace

PROOF void align_down_gives_the_multiple_below(std::size_t value, std::size_t alignment) {
  mutant("allocator/align.hpp", "value & ~(alignment - 1)", "value & -unsigned(alignment)");
  assume(is_power_of_two(alignment));
  const std::size_t rounded = align_down(value, alignment);
  claim(is_multiple(rounded, alignment));
  claim(rounded <= value);
  claim(value - rounded < alignment);
}

PROOF void align_up_gives_the_multiple_above(std::size_t value, std::size_t alignment) {
  mutant("allocator/align.hpp", "value + alignment - 1", "value + alignment");
  assume(is_power_of_two(alignment));
  const std::size_t rounded = align_up(value, alignment);
  const bool has_multiple_above = value <= 0 - alignment;
  claim(is_multiple(rounded, alignment));
  claim(has_multiple_above ? rounded >= value && rounded - value < alignment : rounded == 0);
}

PROOF void padding_reaches_the_next_multiple(std::size_t value, std::size_t alignment) {
  mutant("allocator/align.hpp", "(0 - value) & (alignment - 1)",
         "alignment - (value & (alignment - 1))");
  assume(is_power_of_two(alignment));
  const std::size_t padding = padding_to(value, alignment);
  claim(is_multiple(value + padding, alignment));
  claim(padding < alignment);
}

PROOF void a_block_is_the_smallest_that_holds_its_request(std::size_t request) {
  mutant("allocator/block.hpp", "kMaxRequest = std::size_t{1} << 56",
         "kMaxRequest = SIZE_MAX - 16");
  assume(request <= kMaxRequest);
  const std::size_t size = block_size_for(request);
  claim(is_between(size, Wide{request} + kTagSize, Wide{request} + kTagSize + kAlignment - 1));
  claim(is_multiple(size, kAlignment));
  claim(size >= kMinBlockSize);
  claim(free_size_in(size | kPreviousUsed) == size);
}

PROOF void a_class_is_inside_the_table_of_lists(std::size_t size) {
  mutant("allocator/size_class.hpp", "kFirstRangeClass, kLastClass);",
         "kFirstRangeClass, kLastClass + 1);");
  assume_block_size(size);
  alignas(kAlignment) std::array<std::byte, Bins::kTableSize> table;
  const Bins bins(table.data());
  const unsigned size_class = class_of(size);
  claim(is_between(size_class, kFirstClass, kLastClass));
  claim(Bins::bit_of(size_class) != 0);
  claim(is_between(address_of(bins.head_link(size_class)) - address_of(table.data()), kTagSize,
                   table.size() - kTagSize));
}

PROOF void the_class_grows_with_the_size(std::size_t smaller, std::size_t larger) {
  mutant("allocator/size_class.hpp", "static_cast<std::int64_t>(size)",
         "static_cast<std::uint32_t>(size) + 0L");
  assume_block_size(smaller);
  assume_block_size(larger);
  assume(smaller <= larger);
  claim(class_of(smaller) <= class_of(larger));
}

PROOF void a_size_lies_between_the_bounds_of_its_class(std::size_t size) {
  mutant("allocator/size_class.hpp", "return size_class * kAlignment;",
         "return size_class * kTagSize;");
  assume_block_size(size);
  const unsigned size_class = class_of(size);
  claim(smallest_size_in(size_class) <= size);
  if (size_class < kLastClass) claim(size < smallest_size_in(size_class + 1));
}

// The search takes the head of a list without a look at its size.
PROOF void any_block_of_the_chosen_list_serves(std::size_t size, std::uint64_t bitmap,
                                               std::size_t listed_size) {
  mutant("allocator/bins.hpp", "own_class >= kFirstRangeClass", "own_class > kFirstRangeClass");
  assume_block_size(size);
  assume_block_size(listed_size);
  std::array<Tag, Bins::kTableSize / kTagSize> table;
  table[0] = bitmap;
  replace("Bins::head", stub(note_class));
  replace("Bins::best_in_list", stub(find_nothing));
  Bins(reinterpret_cast<std::byte*>(table.data())).find_best_fit(size);
  if (chosen_class == 0) return;
  claim((bitmap >> chosen_class & 1) != 0);
  claim(implies(class_of(listed_size) == chosen_class, listed_size >= size));
}

// For a list of two blocks.
PROOF void the_best_fit_in_a_list_is_large_enough(std::size_t size, Tag first_tag, Tag second_tag) {
  mutant("allocator/bins.hpp", "least_spare = SIZE_MAX / 2", "least_spare = SIZE_MAX");
  assume_block_size(size);
  std::array<Tag, 3> second{second_tag, 0, 0};
  std::array<Tag, 3> first{first_tag, 0, address_of(&second[1])};
  if (const Block best = Bins::best_in_list(Block(&first[1]), size, Bins::kSearchLimit))
    claim(best.used_size() >= size);
}

}  // namespace heapwright::mm
