#include "runtime/loading/snapshot.hpp"

#include <algorithm>
#include <cstring>
#include <utility>

#include "allocator/align.hpp"
#include "runtime/system/reservation.hpp"
#include "support/units.hpp"

namespace heapwright {
namespace {

// Up to this much, zeros are quicker copied than dropped and faulted in again.
constexpr std::uint64_t kCopiedZeros = 256 * kKiB;

// A page that was never touched is not read, which would take long in a vast array.
bool is_zero(std::uint64_t page) {
  unsigned char state = 1;
  mincore(pointer_to(page), page_size(), &state);
  return (state & 1U) == 0 ||
         std::all_of(pointer_to<char>(page), pointer_to<char>(page + page_size()),
                     [](char byte) { return byte == 0; });
}

}  // namespace

Snapshot::Snapshot(const Image& image, Range kept) : blank_from_(image.end_of_file()) {
  for (const Range& data : image.data()) {
    const std::uint64_t gap = std::clamp(kept.begin, data.begin, data.end);
    add({data.begin, gap});
    add({std::clamp(kept.end, gap, data.end), data.end});
  }
  copy(image.thread_locals());
}

// Dropping pages of a file brings back the file's bytes, so only those past its end can be dropped.
void Snapshot::add(Range data) {
  std::uint64_t copied_end = data.begin;
  std::uint64_t zeros = align_up(data.begin, page_size());
  for (std::uint64_t page = zeros;; page += page_size()) {
    const bool is_past_the_end = page + page_size() > data.end;
    if (!is_past_the_end && page >= blank_from_ && is_zero(page)) continue;
    if (page > zeros + kCopiedZeros) {
      copy({std::exchange(copied_end, page), zeros});
      zeros_.push_back({zeros, page});
    }
    if (is_past_the_end) return copy({copied_end, data.end});
    zeros = page + page_size();
  }
}

void Snapshot::copy(Range data) {
  copied_.push_back(data);
  bytes_.insert(bytes_.end(), pointer_to<char>(data.begin), pointer_to<char>(data.end));
}

void Snapshot::restore() const {
  const char* from = bytes_.data();
  for (const Range& data : copied_) {
    std::memcpy(pointer_to(data.begin), from, data.size());
    from += data.size();
  }
  for (const Range& pages : zeros_) discard(pages.begin, pages.end);
}

std::uint64_t Snapshot::hash_of_data() const {
  std::uint64_t hash = 0;
  for (const Range& data : copied_)
    hash = 31 * hash + std::hash<std::string_view>()({pointer_to<char>(data.begin), data.size()});
  return hash;
}

}  // namespace heapwright
