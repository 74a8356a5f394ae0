#include "fuzz/engines/engines.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include "fuzz/engines/schedule_engine.hpp"
#include "fuzz/sequences/codec.hpp"
#include "fuzz/sequences/composer.hpp"
#include "fuzz/sequences/library_calls.hpp"
#include "fuzz/sequences/mutator.hpp"
#include "fuzz/sequences/pool_sweeps.hpp"
#include "fuzz/sequences/sweeps.hpp"
#include "runtime/monitor/coverage.hpp"
#include "traces/sequence.hpp"

extern "C" {
int LLVMFuzzerRunDriver(int* count, char*** arguments,
                        int (*callback)(const std::uint8_t*, std::size_t));
void __sanitizer_cov_8bit_counters_init(std::uint8_t* begin, std::uint8_t* end);
}

namespace heapwright {
namespace {

constexpr std::uint64_t kBoundariesPerRandomSequence = 4;
constexpr std::uint64_t kLastRandomSequences = 1200;
constexpr std::size_t kCallsOfACheapSweep = 64;

constexpr unsigned kInputsPerThreadProgram = 200;

FuzzDriver* fuzzing_driver = nullptr;

// A repeat or a threaded phase takes as long as a hundred other inputs and raises every counter, so
// libFuzzer would keep little else. They are run on the side instead, now and then.
SearchSpace without_long_calls(SearchSpace space) {
  space.ops.remove(Op::kRepeat);
  space.ops.remove(Op::kThreads);
  return space;
}

void examine_with_repeat(FuzzDriver& driver, const SearchSpace& space, Sequence calls) {
  calls.push_back({Op::kRepeat});
  calls = space.confine(calls);
  if (!calls.empty() && calls.back().op == Op::kRepeat) driver.examine(std::move(calls));
}

int examine_input(const std::uint8_t* data, std::size_t size) {
  FuzzDriver& driver = *fuzzing_driver;
  if (!driver.has_budget()) {
    send_answer(kWorkerChannel, Searched{driver.take_progress()});
    _exit(0);
  }
  const SearchSpace& space = driver.space();
  Random& random = driver.random();
  const Sequence calls =
      without_long_calls(space).confine(decode({data, size}).value_or(Sequence{}));
  if (random.below(space.contract.is_unlimited ? 512 : 32) == 0)
    examine_with_repeat(driver, space, calls);
  if (space.ops.has(Op::kThread) && random.below(kInputsPerThreadProgram) == 0)
    explore_one_program(driver.target(), driver);
  if (space.ops.has(Op::kThreads) && !space.ops.has(Op::kPause) && random.below(10000) == 0) {
    driver.examine({{Op::kThreads, 0, random.between(2, 8), random.below(1'000'000)}});
  }
  // A library starts slowly, so most of its calls are new ones, run in batches on a used heap. An
  // input needs a run of its own only if there is coverage to tell what it is worth.
  const bool is_library = space.contract.is_unlimited;
  const bool has_feedback =
      !space.contract.isolated && (space.ops.has(Op::kPause) || coverage::block_count() > 0);
  if (is_library && random.percent(50)) driver.examine(mutate({}, space, random));
  has_feedback ? driver.examine_now(calls) : driver.examine(calls);
  // libFuzzer refuses to start if no input has any coverage.
  coverage::counters().front() |= 1;
  return 0;
}

// Those that take few calls and little memory come first, so that a slow target meets most of them.
std::vector<Sequence> boundaries_of(const SearchSpace& space) {
  std::vector<Sequence> all;
  const SequenceSink sink = [&](const Sequence& calls) {
    if (!calls.empty()) all.push_back(calls);
    return true;
  };
  sweep_pools(space, sink);
  sweep_boundaries(space, sink);
  sweep_library(space, sink);
  std::stable_partition(all.begin(), all.end(), [&](const Sequence& calls) {
    return space.level != Level::kCore ||
           (calls.size() <= kCallsOfACheapSweep && peak_live_bytes(calls) < kMiB &&
            !contains(calls, Op::kRepeat) && !contains(calls, Op::kThreads));
  });
  return all;
}

}  // namespace

Swept run_sweeps(FuzzDriver& driver, Level level, std::uint64_t first) {
  SearchSpace space = driver.space();
  space.level = level;
  const std::vector<Sequence> boundaries = boundaries_of(space);
  const std::uint64_t end =
      boundaries.size() + kLastRandomSequences / (space.contract.isolated ? 4 : 1);
  std::uint64_t next = first;
  for (; next < end && driver.has_budget(); ++next) {
    if (next < boundaries.size()) {
      // One that the turn's end cuts short begins the next turn, once.
      const bool is_complete = driver.examine(boundaries[next]).complete;
      if (!is_complete && !driver.has_budget() && next > first) break;
      if (next % kBoundariesPerRandomSequence != 0) continue;
    }
    const Sequence calls = random_sequence(space, driver.random());
    if (next >= boundaries.size() && next % 32 == 0) examine_with_repeat(driver, space, calls);
    driver.examine(calls);
  }
  driver.catch_up();
  return {next, boundaries.size(), next == end};
}

void run_libfuzzer(FuzzDriver& driver, const FuzzJob& job) {
  fuzzing_driver = &driver;
  __sanitizer_cov_8bit_counters_init(coverage::counters().data(),
                                     coverage::counters().data() + coverage::counters().size());
  // Crashes, hangs and memory are the guard's business. The power schedule is told about run
  // time, or the corpus drifts towards long, slow inputs.
  std::vector<std::string> words{"heapwright-worker",
                                 fmt::format("-seed={}", job.search.seed % INT32_MAX + 1),
                                 fmt::format("-max_len={}", kMaxInputBytes),
                                 "-verbosity=0",
                                 "-timeout=0",
                                 "-rss_limit_mb=0",
                                 "-detect_leaks=0",
                                 "-use_cmp=0",
                                 "-report_slow_units=100000",
                                 "-reload=5",
                                 "-entropic_scale_per_exec_time=1"};
  for (const char* signal :
       {"segv", "bus", "abrt", "ill", "fpe", "int", "term", "xfsz", "usr1", "usr2"}) {
    words.push_back(fmt::format("-handle_{}=0", signal));
  }
  words.insert(words.end(), job.corpora.begin(), job.corpora.end());
  std::vector<char*> pointers;
  pointers.reserve(words.size() + 1);
  for (std::string& word : words) pointers.push_back(word.data());
  pointers.push_back(nullptr);
  int count = static_cast<int>(words.size());
  char** arguments = pointers.data();
  _exit(LLVMFuzzerRunDriver(&count, &arguments, examine_input));
}

extern "C" std::size_t LLVMFuzzerCustomMutator(std::uint8_t* data, std::size_t size,
                                               std::size_t max_size, unsigned seed) {
  return mutate_input({data, max_size}, size, without_long_calls(fuzzing_driver->space()), seed);
}

extern "C" std::size_t LLVMFuzzerCustomCrossOver(const std::uint8_t* first, std::size_t first_size,
                                                 const std::uint8_t* second,
                                                 std::size_t second_size, std::uint8_t* output,
                                                 std::size_t max_size, unsigned seed) {
  return cross_over_inputs({first, first_size}, {second, second_size}, {output, max_size},
                           without_long_calls(fuzzing_driver->space()), seed);
}

}  // namespace heapwright
