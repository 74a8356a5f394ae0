#include "checker/model/shadow_model.hpp"

#include <algorithm>

namespace heapwright {

// Live blocks are disjoint, so only the last one that starts before the range ends can reach it.
const LiveBlock* ShadowModel::overlapping(std::uint64_t address, std::uint64_t size) const {
  const std::uint64_t last_byte =
      address + std::min(std::max<std::uint64_t>(size, 1) - 1, ~address);
  auto after = blocks_.upper_bound(last_byte);
  if (after == blocks_.begin()) return nullptr;
  const LiveBlock& block = (--after)->second;
  return block.address + std::max<std::uint64_t>(block.extent, 1) > address ? &block : nullptr;
}

Range ShadowModel::gap_around(std::uint64_t address) const {
  const auto next = blocks_.upper_bound(address);
  Range gap{0, next != blocks_.end() ? next->first : UINT64_MAX};
  if (next != blocks_.begin()) gap.begin = std::prev(next)->first + std::prev(next)->second.extent;
  return gap.begin <= address ? gap : Range{};
}

void ShadowModel::add(const LiveBlock& block) {
  if (block.slot >= by_slot_.size()) by_slot_.resize(std::size_t{block.slot} + 1, blocks_.end());
  live_bytes_ += block.size;
  if (spare_nodes_.empty()) {
    by_slot_[block.slot] = blocks_.emplace(block.address, block).first;
    return;
  }
  Blocks::node_type& node = spare_nodes_.back();
  node.key() = block.address;
  node.mapped() = block;
  by_slot_[block.slot] = blocks_.insert(std::move(node)).position;
  spare_nodes_.pop_back();
}

const LiveBlock* ShadowModel::find(Slot slot) const {
  if (slot >= by_slot_.size() || by_slot_[slot] == blocks_.end()) return nullptr;
  return &by_slot_[slot]->second;
}

LiveBlock ShadowModel::take(const LiveBlock& block) {
  const LiveBlock taken = block;
  const bool named = find(taken.slot) == &block;
  spare_nodes_.push_back(
      blocks_.extract(named ? by_slot_[taken.slot] : blocks_.find(taken.address)));
  if (named) by_slot_[taken.slot] = blocks_.end();
  live_bytes_ -= taken.size;
  return taken;
}

void ShadowModel::clear() {
  while (!blocks_.empty()) take(blocks_.begin()->second);
}

}  // namespace heapwright
