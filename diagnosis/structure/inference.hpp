// Works a heap's layout out from what its memory holds between calls. The allocator may have
// faults, so each step takes what is true of most blocks, and only the last asks what always is.
#pragma once

#include <algorithm>
#include <map>

#include "diagnosis/structure/reading.hpp"

namespace heapwright {

// Short sequences of ordinary calls, which can be made again and again.
class Probes {
 public:
  using Visit = std::function<void(std::size_t probe, const HeapImage& image)>;

  // Calls `visit` after each call that has succeeded.
  virtual void replay(const Visit& visit) = 0;

  std::vector<bool> has_passed;  // by probe
  std::uint64_t alignment = 8;
  // Where the allocator has stored words, each with its width, and how often it has loaded them.
  std::map<std::uint64_t, std::uint64_t> stored;
  std::map<std::uint64_t, std::uint64_t> loaded;

 protected:
  ~Probes() = default;
};

// Empty if the blocks have no sizes that lead from one to the next.
std::optional<HeapLayout> infer_layout(Probes& probes);

// Its steps, in their order. Each fills in its part of the layout.
bool infer_row(Probes& probes, HeapLayout& layout);
void infer_flags(Probes& probes, HeapLayout& layout);
void infer_footers(Probes& probes, HeapLayout& layout);
void infer_links(Probes& probes, HeapLayout& layout);

// Of a heap that is cut into many blocks, so many say enough.
inline constexpr std::size_t kSampledBlocks = 32;
inline std::span<const HeapBlock> first_blocks_of(const HeapReading& reading) {
  return std::span(reading.blocks).first(std::min(reading.blocks.size(), kSampledBlocks));
}

// How often something held.
struct Share {
  std::size_t held = 0;
  std::size_t all = 0;

  void add(bool holds) {
    held += holds ? 1 : 0;
    ++all;
  }
  double value() const {
    return all == 0 ? 0 : static_cast<double>(held) / static_cast<double>(all);
  }
  // It is part of the design, though a fault may spoil it now and then.
  bool is_usual() const { return 3 * held > 2 * all; }
};

}  // namespace heapwright
