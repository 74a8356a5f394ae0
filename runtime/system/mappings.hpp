// The memory that a target has asked the system for, and has not given back.
#pragma once

#include <sys/mman.h>

#include <map>

#include "checker/contract/failure.hpp"
#include "checker/model/range_set.hpp"
#include "runtime/system/quota.hpp"

namespace heapwright {

// When and where something was asked of the system.
struct CallSite {
  std::uint64_t call = 0;  // counts every call of the target, from 1; its constructors have 0
  std::size_t line = 0;    // of the sequence
  std::size_t round = 0;
  const Stack* stack = nullptr;  // only kept for an explanation
};

struct Mapping {
  std::uint64_t end = 0;
  int protection = PROT_READ | PROT_WRITE;
  bool is_plain = true;    // private and anonymous, so nothing else holds its bytes
  bool is_cached = false;  // its pages are the PageCache's, and not a real mapping of their own
  bool wipes_on_fork = false;
  bool drops_on_fork = false;
  CallSite made{};
  CallSite cut{};  // by the last munmap that left this part behind, in a later call

  bool is_writable() const { return (protection & PROT_WRITE) != 0; }
};

// Only the records: nothing here reaches the real kernel, but to count resident pages.
class Mappings {
 public:
  using Map = std::map<std::uint64_t, Mapping>;

  // Replaces whatever lay there.
  void add(std::uint64_t begin, const Mapping& mapping);
  void remove(Range range, const CallSite& site);

  // Calls `visit(part, mapping)` for the mapped parts of the range, in order.
  template <typename Visit>
  void for_each_in(Range range, Visit visit) const {
    for (auto one = first_ending_after(range.begin); one != map_.end() && one->first < range.end;
         ++one)
      visit(Range{std::max(one->first, range.begin), std::min(one->second.end, range.end)},
            one->second);
  }
  // Likewise, with each part made a mapping of its own, which `change` may alter.
  template <typename Change>
  void change(Range range, Change change) {
    const auto last = split_at(range.end);
    for (auto part = split_at(range.begin); part != last; ++part) {
      count(*part, -1);
      change(Range{part->first, part->second.end}, part->second);
      count(*part, 1);
    }
  }

  const Mapping* at(std::uint64_t address) const;
  // The mapping that holds the address, or else the closest. Empty if there is none.
  Range nearest(std::uint64_t address) const;
  // The first address of the range that is not mapped with all of `protection`, or its end.
  std::uint64_t first_without(int protection, Range range) const;
  Holdings held_in(Range range) const;

  const Map& all() const { return map_; }
  const Holdings& held() const { return held_; }
  // Of the mappings that are not cached.
  std::uint64_t resident_bytes() const;

 private:
  // Returns the first mapping that starts at or after the address.
  Map::iterator split_at(std::uint64_t address);
  Map::const_iterator first_ending_after(std::uint64_t address) const;
  void count(const Map::value_type& part, int times);

  Map map_;
  Holdings held_;
};

}  // namespace heapwright
