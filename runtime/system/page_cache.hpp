// Real pages behind simulated mappings. They outlast a sequence, so that the next one needs neither
// a system call nor a page fault for them: a reset clears the pages that were written, and no more.
#pragma once

#include <bit>
#include <map>
#include <unordered_map>

#include "checker/model/range_set.hpp"
#include "traces/call.hpp"

namespace heapwright {

// All of its pages can be read and written, and are zero unless a mapping has them.
class PageCache {
 public:
  PageCache() = default;
  ~PageCache() { give_up({0, UINT64_MAX}); }
  PageCache(const PageCache&) = delete;
  PageCache& operator=(const PageCache&) = delete;

  // Once nothing is mapped any more. Without `sees_writes`, `clear` has to clear all it is given.
  void reset(bool sees_writes);

  // False, with errno set, if something else lies there or the machine has no room.
  bool acquire(Range bytes);
  // Really unmaps those of the pages that it has.
  void give_up(Range pages);
  bool has(std::uint64_t address) const { return owned_.holds(address, 1); }

  bool sees_writes() const { return sees_writes_; }
  void note_written(Range bytes);
  void clear(Range bytes);
  std::uint64_t written_bytes() const;

  // Calls `visit` with the part of each written page that lies in `bytes`.
  template <typename Visit>
  void for_each_written(Range bytes, Visit visit) const {
    for (auto group = written_.lower_bound(bytes.begin / kPageSize / kGroup);
         group != written_.end() && group->first * kGroup * kPageSize < bytes.end; ++group) {
      for (std::uint64_t pages = group->second; pages != 0; pages &= pages - 1) {
        const std::uint64_t begin =
            (group->first * kGroup + static_cast<unsigned>(std::countr_zero(pages))) * kPageSize;
        const Range part{std::max(begin, bytes.begin), std::min(begin + kPageSize, bytes.end)};
        if (part.begin < part.end) visit(part);
      }
    }
  }

 private:
  static constexpr std::uint64_t kGroup = 64;
  static std::uint64_t bit_of(std::uint64_t page) { return std::uint64_t{1} << (page % kGroup); }

  static std::uint64_t pages_of(std::uint64_t group, std::uint64_t first, std::uint64_t end);

  bool own(Range pages);
  void forget_written(Range bytes);

  RangeSet owned_;
  // A bit for each page of kPageSize, by groups of pages.
  std::map<std::uint64_t, std::uint64_t> written_;
  std::unordered_map<std::uint64_t, std::uint64_t> resident_;
  std::uint64_t resident_pages_ = 0;
  bool sees_writes_ = false;
};

}  // namespace heapwright
