// The one leak probe: runs a sequence that frees everything again and again, to find lost memory.
#pragma once

#include "runtime/executor/executor.hpp"

namespace heapwright {

// A heap may grow for a while and then settle, and one that never coalesces may even grow for ever
// without losing a byte. So growth counts only if it never lets up, and then in one of two ways:
// the heap has multiplied, and requests cannot get the memory back; or it has grown by more than
// any cache, quarantine or delayed purging holds.
class LeakProbe {
 public:
  explicit LeakProbe(Executor& executor) : executor_(executor), client_(executor.client()) {}

  // Starts and ends with no block live. Throws a Failure if memory is lost.
  void run(const Sequence& lines);

 private:
  // Bytes after rounds 1, 2, 4, 8 and so on.
  using Series = std::vector<std::uint64_t>;

  // Returns a hash of the addresses that the round was given.
  std::uint64_t run_round(const Sequence& lines);
  void take_sample();
  bool has_multiplied() const;
  bool can_be_had_back();
  std::uint64_t largest_cache() const;
  bool is_on_course(const Series& series) const;
  bool outgrows_caches(const Series& series) const;
  bool has_settled() const;
  [[noreturn]] void report(const Series& series, bool ran_out) const;

  Executor& executor_;
  Client& client_;
  std::size_t round_ = 1;
  std::size_t most_rounds_ = 0;
  std::uint64_t peak_bytes_ = 0;  // with a generous overhead for each block
  Series size_;
  Series resident_;  // of mappings
};

}  // namespace heapwright
