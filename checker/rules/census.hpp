#pragma once

#include <cstddef>
#include <cstdint>

namespace heapwright::mm {

// A fingerprint of a set of heap offsets. It lets a checker compare two sets in linear time without
// marking the heap or allocating. Different sets collide with a chance of 2^-64.
class Census {
 public:
  // Only offsets below `bound` are counted.
  explicit Census(std::size_t bound = SIZE_MAX) : bound_(bound) {}

  void add(std::size_t offset) {
    if (offset >= bound_) return;
    ++count_;
    std::uint64_t mixed = (offset ^ (offset >> 30)) * 0xbf58476d1ce4e5b9;
    mixed = (mixed ^ (mixed >> 27)) * 0x94d049bb133111eb;
    sum_ += mixed ^ (mixed >> 31);
  }

  std::size_t count() const { return count_; }
  bool operator==(const Census&) const = default;

 private:
  std::size_t bound_;
  std::size_t count_ = 0;
  std::uint64_t sum_ = 0;
};

struct Stray {
  std::size_t offset;
  bool in_first;
};

// The lowest offset that is in just one of two sets known to differ. `first` and `second` add their
// members to a Census. It bisects, so it makes at most 64 passes whatever the sizes of the sets.
template <typename First, typename Second>
Stray find_stray(std::size_t heap_size, First first, Second second) {
  std::size_t agree_below = 0;
  std::size_t differ_below = heap_size;
  bool in_first = false;
  for (bool last_pass = false; !last_pass;) {
    last_pass = differ_below - agree_below <= 1;
    const std::size_t bound = agree_below + (differ_below - agree_below + 1) / 2;
    Census in_one(bound);
    Census in_other(bound);
    first(in_one);
    second(in_other);
    (in_one == in_other ? agree_below : differ_below) = bound;
    in_first = in_one.count() > in_other.count();
  }
  return {agree_below, in_first};
}

}  // namespace heapwright::mm
