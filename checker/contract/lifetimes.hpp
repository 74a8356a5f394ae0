// The order in which a stack or an arena lets its blocks end.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "checker/contract/contract.hpp"

namespace heapwright {

// It knows each block by a number, such as its slot or its address. Where the contract asks for no
// order, it keeps nothing and allows everything.
class Lifetimes {
 public:
  using Id = std::uint64_t;

  explicit Lifetimes(const Contract& contract) : contract_(contract) {}

  void begin(Id block);
  // Whether it may be freed or resized now. A mark shields the blocks that are older.
  bool may_end(Id block) const;
  void end(Id block);
  // The newest block that no mark shields.
  std::optional<Id> newest() const;

  std::size_t marks() const { return marks_.size(); }
  bool can_mark() const { return marks_.size() < kMostMarks; }
  void mark() { marks_.push_back(blocks_.size()); }
  // Takes the last mark away, and returns the blocks that end with it.
  std::vector<Id> rewind();
  void clear();

 private:
  bool has_order() const {
    return contract_.shape.frees_in_reverse || contract_.ops.has(Op::kMark);
  }
  std::size_t shielded() const { return marks_.empty() ? 0 : marks_.back(); }

  const Contract& contract_;
  std::vector<Id> blocks_;          // the oldest first
  std::vector<std::size_t> marks_;  // how many blocks there were
};

// The calls as a target of this contract gets them: with its sizes and alignments, and without
// those that it forbids. A free that is out of order takes the newest block instead.
Sequence as_played(const Contract& contract, const Sequence& calls);

// The line at `index` in the allocator's own words. A free is told what was last asked for its
// block.
std::string statement_at(const Contract& contract, const Sequence& calls, std::size_t index);

}  // namespace heapwright
