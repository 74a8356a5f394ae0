// A copy of a target's static and thread-local data, to put back before a sequence.
#pragma once

#include "runtime/loading/image.hpp"

namespace heapwright {

class Snapshot {
 public:
  // The bytes of `kept` lie among the data, and are not the target's own: its coverage counters.
  Snapshot(const Image& image, Range kept);

  // For the main thread.
  void restore() const;
  std::uint64_t copied_bytes() const { return bytes_.size(); }
  // A fingerprint of the copied data as it is now.
  std::uint64_t hash_of_data() const;

 private:
  void add(Range data);
  void copy(Range data);

  std::uint64_t blank_from_;
  std::vector<Range> copied_;
  std::vector<Range> zeros_;
  std::vector<char> bytes_;
};

}  // namespace heapwright
