#include "checker/model/fill.hpp"

#include <algorithm>
#include <cstring>

namespace heapwright {
namespace {

constexpr std::uint64_t kStride = 0x9e3779b97f4a7c15;

std::uint64_t load(const std::byte* at) {
  std::uint64_t word = 0;
  std::memcpy(&word, at, sizeof word);
  return word;
}

}  // namespace

Fill::Fill(std::uint64_t serial, std::uint64_t length, bool whole)
    : length_(length), is_dense_(length <= (whole ? kWholeLimit : kDenseLimit)) {
  seed_ = (serial + 1) * 0xbf58476d1ce4e5b9;
  seed_ = (seed_ ^ (seed_ >> 29)) * 0x94d049bb133111eb;
  seed_ ^= seed_ >> 32;
}

std::uint64_t Fill::word_at(std::uint64_t index) const { return seed_ + index * kStride; }

std::uint8_t Fill::byte_at(std::uint64_t offset) const {
  return static_cast<std::uint8_t>(word_at(offset / kWord) >> (offset % kWord * 8));
}

void Fill::write_window(std::byte* block, std::uint64_t begin, std::uint64_t end) const {
  std::uint64_t word = word_at(begin / kWord);
  for (; begin + kWord <= end; begin += kWord, word += kStride) {
    std::memcpy(block + begin, &word, kWord);
  }
  for (; begin < end; ++begin, word >>= 8) block[begin] = static_cast<std::byte>(word);
}

std::optional<std::uint64_t> Fill::find_in_window(const std::byte* block, std::uint64_t begin,
                                                  std::uint64_t end) const {
  // No early exit, so that the loop over words is vectorised.
  std::uint64_t difference = 0;
  std::uint64_t word = word_at(begin / kWord);
  std::uint64_t at = begin;
  for (; at + kWord <= end; at += kWord, word += kStride) difference |= load(block + at) ^ word;
  for (at = difference != 0 ? begin : at; at < end; ++at) {
    if (static_cast<std::uint8_t>(block[at]) != byte_at(at)) return at;
  }
  return std::nullopt;
}

void Fill::write(std::byte* block) const {
  for_each_window([&](std::uint64_t begin, std::uint64_t end) { write_window(block, begin, end); });
}

void Fill::write_before(std::byte* block, std::uint64_t kept) {
  if (is_dense_ || kept >= length_) return;
  extra_end_ = kept;
  write_window(block, window_before(kept), kept);
}

std::optional<std::uint64_t> Fill::find_change(const std::byte* block, std::uint64_t limit) const {
  std::optional<std::uint64_t> change;
  for_each_window([&](std::uint64_t begin, std::uint64_t end) {
    if (!change) change = find_in_window(block, begin, std::min(end, limit));
  });
  return change;
}

std::optional<std::uint64_t> find_non_zero(const std::byte* block, std::uint64_t size) {
  constexpr std::uint64_t kScannedEnd = std::uint64_t{16} << 20;
  constexpr std::uint64_t kChunk = 256;
  for (std::uint64_t at = 0; at < size;) {
    if (at == kScannedEnd && size > 2 * kScannedEnd) at = size - kScannedEnd;
    const std::uint64_t end = std::min(size, at + kChunk);
    std::byte any{};
    for (std::uint64_t index = at; index < end; ++index) any |= block[index];
    if (any == std::byte{}) at = end;
    for (; at < end; ++at) {
      if (block[at] != std::byte{}) return at;
    }
  }
  return std::nullopt;
}

}  // namespace heapwright
