#include "diagnosis/structure/reading.hpp"

#include <algorithm>
#include <cstring>
#include <utility>

namespace heapwright {
namespace {

// A sentinel is often just the links of a block, so its header would lie a little outside of it.
constexpr std::uint64_t kSentinelReach = 32;

class RowReader {
 public:
  RowReader(const HeapLayout& layout, const HeapImage& image)
      : layout_(layout), image_(image), live_(image.live.begin()) {}

  HeapReading run() {
    if (!image_.pieces.empty())
      reading_.heap = {image_.pieces.front().begin, image_.pieces.back().end};
    reading_.is_whole =
        std::ranges::all_of(image_.pieces, [this](const Range& piece) { return read(piece); });
    return std::move(reading_);
  }

 private:
  bool read(const Range& piece) {
    const Ends& ends = layout_.ends;
    for (std::uint64_t& header = reading_.stop = piece.begin + ends.first_header;;) {
      const auto left = static_cast<std::int64_t>(piece.end - header);
      if (left <= ends.most_tail) return true;
      const std::uint64_t tag = image_.word(header, layout_.tag.bytes);
      const std::uint64_t size = layout_.tag.size_in(tag);
      if (size < layout_.tag.payload || size > static_cast<std::uint64_t>(left - ends.least_tail) ||
          (ends.is_open && (tag & layout_.tag.mask) == 0))
        return ends.is_open && (live_ == image_.live.end() || live_->address >= piece.end);
      reading_.blocks.push_back(block_at(header, size, tag));
      header += size;
    }
  }

  HeapBlock block_at(std::uint64_t header, std::uint64_t size, std::uint64_t tag) {
    const Footers& footers = layout_.footers;
    HeapBlock block{header, size, tag, header + layout_.tag.payload};
    // A block of size 0 may have its address at the next header.
    for (; live_ != image_.live.end() && live_->address <= block.end(); ++live_) {
      if (live_->address <= header) continue;
      if (block.slot == kNoSlot) block.slot = live_->slot;
      block.requested += live_->size;
    }
    const std::uint64_t flag = header + static_cast<std::uint64_t>(layout_.used.offset);
    block.is_used =
        layout_.used ? layout_.used.says_used(image_.word(flag, 1)) : block.slot != kNoSlot;
    block.room =
        size - std::min(size, layout_.tag.payload + (footers.on_used ? footers.distance : 0));
    if (footers.distance != 0 && (footers.on_used || !block.is_used) && size >= footers.smallest) {
      block.footer = block.end() - footers.distance;
      block.footer_tag = image_.word(block.footer, layout_.tag.bytes);
    }
    return block;
  }

  const HeapLayout& layout_;
  const HeapImage& image_;
  std::vector<HeapImage::Owned>::const_iterator live_;
  HeapReading reading_;
};

class ListReader {
 public:
  ListReader(const HeapLayout& layout, const HeapImage& image, const HeapReading& reading)
      : layout_(layout), image_(image), reading_(reading), last_seen_in_(reading.blocks.size()) {}

  Arrow arrow_at(std::uint64_t word, const Link& link, std::uint64_t own = 0) const {
    if (!link) return {};
    const std::uint64_t value = image_.word(word, link.bytes);
    const std::uint64_t target = link.target(value, own);
    const bool is_block =
        reading_.block_with_header(target) != nullptr && !(link.is_relative && value == 0);
    return {word, !is_block && ends_list(link, value, target, layout_, image_) ? 0 : target};
  }

  ListReading read(std::size_t number) {
    const ListLayout& list = layout_.lists[number];
    ListReading reading{number, arrow_at(list.head.address, list.head.link)};
    const HeapBlock* block = reading_.block_with_header(reading.head.target);
    if (!list.was_filled && (block == nullptr || block->is_used)) return {};
    while (block != nullptr && !was_seen(*block, number)) {
      const std::uint64_t header = block->header;
      if (block->is_used) {
        reading.nodes.push_back({header});
        break;
      }
      reading.nodes.push_back({header, arrow_at(list.next.word_in(header), list.next, header),
                               arrow_at(list.back.word_in(header), list.back, header)});
      block = reading_.block_with_header(reading.nodes.back().next.target);
    }
    return reading;
  }

 private:
  bool was_seen(const HeapBlock& block, std::size_t list) {
    const auto index = static_cast<std::size_t>(&block - reading_.blocks.data());
    return std::exchange(last_seen_in_[index], list + 1) == list + 1;
  }

  const HeapLayout& layout_;
  const HeapImage& image_;
  const HeapReading& reading_;
  std::vector<std::size_t> last_seen_in_;
};

}  // namespace

bool HeapImage::is_heap(std::uint64_t address, std::uint64_t bytes) const {
  const auto piece = std::ranges::upper_bound(pieces, address, {}, &Range::end);
  return piece != pieces.end() && piece->holds(address, bytes);
}

std::uint64_t HeapImage::word(std::uint64_t address, std::uint64_t bytes) const {
  std::uint64_t value = 0;
  if (is_heap(address, bytes) || is_static(address, bytes))
    std::memcpy(&value, reinterpret_cast<const void*>(address), bytes);
  return value;
}

const HeapBlock* HeapReading::block_at(std::uint64_t address) const {
  const auto block = std::ranges::upper_bound(blocks, address, {}, &HeapBlock::end);
  return block != blocks.end() && block->header <= address ? &*block : nullptr;
}

const HeapBlock* HeapReading::block_with_header(std::uint64_t header) const {
  const HeapBlock* block = block_at(header);
  return block != nullptr && block->header == header ? block : nullptr;
}

HeapReading read_row(const HeapLayout& layout, const HeapImage& image) {
  return RowReader(layout, image).run();
}

bool ends_list(const Link& link, std::uint64_t value, std::uint64_t target,
               const HeapLayout& layout, const HeapImage& image) {
  if (value == 0 || value == UINT64_MAX >> (64 - 8 * link.bytes)) return true;
  const std::uint64_t begin = image.pieces.empty() ? 0 : image.pieces.front().begin;
  return target + kSentinelReach - begin < layout.ends.first_header + kSentinelReach ||
         image.is_static(target, 1) || image.is_static(link.word_in(target), 1) ||
         image.is_static(target + layout.tag.payload, 1);
}

HeapReading read_heap(const HeapLayout& layout, const HeapImage& image, RuleSet rules) {
  HeapReading reading = read_row(layout, image);
  ListReader reader(layout, image, reading);
  for (std::size_t number = 0; number < layout.lists.size(); ++number) {
    ListReading list = reader.read(number);
    if (list.head.target != 0) reading.lists.push_back(std::move(list));
  }
  for (const Root& rover : layout.rovers)
    reading.rovers.push_back(reader.arrow_at(rover.address, rover.link));
  if (rules.has(mm::Rule::kTiling)) reading.breach = find_breach(layout, image, reading, rules);
  return reading;
}

}  // namespace heapwright
