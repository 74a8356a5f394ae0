// The program's side of an allocator: makes each call, and holds its result against the shadow
// model.
#pragma once

#include "checker/contract/lifetimes.hpp"
#include "checker/model/room.hpp"
#include "runtime/environment/environment.hpp"
#include "runtime/executor/own_checker.hpp"
#include "runtime/include/heapwright/adapter.h"
#include "runtime/monitor/access_monitor.hpp"

namespace heapwright {

// What is in force only while the target runs a call on a block.
struct CallTrap {
  virtual ~CallTrap() = default;
  virtual void arm(std::size_t line) = 0;
  virtual void disarm() = 0;
};

// Its calls throw a Failure, or GivenUp. They may come from any of the scheduler's threads.
class Client {
 public:
  enum class Heap : std::uint8_t { kUnborn, kReady, kRefused };

  // All that one sequence changes, besides the model.
  struct Progress {
    RunOptions options;
    Outcome outcome;
    Heap heap = Heap::kUnborn;
    Level level = Level::kCore;
    bool is_constrained = false;  // by a limit, a refusal or a pool's base
    bool has_requested = false;
    std::size_t inits = 0;
    Blocks blocks;                 // of a fixed pool
    std::uint64_t just_freed = 0;  // the size of the block that the last call freed
    std::uint64_t fills = 0;
    std::uint64_t calls_before_init = 0;
    std::uint64_t refusal_in_init = 0;
    std::uint64_t refusal = 0;       // during the last call
    std::uint64_t nulls = 0;         // for ordinary requests
    std::uint64_t last_address = 0;  // that a call returned
    // Of all blocks that were granted.
    std::uint64_t lowest_begin = UINT64_MAX;
    std::uint64_t highest_end = 0;
    std::uint64_t largest_granted = 0;
    OwnChecker checker;
    std::optional<Failure> latent_fault;
  };

  // For diagnosis.
  struct Observers {
    std::function<void(std::size_t line)> after_call{};
    CallTrap* trap = nullptr;
  };
  Observers observers;
  // Only asked where the answer excuses a NULL.
  std::function<bool()> bounds_its_search = [] { return false; };

  Client(const Target& target, Environment& system) : target_(target), system_(system) {}

  void begin(const RunOptions& options);
  // No call has followed the last init.
  bool is_unused() const { return now_.outcome.calls == now_.calls_before_init; }
  void begin_line() { now_.last_address = 0; }
  void choose_blocks(const Call& line) { now_.blocks = contract().shape.blocks_for(line); }
  void note_constraint() { now_.is_constrained = true; }
  void note_cleared_refusal() { now_.outcome.has_cleared_refusal = true; }
  void count_calls(std::uint64_t calls) { now_.outcome.calls += calls; }
  // The last checks of a sequence that has not failed.
  void finish();
  void end_with(Failure failure);
  // After each line.
  void note_latent_fault() {
    if (!now_.latent_fault && system_.sync.faults().first()) keep_latent_fault();
  }
  void give_up(bool met_unknown_wait) {
    now_.outcome.complete = false;
    now_.outcome.met_unknown_wait = met_unknown_wait;
  }

  // Drops every block, and starts the heap anew.
  void initialise();
  void initialise_once() {
    if (now_.heap == Heap::kUnborn) initialise();
  }
  void perform(const Call& call);
  void release(const LiveBlock& block, Op wanted = Op::kFree);
  // By frees, or else by whatever the target has to make its memory usable again.
  void release_all();
  // A reset, mark, rewind or destroy line.
  void direct_arena(const Call& line);
  // After a `resize_pool` line, once the pool has the length that the allocator chose.
  void accept_resized_pool(const Call& line);
  // Work of the target that is no call on a block. `subject` names it in a failure.
  void run_errand(std::string_view subject, const std::function<void()>& errand);
  // Throws what the guard's last interruption amounts to.
  [[noreturn]] void throw_for(std::string_view subject);
  void check_live_blocks() const;

  // Runs calls that the trace does not show, which therefore leave the outcome as it was. If they
  // fail, the heap is abandoned: nobody could follow that fault, and other sequences find it.
  void run_aside(const std::function<void()>& calls);
  // For a fault that was there before the calls which raised the level.
  void lower_level_to(Level level) { now_.level = level; }
  void raise_level_to(Level level) { now_.level = std::max(now_.level, level); }

  const Progress& now() const { return now_; }
  const Contract& contract() const { return target_.contract; }
  const ShadowModel& model() const { return model_; }
  Memory& memory() const { return system_.memory; }
  // The most memory that the target has held.
  std::uint64_t heap_size() const;

 private:
  // What a call may have to touch, which decides how long it may take.
  struct Effort {
    std::uint64_t bytes = 0;
    std::uint64_t bytes_to_keep = 0;
    bool is_watched = true;
    bool is_errand = false;
  };
  struct Limits {
    unsigned ticks;
    std::uint64_t touched;
    std::uint64_t endless_bulk;
  };

  // False if `body` was interrupted. See guarded_call.cpp.
  template <typename Body>
  bool guarded(const Effort& effort, Body body) {
    const Limits limits = start_call(effort);
    return end_guarded_call(effort, limits, guard::run(limits.ticks, body));
  }
  Limits start_call(const Effort& effort);
  bool end_guarded_call(const Effort& effort, const Limits& limits, bool has_returned);
  void note_refusal();
  void keep_latent_fault();

  // In arena_calls.cpp.
  void run_arena_call(Op op, const std::function<void()>& call);
  void forget_blocks();
  void free_blocks();
  void reset();
  void mark();
  void rewind();
  void destroy();

  void start_allocator();
  bool may_free(const LiveBlock& block) const;
  bool may_stop_as_full(const Call& call) const;
  void allocate(const Call& call);
  void resize(const Call& call);
  void resize_by_hand(const Call& call, const LiveBlock& block);
  std::uint64_t invoke(const Call& call, const LiveBlock* block);
  bool has_ended_the_process() const;  // on purpose, in the call that was interrupted
  bool may_end_process(const Call& call) const;
  std::uint64_t usable_size_of(const LiveBlock& block);
  void admit(const Call& call, std::uint64_t address, const LiveBlock* old_block);
  void follow_clean_tail(LiveBlock& block, const LiveBlock* old_block) const;
  void accept_null(const Call& call);
  void end_call();
  void run_own_checker();

  const Target& target_;
  Environment& system_;
  ShadowModel model_;
  Oracle oracle_{system_.memory, model_};
  Room room_{system_.memory, model_};
  Lifetimes lifetimes_{target_.contract};
  struct alignas(std::max_align_t) Mark {
    std::array<std::byte, HEAPWRIGHT_NOTE_BYTES> bytes;
  };
  std::array<Mark, kMostMarks> marks_{};
  Progress now_;
  std::vector<bool> zeroed_slots_;  // emptied by a realloc to size 0
};

}  // namespace heapwright
