#include <algorithm>
#include <utility>

#include "fuzz/schedules/program.hpp"

namespace heapwright {
namespace {

class Interleaver {
 public:
  Interleaver(const Program& program, const Schedule& schedule)
      : calls_(program.together),
        order_(schedule.priorities),
        preemptions_(schedule.preemptions),
        states_(calls_.size(), State::kWaiting) {}

  Interleaving run(const Program& program) {
    if (program.pool) emit(*program.pool);
    // The scheduler keeps no log until a thread is named.
    emit({Op::kThread, 0, 1});
    for (const ThreadCall& call : program.before) emit_for(call.thread, call.call);
    while (take_turn()) {
    }
    result_.end = result_.lines.size();
    for (const ThreadCall& call : program.after) {
      if (!has_forked_) {
        emit_for(call.thread, call.call);
      } else if (call.call.op == Op::kMalloc || is_settled(call.call)) {
        emit(call.call);
      }
    }
    return std::move(result_);
  }

 private:
  enum class State : std::uint8_t { kWaiting, kPaused, kDone };

  void emit(const Call& line, std::size_t call = Interleaving::kNoCall) {
    result_.lines.push_back(line);
    result_.calls.push_back(call);
  }

  void emit_for(std::uint64_t thread, const Call& line) {
    if (std::exchange(running_, thread) != thread) emit({Op::kThread, 0, thread});
    emit(line);
  }

  // Whether all calls on its block before the `end`-th are over.
  bool is_settled(const Call& call, std::size_t end = SIZE_MAX) const {
    for (std::size_t index = 0; index < std::min(end, calls_.size()); ++index) {
      if (states_[index] != State::kDone && is_on_one_block(call, calls_[index].call)) return false;
    }
    return true;
  }

  bool take_turn() {
    for (const std::uint64_t thread : order_) {
      std::size_t next = 0;
      while (next < calls_.size() &&
             (calls_[next].thread != thread || states_[next] == State::kDone))
        ++next;
      if (next == calls_.size() || !is_settled(calls_[next].call, next)) continue;
      run_call(next);
      return true;
    }
    return false;
  }

  void run_call(std::size_t index) {
    const auto [thread, call] = calls_[index];
    const bool is_preempted = used_ < preemptions_.size() && preemptions_[used_].call == index;
    const std::uint32_t step = is_preempted ? preemptions_[used_++].step : 0;
    if (!is_preempted || step != 0) {
      const bool goes_on = states_[index] == State::kPaused;
      if (std::exchange(running_, thread) != thread && !goes_on) emit({Op::kThread, 0, thread});
      if (step != 0) emit({Op::kPause, 0, step});
      emit(goes_on ? Call{Op::kThread, 0, thread} : call, index);
      states_[index] = step != 0 ? State::kPaused : State::kDone;
      if (call.op == Op::kFork) order_ = {thread};
      has_forked_ = has_forked_ || call.op == Op::kFork;
    }
    if (!is_preempted) return;
    result_.settled = result_.lines.size();
    std::erase(order_, thread);
    order_.push_back(thread);
  }

  const std::vector<ThreadCall>& calls_;
  std::vector<std::uint64_t> order_;
  const std::vector<Preemption>& preemptions_;
  std::vector<State> states_;
  std::size_t used_ = 0;
  std::uint64_t running_ = 1;
  bool has_forked_ = false;
  Interleaving result_;
};

}  // namespace

Interleaving interleave(const Program& program, const Schedule& schedule) {
  return Interleaver(program, schedule).run(program);
}

}  // namespace heapwright
