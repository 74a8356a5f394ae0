// The one shadow model: the blocks that the program owns.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <map>
#include <vector>

#include "checker/contract/shape.hpp"
#include "checker/model/fill.hpp"
#include "checker/model/range_set.hpp"
#include "traces/call.hpp"

namespace heapwright {

inline constexpr std::uint64_t kNeverClean = UINT64_MAX;

// A zeroing realloc may count on what calloc has zeroed and the program has never had. So only a
// block from calloc has a clean tail, which starts past the largest size that it has had since.
constexpr std::uint64_t clean_from(const Call& call, std::uint64_t before) {
  if (call.op == Op::kCalloc) return requested_bytes(call);
  return is_zeroing_resize(call.op) ? std::max(before, requested_bytes(call)) : kNeverClean;
}

struct LiveBlock {
  std::uint64_t address = 0;
  std::uint64_t size = 0;    // as requested
  std::uint64_t extent = 0;  // all that the program may use, which is at least `size`
  Slot slot = 0;
  bool survived_failed_realloc = false;
  Fill fill{};
  Call origin{};  // the last call that returned it, which decides how it may be freed
  std::uint64_t clean_from = kNeverClean;
  BlockRequest request{};

  std::byte* bytes() const { return reinterpret_cast<std::byte*>(address); }
};

// Every operation but clear() takes O(log live blocks).
class ShadowModel {
 public:
  using Blocks = std::map<std::uint64_t, LiveBlock>;

  // A live block that shares an address with the range. An empty block or range counts as one
  // byte, since its address has to be unique.
  const LiveBlock* overlapping(std::uint64_t address, std::uint64_t size) const;

  // The addresses between two live blocks that include this one. Empty if a block has it.
  Range gap_around(std::uint64_t address) const;

  // The block must overlap no other. If its slot is full, the older block stays live, nameless.
  void add(const LiveBlock& block);
  const LiveBlock* find(Slot slot) const;
  LiveBlock take(const LiveBlock& block);
  void clear();

  const Blocks& blocks() const { return blocks_; }
  std::uint64_t live_bytes() const { return live_bytes_; }

 private:
  Blocks blocks_;
  std::vector<Blocks::iterator> by_slot_;
  std::vector<Blocks::node_type> spare_nodes_;  // saves a malloc and a free for each block
  std::uint64_t live_bytes_ = 0;
};

}  // namespace heapwright
