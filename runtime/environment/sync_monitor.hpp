// Tells the race detector and the lock checker what a target's threads do.
#pragma once

#include "checker/threads/lock_checker.hpp"
#include "checker/threads/race_detector.hpp"
#include "runtime/monitor/hooks.hpp"

namespace heapwright {

class SyncMonitor {
 public:
  using Channel = RaceDetector::Channel;

  // Before each sequence. Locks are followed from here on, and accesses once threads start.
  void reset(std::uint64_t only_site);
  void start_threads();
  // For the rest of the sequence.
  void stop();
  LatentFaults& faults() { return faults_; }
  bool follows_accesses() const { return follows_accesses_; }

  // The harness's side, on the thread that makes the call.
  void begin_call();
  void end_call(unsigned thread) {
    if (follows_locks_) locks_.end_call(thread);
  }
  void grant_block(Range block);
  void return_block(Range block);

  // The target's side. Outside its calls, these do nothing.
  void on_access(std::uint64_t address, std::uint64_t size, Touch touch, std::uint64_t pc);
  void on_lock(std::uint64_t lock, LockChecker::Mode mode, std::uint64_t pc);
  void on_unlock(std::uint64_t lock, std::uint64_t pc);
  void on_new_lock(std::uint64_t lock);
  void on_new_memory(Range range);
  void acquire(std::uint64_t address, Channel channel = Channel::kMemory);
  void release(std::uint64_t address, Channel channel = Channel::kMemory);

 private:
  static void on_atomic(std::uint64_t address, std::uint64_t size, bool reads, bool writes,
                        int order, std::uint64_t pc);
  Origin origin_at(std::uint64_t pc) const;

  LatentFaults faults_;
  RaceDetector races_{faults_};
  LockChecker locks_{faults_};
  std::array<std::size_t, kThreadNumbers> lines_{};  // on which each thread's call began
  bool follows_locks_ = false;
  bool follows_accesses_ = false;
};

}  // namespace heapwright
