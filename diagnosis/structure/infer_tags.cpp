// Finds the bits that say whether a block and the one before it are in use, and the footers.
#include <algorithm>

#include "diagnosis/structure/inference.hpp"

namespace heapwright {
namespace {

constexpr std::int64_t kMostBeforeSize = 24;  // bytes of a header struct
constexpr std::uint64_t kFarthestFooter = 32;

// How well one bit follows a block's state.
struct Agreement {
  Share set_if_used;
  Share clear_if_free;

  void add(bool is_set, bool is_used) {
    (is_used ? set_if_used : clear_if_free).add(is_set == is_used);
  }
};

// The size's own word comes first, since a flag there is the plainest reading.
std::vector<Flag> bits_of_header(const SizeTag& tag) {
  std::vector<Flag> bits;
  const auto add_byte = [&](std::int64_t offset, std::uint64_t taken) {
    for (unsigned bit = 1; bit <= UINT8_MAX; bit *= 2) {
      if ((taken & bit) == 0) bits.push_back({offset, static_cast<std::uint8_t>(bit)});
    }
  };
  for (std::uint64_t offset = 0; offset < tag.payload; ++offset)
    add_byte(static_cast<std::int64_t>(offset), offset < tag.bytes ? tag.mask >> 8 * offset : 0);
  for (std::int64_t offset = -1; offset >= -kMostBeforeSize; --offset) add_byte(offset, 0);
  return bits;
}

// `state_for` gives what the flag of a block should say, if that is known.
template <typename StateFor>
Flag best_flag(const std::vector<Flag>& bits, Probes& probes, const HeapLayout& layout,
               StateFor state_for) {
  std::vector<Agreement> agreements(bits.size());
  probes.replay([&](std::size_t /*probe*/, const HeapImage& image) {
    const HeapReading reading = read_row(layout, image);
    for (const HeapBlock& block : first_blocks_of(reading)) {
      const std::optional<bool> is_used = state_for(block, reading);
      std::uint64_t byte = 0;
      for (std::size_t index = 0; index < bits.size() && is_used; ++index) {
        if (index == 0 || bits[index].offset != bits[index - 1].offset)
          byte = image.word(block.header + static_cast<std::uint64_t>(bits[index].offset), 1);
        agreements[index].add((byte & bits[index].bit) != 0, *is_used);
      }
    }
  });
  // A bit that has nothing to do with the state scores 0, and one that always follows it 1.
  Flag best;
  double best_score = 0.5;
  for (std::size_t index = 0; index < bits.size(); ++index) {
    const auto& [set_if_used, clear_if_free] = agreements[index];
    if (set_if_used.all == 0 || clear_if_free.all == 0) continue;
    const double score = set_if_used.value() + clear_if_free.value() - 1;
    const bool fits_used = score > 0 ? set_if_used.value() > 0.9 : set_if_used.value() < 0.1;
    if (std::abs(score) <= best_score || !fits_used) continue;
    best = {bits[index].offset, bits[index].bit, score > 0};
    best_score = std::abs(score);
  }
  return best;
}

struct FooterShares {
  Share on_used;
  std::map<std::uint64_t, Share> on_free;  // by size
  Share has_flag;

  Share on_any_free() const {
    Share sum;
    for (const auto& [size, share] : on_free) sum.add(share.is_usual());
    return sum;
  }
};

}  // namespace

void infer_flags(Probes& probes, HeapLayout& layout) {
  std::vector<Flag> bits = bits_of_header(layout.tag);
  layout.used = best_flag(bits, probes, layout, [](const HeapBlock& block, const HeapReading&) {
    return std::optional(block.slot != kNoSlot);
  });
  // Further back lies the footer of the block before, which has a rule of its own.
  std::erase_if(bits, [&](const Flag& bit) {
    return static_cast<std::uint64_t>(bit.offset) >= layout.tag.bytes;
  });
  layout.previous_used =
      best_flag(bits, probes, layout, [](const HeapBlock& block, const HeapReading& reading) {
        const HeapBlock* before = reading.block_at(block.header - 1);
        return before != nullptr && block.is_used ? std::optional(before->is_used) : std::nullopt;
      });
}

void infer_footers(Probes& probes, HeapLayout& layout) {
  const SizeTag& tag = layout.tag;
  const auto flag_at = static_cast<std::uint64_t>(layout.used.offset);
  const std::uint64_t flag =
      flag_at < tag.bytes ? std::uint64_t{layout.used.bit} << 8 * flag_at : 0;
  const std::uint64_t all = UINT64_MAX >> (64 - 8 * tag.bytes);
  std::map<std::pair<std::uint64_t, bool>, FooterShares> shares;  // by distance and `point_back`
  probes.replay([&](std::size_t /*probe*/, const HeapImage& image) {
    const HeapReading reading = read_row(layout, image);
    for (const HeapBlock& block : first_blocks_of(reading)) {
      for (std::uint64_t distance = tag.bytes; distance <= kFarthestFooter; distance += 4) {
        if (distance >= block.size) break;
        const std::uint64_t word = image.word(block.end() - distance, tag.bytes);
        for (const bool points : {false, true}) {
          const bool agrees =
              points ? word == (block.header & all) : ((word ^ block.tag) & tag.mask) == 0;
          FooterShares& share = shares[{distance, points}];
          (block.is_used ? share.on_used : share.on_free[block.size]).add(agrees);
          if (agrees && !points) share.has_flag.add(((word ^ block.tag) & flag) == 0);
        }
      }
    }
  });
  const auto worth = [](const auto& each) {
    return each.second.on_any_free().value() + each.second.on_used.value();
  };
  const auto best = std::ranges::max_element(shares, {}, worth);
  // Half will do: nothing repeats a size by chance, and one missing store spoils many footers.
  if (best == shares.end() || worth(*best) < 0.5) return;
  const FooterShares& share = best->second;
  layout.footers = {best->first.first, share.on_used.is_usual(),
                    flag != 0 && share.has_flag.is_usual(), best->first.second};
  // The smallest blocks often have no room for one.
  if (!share.on_free.empty() && !share.on_free.begin()->second.is_usual())
    layout.footers.smallest = share.on_free.begin()->first + 1;
}

}  // namespace heapwright
