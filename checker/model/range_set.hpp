#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace heapwright {

struct Range {
  std::uint64_t begin = 0;
  std::uint64_t end = 0;

  std::uint64_t size() const { return end - begin; }
  bool holds(std::uint64_t address, std::uint64_t length) const {
    return address >= begin && address <= end && length <= end - address;
  }
};

// Addresses, as ranges that are in order and neither overlap nor touch.
class RangeSet {
 public:
  void add(Range range);
  void remove(Range range);
  void clear();

  bool holds(std::uint64_t address, std::uint64_t length) const;
  // The parts of `range` that are in the set.
  std::vector<Range> within(Range range) const;
  // The range that holds the address, or else the closest. Empty if the set is.
  Range nearest(std::uint64_t address) const;
  // Those that end after the address.
  std::span<const Range> from(std::uint64_t address) const;

  std::uint64_t bytes() const { return bytes_; }

 private:
  std::vector<Range> ranges_;
  std::uint64_t bytes_ = 0;
};

}  // namespace heapwright
