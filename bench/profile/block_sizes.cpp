#include "bench/profile/block_sizes.hpp"

#include <algorithm>

#include "allocator/align.hpp"

namespace heapwright {
namespace {

constexpr Slot kTrialBlocks = 3;

// Going by their tags, or else by how close such blocks come to each other. 0 if neither tells.
std::uint64_t try_request(Executor& executor, const HeapReader& reader, std::uint64_t request) {
  executor.begin({Checking::kNever});
  for (Slot slot = 0; slot < kTrialBlocks; ++slot) {
    if (!executor.step({Op::kMalloc, slot, request})) return 0;
  }
  std::uint64_t least = UINT64_MAX;
  std::uint64_t previous = 0;
  for (const auto& [address, block] : executor.model().blocks()) {
    if (const auto tagged = reader.tagged_place_of(block))
      least = std::min(least, tagged->whole().size());
    if (previous != 0) least = std::min(least, address - previous);
    previous = address;
  }
  return least != UINT64_MAX ? least : 0;
}

}  // namespace

BlockSizes::BlockSizes(Runner& runner, const HeapReader& reader, const Sequence& calls)
    : alignment_(runner.target().contract.alignment), requests_{1} {
  for (const Call& call : calls) {
    if (requests_memory(call) && requested_bytes(call) > 0 && requested_bytes(call) < kHugeSize)
      requests_.push_back(requested_bytes(call));
  }
  std::ranges::sort(requests_);
  requests_.erase(std::unique(requests_.begin(), requests_.end()), requests_.end());
  // An isolated target has only one fresh heap in a process.
  const Contract& contract = runner.target().contract;
  if (contract.isolated || contract.is_unlimited) return;
  sizes_ = runner.in_child([&] {
    std::vector<std::uint64_t> sizes;
    sizes.reserve(requests_.size());
    for (const std::uint64_t request : requests_)
      sizes.push_back(try_request(runner.executor(), reader, request));
    return sizes;
  });
}

std::uint64_t BlockSizes::of(std::uint64_t request) const {
  request = std::max<std::uint64_t>(request, 1);
  const auto index =
      static_cast<std::size_t>(std::ranges::lower_bound(requests_, request) - requests_.begin());
  const bool is_known = index < sizes_.size() && requests_[index] == request && sizes_[index] != 0;
  return is_known ? sizes_[index] : align_up(request, alignment_);
}

}  // namespace heapwright
