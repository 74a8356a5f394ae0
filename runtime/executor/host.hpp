// What lies round a real malloc: a kernel that it asks for memory, and threads that call it.
#pragma once

#include "runtime/executor/executor.hpp"

namespace heapwright {

// The executor hands each line of a sequence to the host, which decides on which thread and when
// it runs, and hands it back. The checks stay the executor's.
class Host {
 public:
  Host() = default;
  Host(const Host&) = delete;
  Host& operator=(const Host&) = delete;
  virtual ~Host() = default;

  // For `refuse`, and for the calls of format 2.
  virtual bool supports(Op op) const = 0;

  // Before each sequence: puts the library back as a fresh process has it.
  virtual void begin(Executor& executor) = 0;
  // Both throw what the executor throws.
  virtual void step(const Call& call) = 0;
  virtual void finish() = 0;

  // Calls the library. It runs under the guard.
  virtual void* perform(const Call& call, void* block) = 0;
  // The size of a request that the kernel refused during the last call, or 0.
  virtual std::uint64_t take_refusal() = 0;

 protected:
  static void check_call(Executor& executor, const Call& call) { executor.perform(call); }
  static void check_line(Executor& executor, const Call& call) { executor.take_line(call); }
  static void release_all(Executor& executor) { executor.release_all(); }
  static void set_limit(Executor& executor, std::uint64_t bytes) {
    executor.arena_.set_limit(bytes);
  }
  static void set_round(Executor& executor, std::size_t round) { executor.now_.round = round; }
  static const RunOptions& options_of(const Executor& executor) { return executor.now_.options; }
  static void note_exhaustion(Executor& executor) {
    executor.now_.level = std::max(executor.now_.level, Level::kExhaustion);
  }
  static void count_call(Executor& executor) { ++executor.now_.outcome.calls; }
};

}  // namespace heapwright
