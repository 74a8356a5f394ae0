#include <map>
#include <set>

#include "fuzz/schedules/conflict_coverage.hpp"
#include "fuzz/tests/spaces.hpp"

namespace heapwright {
namespace {

using CallsOfThreads = std::map<std::uint64_t, Sequence>;

// Reads lines as the scheduler does.
struct Reading {
  explicit Reading(const Sequence& lines) {
    std::uint64_t running = 1;
    bool pauses_next = false;
    for (const Call& line : lines) {
      if (line.op == Op::kLimit || line.op == Op::kProcessors) continue;
      if (line.op == Op::kPause) {
        pauses_next = true;
        pauses.push_back(line.size);
      } else if (line.op == Op::kThread) {
        running = line.size;
        if (!std::exchange(pauses_next, false)) paused.erase(running);
      } else {
        begin(running, line);
        if (std::exchange(pauses_next, false)) paused[running] = line;
      }
    }
  }

  void begin(std::uint64_t thread, const Call& call) {
    calls[thread].push_back(call);
    for (const auto& [other, waiting] : paused)
      is_valid = is_valid && other != thread && !is_on_one_block(call, waiting);
    if (!info(call.op).has_slot) return;
    is_valid = is_valid && live.contains(call.slot) == (role_of(call) != Role::kAllocates);
    live.insert(call.slot);
    if (frees_block(call)) live.erase(call.slot);
  }

  CallsOfThreads calls;
  std::vector<std::uint64_t> pauses;
  std::map<std::uint64_t, Call> paused;
  std::set<Slot> live;
  // Each call is on a live block or a new one, and waits for any paused call on it or its thread.
  bool is_valid = true;
};

Program draw_program(const SearchSpace& space, Random& random) {
  return random.percent(50) ? random_program(space, random) : random_race_template(space, random);
}

Schedule draw_schedule(const Program& program, Random& random) {
  Schedule schedule;
  for (std::uint64_t thread = 1; thread <= program.threads; ++thread) {
    schedule.priorities.push_back(thread);
    std::swap(schedule.priorities.back(), schedule.priorities[random.below(thread)]);
  }
  for (std::uint64_t count = random.below(4); count > 0; --count) {
    schedule.preemptions.push_back(
        {random.below(program.together.size() + 1), static_cast<std::uint32_t>(random.below(4))});
  }
  return schedule;
}

RC_GTEST_PROP(Interleaving, MakesEveryCallOnceAndInItsThreadsOrder, (std::uint64_t seed)) {
  Random random(seed);
  SearchSpace space = random_space(random);
  space.ops.remove(Op::kFork);
  const Program program = draw_program(space, random);
  CallsOfThreads expected;
  for (const auto* part : {&program.before, &program.together, &program.after}) {
    for (const auto& [thread, call] : *part) expected[thread].push_back(call);
  }
  const Reading reading(interleave(program, draw_schedule(program, random)).lines);
  RC_ASSERT(reading.calls == expected);
  RC_ASSERT(reading.is_valid && reading.paused.empty());
}

RC_GTEST_PROP(Interleaving, HasOnlyOrdinaryCallsOfTheContract, (std::uint64_t seed)) {
  Random random(seed);
  const SearchSpace space = random_space(random);
  const Program program = draw_program(space, random);
  const Interleaving run = interleave(program, draw_schedule(program, random));
  RC_ASSERT(has_only(run.lines, space.ops));
  RC_ASSERT(run.calls.size() == run.lines.size());
  for (const Call& line : run.lines) RC_ASSERT(edge_of(line, UINT64_MAX) == Edge::kNone);
}

Call on(std::uint64_t thread) { return {Op::kThread, 0, thread}; }

constexpr Call kFirst{Op::kMalloc, 0, 8};
constexpr Call kSecond{Op::kMalloc, 1, 16};
constexpr Call kFreeFirst{Op::kFree, 0};
constexpr Call kPause{Op::kPause, 0, 5};

TEST(Interleaving, PreemptsWhereAskedAndMakesACallWaitForItsBlock) {
  const Program program{{}, {}, {{2, kFirst}, {1, kSecond}, {1, kFreeFirst}}, {}};
  EXPECT_EQ(interleave(program, {{2, 1}, {{0, 5}}}).lines,
            (Sequence{on(1), on(2), kPause, kFirst, on(1), kSecond, on(2), on(1), kFreeFirst}));
  EXPECT_EQ(interleave(program, {{2, 1}, {{0, 0}}}).lines,
            (Sequence{on(1), kSecond, on(2), kFirst, on(1), kFreeFirst}));
}

TEST(Interleaving, SetsAPoolsLengthFirst) {
  Random random(1);
  const SearchSpace space = threaded_pool();
  const Program program{Call{Op::kLimit, 0, kMiB}, {}, {{2, kFirst}}, {}};
  EXPECT_EQ(interleave(program, {{1, 2}}).lines.front(), program.pool);
  EXPECT_TRUE(random_race_template(space, random).pool.has_value());
  EXPECT_EQ(render(script_of(program), space).lines.front().op, Op::kLimit);
}

RC_GTEST_PROP(Script, StaysAValidProgramUnderMutation, (std::uint64_t seed)) {
  Random random(seed);
  const SearchSpace space = random_space(random);
  Script script = random.percent(30) ? random_thread_churn(space, random)
                                     : script_of(draw_program(space, random));
  for (int round = 0; round < 6; ++round) {
    if (!script.empty() && random.percent(50)) {
      const std::size_t move = random.below(script.size());
      script =
          with_pause(script, {move, 3, random.between(move, script.size() - 1)}, space, random);
    } else if (!pauses_in(script).empty() && random.percent(50)) {
      script = mutated_in_pause(script, space, random);
    } else {
      script = mutated(script, space, random);
    }
    CallsOfThreads expected;
    for (const Move& move : script) expected[move.thread].push_back(move.call);
    const Sequence lines = render(script, space).lines;
    const Reading reading(lines);
    RC_ASSERT(reading.calls == expected);
    RC_ASSERT(reading.is_valid && reading.paused.empty());
    RC_ASSERT(reading.pauses.size() == pauses_in(script).size());
    RC_ASSERT(has_only(lines, space.ops));
  }
}

RC_GTEST_PROP(Script, IsReadBackFromItsLines, (std::uint64_t seed)) {
  Random random(seed);
  const SearchSpace space = random_space(random);
  Script script = script_of(draw_program(space, random));
  for (int round = 0; round < 3 && !script.empty(); ++round) {
    const std::size_t move = random.below(script.size());
    script = with_pause(script, {move, 3, random.between(move, script.size() - 1)}, space, random);
  }
  const Sequence lines = render(script, space).lines;
  RC_ASSERT(render(script_of(lines), space).lines == lines);
}

TEST(Script, ResumesAPausedCallAtTheEndOfItsWindow) {
  const Script script{{2, kFirst, 5, 1}, {1, kSecond}, {1, {Op::kFree, 1}}};
  EXPECT_EQ(render(script, space_without({})).lines,
            (Sequence{on(2), kPause, kFirst, on(1), kSecond, on(2), on(1), {Op::kFree, 1}}));
}

TEST(ConflictCoverage, CountsAWordOnlyIfAThreadWritesItInThisRun) {
  const Script script{{1, kFirst}, {2, kSecond}};
  const Rendering rendering = render(script, space_without({}));
  NextSteps next_steps;
  const auto conflicts = [&](Touch first, std::uint64_t second_address) {
    const std::vector<Step> steps{{64, 0x10, 8, 1, 1, 1, first},
                                  {second_address, 0x20, 8, 3, 1, 2, Touch::kLoad}};
    return conflict_coverage_of(script, rendering, steps, next_steps).features.size();
  };
  EXPECT_EQ(conflicts(Touch::kStore, 64), 1U);
  EXPECT_EQ(conflicts(Touch::kStore, 128), 0U);
  EXPECT_EQ(conflicts(Touch::kLoad, 64), 0U);
}

TEST(PauseSites, LetTheRivalComeBeforeAndAfterALoad) {
  const Script script{{1, kFirst}, {2, kSecond}};
  const std::vector<Step> steps{{64, 0x10, 8, 1, 5, 1, Touch::kAtomicLoad},
                                {64, 0x20, 8, 3, 1, 2, Touch::kAtomicStore}};
  NextSteps next_steps;
  Random random(1);
  std::vector<std::uint32_t> best_steps;
  for (const PauseSite& site :
       pause_sites_of(script, render(script, space_without({})), steps, next_steps, random)) {
    if (site.penalty > 1) continue;
    EXPECT_EQ(site.pause.move, 0U);
    EXPECT_EQ(site.pause.rival, 1U);
    best_steps.push_back(site.pause.step);
  }
  EXPECT_EQ(best_steps, (std::vector<std::uint32_t>{5, 6}));
}

}  // namespace
}  // namespace heapwright
