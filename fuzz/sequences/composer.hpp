// Writes plausible calls. The random generator and the fuzzer's mutator both use it.
#pragma once

#include <vector>

#include "fuzz/sequences/search_space.hpp"
#include "support/random.hpp"

namespace heapwright {

class Composer {
 public:
  // Slots from `first_free_slot` up are the composer's to use.
  Composer(const SearchSpace& space, Random& random, Slot first_free_slot = 0);

  void append(const Call& call);
  void add_call();
  // Many allocations of one or two sizes, or many frees in a pattern: long lists come from these.
  void add_run(std::uint64_t length);
  void add_constraint();
  // Often the same as an earlier size, or one that just fits or misses the holes that those leave.
  std::uint64_t pick_size();

  const Sequence& calls() const { return calls_; }

 private:
  std::uint64_t fresh_size();
  std::uint64_t hinted_size();
  std::uint64_t near(std::uint64_t size);
  Call allocation(std::uint64_t size);
  Call edge_call();
  Slot pick_live();

  const SearchSpace& space_;
  Random& random_;
  Sequence calls_;
  std::vector<Slot> live_;
  std::vector<std::uint64_t> sizes_;
  Slot next_slot_;
  // Drawn once, so that each sequence has a character of its own.
  std::uint64_t size_bits_;
  std::uint64_t reuse_percent_;
  std::uint64_t resize_percent_;
  std::uint64_t variant_percent_;
};

// A sequence of about `length` calls, confined to the space. 0 is a random length, mostly short.
Sequence random_sequence(const SearchSpace& space, Random& random, std::uint64_t length = 0);

}  // namespace heapwright
