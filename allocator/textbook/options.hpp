// The policies in which textbook designs differ, once their data structures are chosen.
#pragma once

#include <cstddef>

namespace heapwright::textbook {

enum class Fit { kFirst, kNext, kBest };

// Where realloc may find room without copying to a new block.
enum InPlace : unsigned {
  kShrink = 1,
  kIntoNext = 2,
  kIntoPrevious = 4,
  kIntoBoth = 8,
  kAtEnd = 16,
};

struct Options {
  Fit fit = Fit::kFirst;
  bool defers_coalescing = false;
  bool sorts_by_size = false;  // otherwise a list is LIFO
  std::size_t chunk = 4096;    // the least that the heap grows by
  std::size_t exact_classes = 0;
  std::size_t doubling_classes = 20;  // after the exact ones; the last takes all larger sizes
  unsigned in_place = 0;
  std::size_t cut_from_back = 0;  // blocks of this size or more; 0 is none
};

}  // namespace heapwright::textbook
