// Finds the word that holds a block's size, and where the row of blocks begins and ends.
#include <algorithm>
#include <set>

#include "diagnosis/structure/inference.hpp"

namespace heapwright {
namespace {

constexpr std::uint64_t kLargestHeader = 64;
constexpr std::uint64_t kLargestOverhead = 128;
constexpr std::uint64_t kLargestPrologue = 8192;  // with the tables before it
constexpr std::size_t kMostCandidates = 24;
constexpr std::size_t kFewestSizes = 3;

// A live block with another right after it.
struct Sample {
  std::uint64_t stride;
  std::array<std::uint32_t, kLargestHeader / 4> before;  // the words before its payload

  std::uint64_t word(const SizeTag& tag) const {
    const std::size_t index = before.size() - tag.payload / 4;
    return before[index] | (tag.bytes == 8 ? std::uint64_t{before[index + 1]} << 32 : 0);
  }
};

// One for each size of a request.
std::map<std::uint64_t, Sample> take_samples(Probes& probes) {
  std::map<std::uint64_t, Sample> samples;
  probes.replay([&](std::size_t /*probe*/, const HeapImage& image) {
    for (std::size_t index = 1; index < image.live.size(); ++index) {
      const HeapImage::Owned& block = image.live[index - 1];
      Sample sample{image.live[index].address - block.address, {}};
      if (sample.stride > 2 * block.size + kLargestOverhead) continue;
      for (std::size_t word = 0; word < sample.before.size(); ++word)
        sample.before[word] =
            static_cast<std::uint32_t>(image.word(block.address - kLargestHeader + 4 * word, 4));
      const auto [known, is_new] = samples.emplace(block.size, sample);
      if (sample.stride < known->second.stride) known->second = sample;
    }
  });
  return samples;
}

// The plainest first.
std::vector<SizeTag> encodings_of(std::uint64_t bytes, std::uint64_t payload,
                                  std::uint64_t alignment) {
  const std::uint64_t all = UINT64_MAX >> (64 - 8 * bytes);
  std::vector<SizeTag> tags;
  for (const std::uint64_t top : {all, all >> 2 * (bytes - 3)}) {
    for (const std::uint64_t flags : {15U, 7U, 3U, 1U, 0U}) {
      if (flags < std::max<std::uint64_t>(alignment, 8))
        tags.push_back({bytes, payload, top & ~flags});
    }
    for (const int shift : {1, 2, 3, 4, 5}) {
      for (const std::uint64_t flags : {0U, 1U, 3U})
        tags.push_back({bytes, payload, top & ~flags, shift});
      tags.push_back({bytes, payload, top >> shift << shift, -shift});
    }
  }
  tags.push_back({bytes, payload, all, 0, alignment});
  return tags;
}

// Those that give the distance to the next block, for the most sizes first.
std::vector<SizeTag> candidates_for(const std::map<std::uint64_t, Sample>& samples,
                                    std::uint64_t alignment) {
  std::multimap<std::size_t, SizeTag, std::greater<>> found;
  for (std::uint64_t payload = 4; payload <= kLargestHeader; payload += 4) {
    for (const std::uint64_t bytes : {8U, 4U}) {
      if (bytes > payload) continue;
      for (SizeTag tag : encodings_of(bytes, payload, alignment)) {
        std::map<std::uint64_t, std::set<std::uint64_t>> strides;  // by bias
        for (const auto& [size, sample] : samples) {
          const std::uint64_t bias = sample.stride - tag.size_in(sample.word(tag));
          if (bias <= kLargestOverhead) strides[bias].insert(sample.stride);
        }
        const auto best = std::ranges::max_element(
            strides, {}, [](const auto& each) { return each.second.size(); });
        if (best == strides.end() || best->second.size() < kFewestSizes) continue;
        tag.bias = best->first;
        found.emplace(best->second.size(), tag);
      }
    }
  }
  std::vector<SizeTag> tags;
  for (const auto& [count, tag] : found) {
    if (tags.size() < kMostCandidates && 2 * count > found.begin()->first) tags.push_back(tag);
  }
  return tags;
}

struct Walk {
  std::size_t live_blocks = 0;  // that it met
  std::size_t blocks = 0;
  std::int64_t tail = 0;  // from where it ended to the end of the piece
  bool ends_at_zero = false;

  bool reaches_end() const { return std::abs(tail) <= std::int64_t{kLargestHeader}; }
};

Walk walk(const SizeTag& tag, const HeapImage& image, const Range& piece, std::uint64_t header) {
  Walk walk;
  for (; piece.holds(header, tag.bytes); ++walk.blocks) {
    const std::uint64_t word = image.word(header, tag.bytes);
    const std::uint64_t size = tag.size_in(word);
    const bool is_live = std::ranges::binary_search(image.live, header + tag.payload, {},
                                                    &HeapImage::Owned::address);
    // With a bias, a block may have nothing but its header.
    walk.ends_at_zero = (word & tag.mask) == 0;
    if ((walk.ends_at_zero && !is_live) || size < tag.payload ||
        size > piece.end - header + kLargestHeader)
      break;
    walk.live_blocks += is_live ? 1 : 0;
    walk.ends_at_zero = false;
    header += size;
  }
  walk.tail = static_cast<std::int64_t>(piece.end - header);
  return walk;
}

// The header of a piece's lowest live block that is not a slot, or 0.
std::uint64_t lowest_header(const SizeTag& tag, const HeapImage& image, const Range& piece) {
  for (const HeapImage::Owned& block : image.live) {
    const std::uint64_t header = block.address - tag.payload;
    if (piece.holds(header, tag.bytes) &&
        tag.size_in(image.word(header, tag.bytes)) - block.size <= block.size + kLargestOverhead)
      return header;
  }
  return 0;
}

// Free blocks tell apart what reads the same in used ones.
SizeTag best_of(const std::vector<SizeTag>& tags, Probes& probes) {
  std::vector<std::size_t> scores(tags.size());
  probes.replay([&](std::size_t /*probe*/, const HeapImage& image) {
    for (const Range& piece : image.pieces) {
      for (std::size_t index = 0; index < tags.size(); ++index) {
        const Walk seen = walk(tags[index], image, piece, lowest_header(tags[index], image, piece));
        scores[index] += seen.live_blocks + (seen.reaches_end() ? 1 : 0);
      }
    }
  });
  return tags[static_cast<std::size_t>(std::ranges::max_element(scores) - scores.begin())];
}

// It is the lowest place that leads to the live blocks and is a block in its own right, which a
// prologue, with its one size, is not.
std::optional<std::uint64_t> first_header_of(const SizeTag& tag, Probes& probes) {
  struct Start {
    std::size_t leads = 0;
    std::set<std::uint64_t> sizes;
    bool was_live = false;
  };
  std::map<std::uint64_t, Start> starts;
  std::size_t moments = 0;
  std::uint64_t limit = kLargestPrologue;
  probes.replay([&](std::size_t /*probe*/, const HeapImage& image) {
    for (const Range& piece : image.pieces) {
      const std::uint64_t lowest = lowest_header(tag, image, piece);
      if (lowest == 0) continue;
      ++moments;
      limit = std::min(limit, lowest - piece.begin);
      for (std::uint64_t offset = (lowest - piece.begin) % 4; offset <= limit; offset += 4) {
        const auto size_at = [&](std::uint64_t at) {
          return tag.size_in(image.word(at, tag.bytes));
        };
        std::uint64_t header = piece.begin + offset;
        while (header < lowest && size_at(header) > std::max(tag.payload, tag.bias) &&
               size_at(header) <= lowest - header)
          header += size_at(header);
        if (header != lowest) continue;
        Start& start = starts[offset];
        ++start.leads;
        start.sizes.insert(size_at(piece.begin + offset));
        start.was_live = start.was_live || piece.begin + offset == lowest;
      }
    }
  });
  for (const auto& [offset, start] : starts) {
    if (2 * start.leads > moments && (start.was_live || start.sizes.size() > 1)) return offset;
  }
  return std::nullopt;
}

void infer_end(Probes& probes, HeapLayout& layout) {
  std::map<std::int64_t, std::set<std::size_t>> tails;  // with the probes that had each
  Share reaches_end;
  Share ends_at_zero;
  probes.replay([&](std::size_t probe, const HeapImage& image) {
    for (const Range& piece : image.pieces) {
      const Walk seen = walk(layout.tag, image, piece, piece.begin + layout.ends.first_header);
      if (seen.blocks == 0) continue;
      reaches_end.add(seen.reaches_end());
      if (!seen.reaches_end()) continue;
      tails[seen.tail].insert(probe);
      ends_at_zero.add(seen.ends_at_zero);
    }
  });
  Ends& ends = layout.ends;
  ends.is_open = 2 * reaches_end.held <= reaches_end.all;
  if (ends.is_open) {
    ends.least_tail = -std::int64_t{kLargestHeader};
    return;
  }
  const auto count = [](const auto& tail) { return tail.second.size(); };
  const std::size_t most = count(*std::ranges::max_element(tails, {}, count));
  std::erase_if(tails, [&](const auto& tail) { return 2 * count(tail) <= most; });
  ends.least_tail = tails.begin()->first;
  ends.most_tail = tails.rbegin()->first;
  ends.has_epilogue = ends_at_zero.is_usual();
}

// Small requests are slots if the smallest usually lie inside a block, and not at its payload.
void infer_slots(Probes& probes, HeapLayout& layout) {
  std::map<std::uint64_t, Share> inside;  // by size
  probes.replay([&](std::size_t /*probe*/, const HeapImage& image) {
    const HeapReading reading = read_row(layout, image);
    for (const HeapImage::Owned& owned : image.live) {
      if (const HeapBlock* block = reading.block_at(owned.address - 1))
        inside[owned.size].add(block->payload != owned.address || block->requested > owned.size);
    }
  });
  Share so_far;
  for (const auto& [size, share] : inside) {
    so_far.add(share.held > 0);
    if (share.held > 0 && so_far.is_usual()) layout.largest_slot = 2 * size;
  }
}

}  // namespace

bool infer_row(Probes& probes, HeapLayout& layout) {
  const std::vector<SizeTag> tags = candidates_for(take_samples(probes), probes.alignment);
  if (tags.empty()) return false;
  layout.tag = best_of(tags, probes);
  const std::optional<std::uint64_t> first = first_header_of(layout.tag, probes);
  if (!first) return false;
  layout.ends.first_header = *first;
  infer_end(probes, layout);
  infer_slots(probes, layout);
  return true;
}

}  // namespace heapwright
