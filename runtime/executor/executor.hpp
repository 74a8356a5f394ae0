// The one executor: runs the lines of a sequence on a target, each on the thread that it names.
#pragma once

#include "runtime/executor/client.hpp"
#include "runtime/system/shared_memory.hpp"

namespace heapwright {

// There is one at a time in a process.
class Executor {
 public:
  // Loads the target, and fills in `contract.ops`.
  explicit Executor(const Target& target);

  Outcome run(const Sequence& calls, const RunOptions& options = {});

  // The same, a line at a time. `step` returns false once the sequence is over.
  void begin(const RunOptions& options = {});
  bool step(const Call& line);
  Outcome finish();

  // For probes, which add lines of their own to a `repeat`. Both throw a Failure, or GivenUp.
  void play(const Call& line);
  void release_everything();
  // Failures from here on are said to be in this round. 0 is none.
  void set_round(std::size_t round) { system_.site.round = round; }
  Client& client() { return client_; }

  // Later sequences pass over the latent fault with this Failure::site.
  void mute(std::uint64_t site) { system_.sync.faults().mute(site); }

  // Whether the target merges free blocks, once a probe has found out, in this process or a child.
  std::optional<bool>& merges() { return *merges_.get(); }

  const Target& target() const { return target_; }
  const Environment& system() const { return system_; }
  const Memory& memory() const { return system_.memory; }
  const ShadowModel& model() const { return client_.model(); }
  // Of the last sequence, if it named a thread, also where it ran in a child.
  std::span<const Step> steps() const { return step_log_->steps(); }
  Level level() const { return client_.now().level; }
  bool is_ready() const { return client_.now().heap == Client::Heap::kReady; }
  bool is_unused() const { return client_.is_unused(); }
  std::size_t inits() const { return client_.now().inits; }
  // What the last line's call returned, and how far any block has reached.
  std::uint64_t last_address() const { return client_.now().last_address; }
  std::uint64_t highest_end() const { return client_.now().highest_end; }

 private:
  template <typename Body>
  bool attempt(Body body);
  void set_up(const Call& line);
  void start_again();
  void repeat();
  void resize_pool(const Call& line);
  void look_into_refusal(const Call& line);

  // In thread_lives.cpp.
  void direct_threads(const Call& line);
  void start_scheduling();
  void serve_pthread_create();
  void live(const std::function<void()>& calls);
  void work(const Call& line);
  void run_real_threads(const Call& line);

  Target target_;
  Environment system_{target_};
  Client client_{target_, system_};
  SharedMemory<StepLog> step_log_;
  SharedMemory<std::optional<bool>> merges_;
  Scheduler scheduler_;
  Sequence round_;  // the lines since the last init or repeat
  std::size_t lines_ = 0;
  bool has_served_libc_ = false;
  bool has_real_threads_ = false;
};

}  // namespace heapwright
