// The happens-before order of C11 and C++, kept as vector clocks. Release sequences and fences
// follow Lidbury and Donaldson, "Dynamic Race Detection for C++11" (POPL 2017). Unlike there, a
// load always reads the latest store, and a release sequence that its own thread continues keeps
// what other threads have added to it. Both can only hide a race.
#pragma once

#include <array>
#include <cstdint>
#include <map>

#include "checker/contract/failure.hpp"
#include "checker/model/range_set.hpp"
#include "traces/call.hpp"

namespace heapwright {

// Threads are numbered from 1. One more than can be named creates the others.
inline constexpr std::size_t kThreadNumbers = kMaxNamedThreads + 2;

// Where a thread did something.
struct Origin {
  std::uint64_t pc = 0;
  const Stack* stack = nullptr;  // only while a sequence is explained
  std::uint32_t line = 0;        // of the sequence
  std::uint8_t thread = 1;

  Side side(std::string text) const {
    return {std::move(text), line, stack != nullptr ? *stack : Stack{pc}};
  }
};

// An atomic operation, or a fence if it neither reads nor writes. All other synchronisation is put
// in these terms: taking a lock is a load that acquires, and giving it up an update that releases.
struct Atomic {
  std::uint64_t address = 0;
  std::uint8_t size = 1;
  bool reads = false;
  bool writes = false;
  bool acquires = false;
  bool releases = false;

  static Atomic acquire(std::uint64_t address) { return {address, 1, true, false, true, false}; }
  static Atomic release(std::uint64_t address) { return {address, 1, true, true, false, true}; }
  bool is_fence() const { return !reads && !writes; }
};

class HappensBefore {
 public:
  // For each thread, the last of its epochs that is known to be over.
  using Clock = std::array<std::uint32_t, kThreadNumbers>;

  HappensBefore() { reset(); }

  // All threads run, and none knows of another.
  void reset();
  void apply(unsigned thread, const Atomic& atomic);
  // What was released at these addresses is gone.
  void forget(Range range);

  // The thread's own entry is its present epoch. The first is 1.
  const Clock& clock_of(unsigned thread) const { return threads_[thread].now; }

 private:
  struct Thread {
    Clock now{};
    Clock fenced{};    // at its last release fence, which its relaxed stores publish
    Clock observed{};  // by its relaxed loads, which its next acquire fence takes in
  };
  // What a load of a location acquires.
  struct ReleaseSequence {
    Clock clock{};
    std::uint8_t size = 0;
    unsigned heads = 0;  // a bit for each thread that has released into it
  };

  void read(Thread& thread, const Atomic& atomic) const;
  void write(unsigned number, const Atomic& atomic);

  std::array<Thread, kThreadNumbers> threads_;
  std::map<std::uint64_t, ReleaseSequence> sequences_;  // by address
};

}  // namespace heapwright
