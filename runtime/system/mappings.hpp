// The pages that a library has asked for and not given back.
#pragma once

#include <map>

#include "checker/contract/failure.hpp"
#include "runtime/system/arena.hpp"

namespace heapwright {

// When and where something was asked of the kernel.
struct CallSite {
  std::uint64_t call = 0;  // counts every call of the library
  std::size_t line = 0;    // of the sequence
  std::size_t round = 0;
  const Stack* stack = nullptr;  // only kept for an explanation
};

struct Mapping {
  std::uint64_t end = 0;
  bool is_accessible = true;
  bool is_plain = true;  // private and anonymous, so nothing else holds its bytes
  CallSite made{};
  CallSite cut{};  // by the last munmap that left this part behind, in a later call
};

class Mappings {
 public:
  using Map = std::map<std::uint64_t, Mapping>;

  // Replaces whatever lay there.
  void add(std::uint64_t begin, const Mapping& mapping);
  void remove(Range range, const CallSite& site);
  void set_access(Range range, bool is_accessible);
  void clear();

  const Mapping* at(std::uint64_t address) const;
  // The first address of the range that is not mapped or cannot be used, or its end.
  std::uint64_t first_unusable(Range range) const;
  std::uint64_t accessible_bytes_in(Range range) const;

  const Map& all() const { return map_; }
  std::uint64_t mapped_bytes() const { return mapped_; }
  std::uint64_t accessible_bytes() const { return accessible_; }
  std::uint64_t resident_bytes() const;

 private:
  // Returns the first mapping that starts at or after the address.
  Map::iterator split_at(std::uint64_t address);
  Map::const_iterator first_ending_after(std::uint64_t address) const;

  Map map_;
  std::uint64_t mapped_ = 0;
  std::uint64_t accessible_ = 0;
};

}  // namespace heapwright
