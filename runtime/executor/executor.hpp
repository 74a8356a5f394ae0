// The one executor: makes calls on a target and holds the results against the shadow model.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "checker/contract/failure.hpp"
#include "checker/model/shadow_model.hpp"
#include "runtime/executor/oracle.hpp"
#include "runtime/executor/own_checker.hpp"
#include "runtime/executor/room.hpp"
#include "runtime/loading/target.hpp"
#include "runtime/monitor/access_monitor.hpp"
#include "runtime/system/arena.hpp"

namespace heapwright {

class Executor {
 public:
  explicit Executor(const Target& target);

  Outcome run(const Sequence& calls, const RunOptions& options = {});

  // The same, a call at a time. `step` returns false once the sequence is over.
  void begin(const RunOptions& options = {});
  bool step(const Call& call);
  Outcome finish();

  // For diagnosis: keeps every write of the target, and reports the end of each call.
  void log_writes_to(std::vector<LoggedWrite>* log) { write_log_ = log; }
  void after_each_call(std::function<void(std::size_t)> observer) {
    observer_ = std::move(observer);
  }

  const Target& target() const { return target_; }
  Level level() const { return now_.level; }
  bool is_ready() const { return now_.heap == Heap::kReady; }
  std::size_t inits() const { return now_.inits; }
  // What the last step's call returned, and how far any block has reached.
  std::uint64_t last_address() const { return now_.last_address; }
  std::uint64_t highest_end() const { return now_.highest_end; }
  const Arena& arena() const { return arena_; }
  const ShadowModel& model() const { return model_; }

 private:
  friend class Audit;
  friend class DriftProbe;
  friend class Host;
  friend class LeakProbe;
  enum class Heap : std::uint8_t { kUnborn, kReady, kRefused };

  template <typename Body>
  bool attempt(Body body);
  void take_line(const Call& call);
  void perform(const Call& call);
  void control(const Call& call);
  void initialise();
  void allocate(const Call& call);
  void resize(const Call& call);
  void resize_by_hand(const Call& call, const LiveBlock& block);
  void release(const LiveBlock& block);
  void release_all();
  void abandon_heap();
  std::uint64_t invoke(const Call& call, const LiveBlock* block);
  void admit(const Call& call, std::uint64_t address, const LiveBlock* old_block);
  void accept_null(const Call& call);
  void end_call();
  void run_own_checker();
  bool is_unused() const { return now_.outcome.calls == now_.calls_before_init; }
  void check_live_blocks() const;
  template <typename Body>
  bool guarded(std::uint64_t bytes, std::uint64_t bytes_to_keep, bool watched, Body body);
  std::uint64_t heap_size() const;

  Target target_;
  Arena arena_;
  ShadowModel model_;
  Oracle oracle_{arena_, model_};
  Room room_{arena_};
  std::vector<LoggedWrite>* write_log_ = nullptr;
  std::function<void(std::size_t)> observer_;

  // All that one sequence changes.
  struct Progress {
    RunOptions options;
    Outcome outcome;
    Heap heap = Heap::kUnborn;
    Level level = Level::kCore;
    bool constrained = false;  // by a limit, a refusal or a pool's base
    std::size_t next_call = 0;
    std::size_t round = 0;
    std::size_t inits = 0;
    std::uint64_t just_freed = 0;  // the size of the block that the last call freed
    std::uint64_t fills = 0;
    std::uint64_t calls_before_init = 0;
    std::uint64_t refusal = 0;       // during the last call
    std::uint64_t nulls = 0;         // for ordinary requests
    std::uint64_t last_address = 0;  // that a call returned
    std::uint64_t highest_end = 0;
    OwnChecker checker;
  };
  Progress now_;
  Sequence since_init_;
  std::vector<bool> zeroed_slots_;  // emptied by a realloc to size 0
};

}  // namespace heapwright
