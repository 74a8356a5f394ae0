#include "checker/contract/shape.hpp"

#include <algorithm>
#include <bit>

namespace heapwright {

std::string_view Spellings::of(Op op) const {
  const auto* found = std::ranges::find(kSpelled, op);
  return found != kSpelled.end() ? texts_[static_cast<std::size_t>(found - kSpelled.begin())].data()
                                 : "";
}

void Spellings::set(Op op, std::string_view text) {
  const auto* found = std::ranges::find(kSpelled, op);
  if (found == kSpelled.end() || text.size() >= texts_.front().size()) return;
  auto& kept = texts_[static_cast<std::size_t>(found - kSpelled.begin())] = {};
  std::ranges::copy(text, kept.begin());
}

std::uint64_t ShapeTerms::argument_for(std::uint64_t bytes) const {
  const std::uint64_t count = bytes / size_unit + (bytes % size_unit != 0 ? 1 : 0);
  if (!sizes_are_orders) return count;
  return static_cast<std::uint64_t>(std::bit_width(std::max<std::uint64_t>(count, 1) - 1));
}

// A size that cannot be rounded up is rounded down, and is as impossible as before.
std::uint64_t ShapeTerms::bytes_for(std::uint64_t bytes) const {
  const std::uint64_t most = UINT64_MAX / size_unit;
  const std::uint64_t argument = argument_for(std::max(bytes, smallest_size.value));
  if (!sizes_are_orders) return std::min(argument, most) * size_unit;
  return size_unit << std::min(argument, static_cast<std::uint64_t>(std::bit_width(most)) - 1);
}

Blocks ShapeTerms::blocks_for(const Call& line) const {
  const std::uint64_t wanted = std::clamp<std::uint64_t>(line.size, 1, kLargestBlockSize);
  const std::uint64_t steps = (wanted + block_size_step - 1) / block_size_step;
  return {takes_block_size ? steps * block_size_step : block_size.value,
          takes_block_count ? std::clamp<std::uint64_t>(line.extra, 1, kMostBlocksOfAPool)
                            : kUsualBlockCount};
}

}  // namespace heapwright
