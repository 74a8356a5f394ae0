#include "props/heap_machine.hpp"

#include "runtime/executor/executor.hpp"

#include <rapidcheck.h>
#include <rapidcheck/detail/TestListenerAdapter.h>
#include <rapidcheck/state.h>

#include <algorithm>
#include <exception>
#include <map>
#include <sstream>

#include "traces/sequence.hpp"

namespace heapwright {
namespace {

constexpr int kMaxCommands = 100;

// Makes a call, and returns what went wrong, or nothing.
using CallSink = std::function<std::string(const Call&)>;

struct Model {
  std::map<Slot, std::uint64_t> live;  // the size of each block
  Slot next_slot = 0;
};

void apply_to(Model& model, const Call& call) {
  if (requests_memory(call)) model.live[call.slot] = requested_bytes(call);
  if (role_of(call) == Role::kAllocates) model.next_slot = std::max(model.next_slot, call.slot + 1);
  const bool may_have_freed = role_of(call) == Role::kResizes && requested_bytes(call) == 0;
  if (frees_block(call) || may_have_freed) model.live.erase(call.slot);
  if (ends_all_blocks(call)) model.live.clear();
}

// One call, or a burst of calls on different blocks.
class Command : public rc::state::Command<Model, CallSink> {
 public:
  explicit Command(Sequence calls) : calls_(std::move(calls)) {}

  void checkPreconditions(const Model& model) const override {
    for (const Call& call : calls_) {
      if (info(call.op).has_slot)
        RC_PRE(model.live.contains(call.slot) == (role_of(call) != Role::kAllocates));
    }
  }

  void apply(Model& model) const override {
    for (const Call& call : calls_) apply_to(model, call);
  }

  void run(const Model& /*model*/, CallSink& sink) const override {
    for (const Call& call : calls_) {
      if (const std::string complaint = sink(call); !complaint.empty()) RC_FAIL(complaint);
    }
  }

  void show(std::ostream& stream) const override {
    stream << statement_of(calls_.front());
    if (calls_.size() > 1) stream << ", and likewise up to p" << calls_.back().slot;
  }

 private:
  Sequence calls_;
};

std::uint64_t draw_between(std::uint64_t low, std::uint64_t high) {
  return *rc::gen::resize(rc::kNominalSize, rc::gen::inRange(low, high + 1));
}

// The rare choice is the last, so that shrinking leads away from it.
bool draw_one_in(std::uint64_t chances) { return draw_between(1, chances) == chances; }

template <typename Values>
auto draw_among(const Values& values) {
  return *std::next(values.begin(),
                    static_cast<std::ptrdiff_t>(draw_between(0, values.size() - 1)));
}

std::uint64_t draw_size(const Model& model, const SearchSpace& space, Op op) {
  if (space.level == Level::kEdge && draw_one_in(25))
    return op == Op::kCalloc || draw_one_in(2) ? 0 : draw_among(space.huge_sizes());
  // A process's malloc has ways of its own for blocks of megabytes.
  const std::uint64_t doublings = space.contract.replaces_malloc && draw_one_in(4) ? 19 : 9;
  std::uint64_t size = draw_between(1, std::uint64_t{16} << draw_between(0, doublings));
  if (!model.live.empty() && draw_one_in(2)) {
    // The size of a live block, or a few tags more or less.
    const std::uint64_t known =
        std::min(draw_among(model.live).second, 64 * kKiB) + 8 * draw_between(0, 6);
    size = std::max<std::uint64_t>(known, 25) - 24;
  }
  return std::min(size, space.largest_ordinary_size());
}

Call draw_call(const Model& model, const SearchSpace& space) {
  std::vector<Op> choices;
  const auto offer = [&](Op op, std::size_t weight, bool possible) {
    if (possible && space.ops.has(op)) choices.insert(choices.end(), weight, op);
  };
  offer(Op::kMalloc, 30, true);
  offer(Op::kFree, 28, !model.live.empty());
  offer(Op::kRealloc, 20, !model.live.empty());
  offer(Op::kCalloc, 6, true);
  offer(Op::kMemalign, space.contract.shape.malloc_takes_alignment ? 24 : 6, true);
  offer(Op::kInit, 1, true);
  offer(Op::kRefuse, 3, space.level > Level::kCore);
  offer(Op::kLimit, 1, space.level > Level::kCore);
  offer(Op::kFreeNull, 1, space.level == Level::kEdge);
  offer(Op::kReallocNull, 1, space.level == Level::kEdge);
  offer(Op::kTrim, 2, true);
  offer(Op::kSleep, 5, true);
  offer(Op::kThread, 16, true);
  offer(Op::kThreadExit, 4, true);
  offer(Op::kPause, 6, true);
  offer(Op::kFork, 1, true);
  offer(Op::kForkParent, 1, true);
  offer(Op::kMark, 8, true);
  offer(Op::kRewind, 8, true);
  offer(Op::kReset, 3, true);
  offer(Op::kDestroy, 2, true);

  Call call{draw_among(choices)};
  if (info(call.op).has_slot)
    call.slot = role_of(call) == Role::kAllocates ? model.next_slot : draw_among(model.live).first;
  if (requests_memory(call)) call.size = draw_size(model, space, call.op);
  if (call.op == Op::kCalloc) call.extra = draw_between(1, 4);
  if (call.op == Op::kMemalign) call.extra = std::uint64_t{8} << draw_between(0, 9);
  if (call.op == Op::kRefuse) call.size = draw_between(1, 3);
  if (call.op == Op::kLimit) call.size = draw_between(kKiB, 64 * kKiB);
  if (call.op == Op::kSleep) call.size = std::uint64_t{16} << draw_between(0, 9);
  if (call.op == Op::kThread) call.size = draw_between(1, kMaxNamedThreads);
  if (call.op == Op::kPause) call.size = draw_between(1, std::uint64_t{4} << draw_between(0, 6));
  return call;
}

// A process's malloc has caches, which only hundreds of calls fill, send home or age.
Sequence draw_calls(const Model& model, const SearchSpace& space) {
  const Call first = draw_call(model, space);
  Sequence calls{first};
  const bool may_burst =
      first.op == Op::kFree || (first.op == Op::kMalloc && first.size < kMiB / 8);
  if (!space.contract.replaces_malloc || !may_burst || !draw_one_in(4)) return calls;
  const std::size_t count = draw_between(1, std::uint64_t{2} << draw_between(0, 8));
  if (first.op == Op::kMalloc) {
    while (calls.size() < count) calls.push_back({Op::kMalloc, calls.back().slot + 1, first.size});
  } else {
    for (auto block = model.live.upper_bound(first.slot);
         block != model.live.end() && calls.size() < count; ++block)
      calls.push_back({Op::kFree, block->first});
  }
  return calls;
}

void run_machine(const SearchSpace& space, CallSink sink) {
  rc::state::check(Model(), sink, [space](const Model& model) {
    return rc::gen::exec([space, model] {
      return std::shared_ptr<const rc::state::Command<Model, CallSink>>(
          std::make_shared<Command>(draw_calls(model, space)));
    });
  });
}

// With every setting given, RapidCheck neither reads the environment nor prints.
rc::detail::TestResult check_quietly(const std::function<void()>& property, std::uint64_t seed,
                                     int cases) {
  rc::detail::TestParams parameters;
  parameters.seed = seed;
  parameters.maxSuccess = cases;
  parameters.maxSize = kMaxCommands;
  rc::detail::TestListenerAdapter silent;
  return rc::detail::checkProperty(rc::detail::toProperty([&] { property(); }), {}, parameters,
                                   silent, {});
}

std::string complaint_about(const Outcome& outcome) {
  const std::optional<Failure>& failure = outcome.failure;
  return failure ? std::string(name_of(failure->kind)) + ": " + failure->message + "; " +
                       failure->detail
                 : "";
}

}  // namespace

void run_heap_machine(Executor& executor, Level level) {
  executor.begin({.own_checker = Checking::kAlways});
  drive_heap_machine(executor, level);
  if (const std::string complaint = complaint_about(executor.finish()); !complaint.empty())
    RC_FAIL(complaint);
}

void drive_heap_machine(Executor& executor, Level level) {
  run_machine({executor.target().contract, executor.target().contract.ops, level},
              [&](const Call& call) {
                return executor.step(call) ? "" : complaint_about(executor.finish());
              });
}

std::string find_counterexample(const std::function<void()>& property, std::uint64_t seed,
                                int cases) {
  const rc::detail::TestResult result = check_quietly(property, seed, cases);
  if (result.is<rc::detail::SuccessResult>()) return "";
  std::ostringstream text;
  rc::detail::printResultMessage(result, text);
  text << "\nwith seed " << seed;
  return text.str();
}

void generate_with_rapidcheck(const SearchSpace& space, std::uint64_t seed, unsigned count,
                              const SequenceSink& sink) {
  // The engine for schedules has better ways to choose its pauses.
  SearchSpace unpaused = space;
  unpaused.ops.remove(Op::kPause);
  bool wanted = true;
  // RapidCheck would take an exception for a counterexample, draw it again and lose its type.
  std::exception_ptr escaped;
  const auto draw_one = [&] {
    if (!wanted || escaped) return;
    try {
      Sequence calls;
      run_machine(unpaused, [&](const Call& call) {
        calls.push_back(call);
        return std::string();
      });
      wanted = sink(space.confine(calls));
    } catch (...) {
      escaped = std::current_exception();
    }
  };
  check_quietly(draw_one, seed, static_cast<int>(count));
  if (escaped) std::rethrow_exception(escaped);
}

}  // namespace heapwright
