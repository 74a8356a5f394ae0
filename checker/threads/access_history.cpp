#include "checker/threads/access_history.hpp"

#include <algorithm>
#include <bit>
#include <utility>

namespace heapwright {
namespace {

constexpr std::uint64_t kBytesOfAWord = 8;

// A bit for each byte of the word that lies in the range.
std::uint8_t bytes_within(std::uint64_t word, Range range) {
  const std::uint64_t start = word * kBytesOfAWord;
  const auto below = [start](std::uint64_t end) {
    return (1U << (std::clamp(end, start, start + kBytesOfAWord) - start)) - 1;
  };
  return static_cast<std::uint8_t>(below(range.end) & ~below(range.begin));
}

bool can_race(const MemoryAccess& one, const MemoryAccess& other) {
  return (one.writes || other.writes) && !(one.is_atomic && other.is_atomic);
}

// Whether all that could race with `earlier` could race with `later` too.
bool covers(const MemoryAccess& later, const MemoryAccess& earlier) {
  return (later.writes || !earlier.writes) && (!later.is_atomic || earlier.is_atomic);
}

}  // namespace

void AccessHistory::clear() {
  for (const Word& word : words_) buckets_[word.bucket] = kNone;
  words_.clear();
  records_.clear();
  spare_ = kNone;
}

std::uint32_t AccessHistory::bucket_of(std::uint64_t number) const {
  constexpr std::uint64_t kGoldenRatio = 0x9e37'79b9'7f4a'7c15;
  const std::size_t mask = buckets_.size() - 1;
  std::size_t bucket = (number * kGoldenRatio >> 32) & mask;
  while (buckets_[bucket] != kNone && words_[buckets_[bucket]].number != number)
    bucket = (bucket + 1) & mask;
  return static_cast<std::uint32_t>(bucket);
}

AccessHistory::Word& AccessHistory::word_at(std::uint64_t number) {
  if (2 * words_.size() >= buckets_.size()) {
    buckets_.assign(4 * buckets_.size(), kNone);
    for (std::uint32_t index = 0; index < words_.size(); ++index) {
      words_[index].bucket = bucket_of(words_[index].number);
      buckets_[words_[index].bucket] = index;
    }
  }
  const std::uint32_t bucket = bucket_of(number);
  if (buckets_[bucket] != kNone) return words_[buckets_[bucket]];
  buckets_[bucket] = static_cast<std::uint32_t>(words_.size());
  return words_.emplace_back(Word{number, bucket});
}

void AccessHistory::add(Range bytes, const MemoryAccess& access, const HappensBefore::Clock& clock,
                        std::vector<DataRace>& races) {
  if (bytes.size() > 2 * kBytesAtAnEnd) {
    add({bytes.begin, bytes.begin + kBytesAtAnEnd}, access, clock, races);
    bytes.begin = bytes.end - kBytesAtAnEnd;
  }
  for (std::uint64_t word = bytes.begin / kBytesOfAWord; word * kBytesOfAWord < bytes.end; ++word)
    add_to_word(word_at(word), bytes_within(word, bytes), access, clock, races);
}

void AccessHistory::add_to_word(Word& word, std::uint8_t bytes, const MemoryAccess& access,
                                const HappensBefore::Clock& clock, std::vector<DataRace>& races) {
  word.is_guarded = word.is_guarded || access.holds_lock || access.has_acquired;
  for (std::uint32_t* link = &word.first; *link != kNone;) {
    Record& old = records_[*link];
    const unsigned shared = old.bytes & bytes;
    const bool is_ordered = old.epoch <= clock[old.access.origin.thread];
    if (shared != 0 && !is_ordered && can_race(old.access, access))
      races.push_back(
          {old.access, access,
           word.number * kBytesOfAWord + static_cast<unsigned>(std::countr_zero(shared)),
           word.is_guarded});
    if (is_ordered && covers(access, old.access)) old.bytes &= static_cast<std::uint8_t>(~bytes);
    if (old.bytes != 0) {
      link = &old.next;
    } else {
      const std::uint32_t unused = std::exchange(*link, old.next);
      old.next = std::exchange(spare_, unused);
    }
  }
  const Record record{access, clock[access.origin.thread], word.first, bytes};
  if (spare_ == kNone) {
    word.first = static_cast<std::uint32_t>(records_.size());
    records_.push_back(record);
  } else {
    word.first = std::exchange(spare_, records_[spare_].next);
    records_[word.first] = record;
  }
}

void AccessHistory::forget(Range range) {
  for (const Word& word : words_) {
    const auto kept = static_cast<std::uint8_t>(~bytes_within(word.number, range));
    if (kept == UINT8_MAX) continue;
    for (std::uint32_t each = word.first; each != kNone; each = records_[each].next)
      records_[each].bytes &= kept;
  }
}

}  // namespace heapwright
