// Data races by the language's memory model: two accesses to one byte from different threads, not
// both reads nor both atomic, of which neither happens before the other.
#pragma once

#include <set>
#include <utility>

#include "checker/threads/access_history.hpp"
#include "checker/threads/latent_faults.hpp"
#include "checker/threads/weak_order.hpp"

namespace heapwright {

class RaceDetector {
 public:
  // What orders threads without being a word of memory. Each has addresses of its own.
  enum class Channel : std::uint8_t {
    kMemory,   // an atomic, or a lock
    kReaders,  // of a read-write lock, who are not ordered among themselves
    kFutex,
    // The rest are not the target's doing.
    kBlock,   // the program has to synchronise to pass a block to another thread
    kThread,  // that is created
    kKernel,  // it orders an unmapping before the next mapping
  };

  explicit RaceDetector(LatentFaults& faults) : faults_(faults) {}

  // All that has happened so far comes before all that follows, as when threads are created.
  void reset();

  void access(Range bytes, MemoryAccess access);
  // An atomic can race with a plain access.
  void atomic_access(const Atomic& atomic, const Origin& origin, bool holds_lock);
  // Only the order that it makes. With a pc, that order can be blamed.
  void synchronise(const Atomic& atomic, const Origin& origin);
  void acquire(Channel channel, std::uint64_t address, unsigned thread);
  void release(Channel channel, std::uint64_t address, unsigned thread);
  // A volatile access counts as an atomic that acquires or releases, and never races.
  void volatile_access(Range bytes, bool writes, unsigned thread);

  // The program writes all of a block when it gets it, and again just before it gives it back.
  void grant_block(Range block, const Origin& origin);
  void return_block(Range block, const Origin& origin);

  // Memory that the kernel has mapped anew has no past.
  void take_new_memory(Range range, unsigned thread);

 private:
  void record(Range bytes, MemoryAccess access, const HappensBefore::Clock& clock);
  void judge(const DataRace& race);

  LatentFaults& faults_;
  HappensBefore clocks_;
  AccessHistory history_;
  std::vector<PastAtomic> atomics_;
  std::array<std::uint32_t, kThreadNumbers> acquiring_lines_{};  // each thread's last
  std::vector<DataRace> races_;                                  // of one access
  bool has_synchronised_ = false;  // the target itself, by any lock or atomic
  // Pairs of instructions whose race was not wanted, since finding what to blame is slow.
  using Pairs = std::set<std::pair<std::uint64_t, std::uint64_t>>;
  Pairs muted_pairs_;
  Pairs unwanted_pairs_;  // by this sequence alone
};

}  // namespace heapwright
