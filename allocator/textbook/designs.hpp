// The data structures of each family of designs. catalogue.cpp adds the policies.
#pragma once

#include "allocator/textbook/buddy.hpp"
#include "allocator/textbook/implicit_list.hpp"
#include "allocator/textbook/segregated_lists.hpp"
#include "allocator/textbook/simple_segregated.hpp"
#include "allocator/textbook/tagged_heap.hpp"

namespace heapwright::textbook {

// The type of a tag, the alignment, the smallest block, and which blocks have footers.
using BookBlock = TaggedBlock<std::uint32_t, 8, 16, Footers::kAlways>;
using LinkedBlock = TaggedBlock<std::uint32_t, 8, 24, Footers::kOnlyIfFree>;
using WideBlock = TaggedBlock<std::uint64_t, 16, 32, Footers::kAlways>;

using ImplicitHeap = TaggedHeap<BookBlock, ImplicitList>;
using ExplicitHeap = TaggedHeap<LinkedBlock, ExplicitList>;
using SegregatedHeap = TaggedHeap<LinkedBlock, SegregatedLists>;
using BinsHeap = TaggedHeap<WideBlock, SegregatedLists>;

// Each family is built by itself, behind the functions of mm.h.
#ifdef HEAPWRIGHT_FAMILY
using Heap = HEAPWRIGHT_FAMILY;
const Heap& default_heap();
#endif

}  // namespace heapwright::textbook
