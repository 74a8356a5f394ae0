#include "fuzz/engines/engines.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <bit>

#include "fuzz/sequences/codec.hpp"
#include "fuzz/sequences/composer.hpp"
#include "fuzz/sequences/mutator.hpp"
#include "fuzz/sequences/sweeps.hpp"
#include "support/files.hpp"
#include "support/process.hpp"

extern "C" {
int LLVMFuzzerRunDriver(int* count, char*** arguments,
                        int (*callback)(const std::uint8_t*, std::size_t));
void __sanitizer_cov_8bit_counters_init(std::uint8_t* begin, std::uint8_t* end);
}

namespace heapwright {
namespace {

constexpr std::uint64_t kBoundariesPerRandomSequence = 4;
constexpr std::uint64_t kLastRandomSequences = 1200;
constexpr unsigned kInputsPerThreadProgram = 200;
constexpr std::size_t kCallsOfAShortInput = 40;

struct Input {
  Bytes bytes;
  fs::path file;
};

// Inputs of one length are in the order of their names.
std::deque<Input> shortest_first(const fs::path& folder) {
  std::deque<Input> inputs;
  for (const fs::path& file : files_in(folder)) {
    const std::string bytes = read_file(file);
    inputs.push_back({{bytes.begin(), bytes.end()}, file});
  }
  std::ranges::stable_sort(inputs, {}, [](const Input& input) { return input.bytes.size(); });
  return inputs;
}

struct FuzzSession {
  FuzzDriver& driver;
  ScheduleEngine& schedules;
  SearchSpace space;  // of libFuzzer's inputs
  // libFuzzer would read a folder in the file system's order, so it gets these as mutations.
  std::deque<Input> seeds;
  bool is_timed;

  // libFuzzer's corpus drifts towards long inputs. With a time limit, its power schedule counters
  // that by their run time. Without one, a long input is run with a chance that falls with length.
  bool skips(const Sequence& calls) const {
    return !is_timed && seeds.empty() &&
           driver.random().below(std::min(calls.size() + 1, 8 * kCallsOfAShortInput)) >=
               kCallsOfAShortInput;
  }

  std::size_t take_seed(std::span<std::uint8_t> buffer) {
    const Bytes bytes = std::move(seeds.front().bytes);
    seeds.pop_front();
    const std::size_t size = std::min(bytes.size(), buffer.size());
    std::copy_n(bytes.begin(), size, buffer.begin());
    return size;
  }
};

// libFuzzer's callbacks take no context.
FuzzSession* session = nullptr;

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
  FuzzDriver& driver = session->driver;
  if (!driver.has_budget()) {
    send(kWorkerChannel, Searched{driver.take_progress()});
    _exit(0);
  }
  const SearchSpace& space = driver.space();
  Random& random = driver.random();
  const Sequence calls = session->space.confine(decode({data, size}).value_or(Sequence{}));
  if (session->skips(calls)) return 0;
  if (random.below(space.contract.keeps_caches ? 512 : 32) == 0)
    examine_with_repeat(driver, space, calls);
  if (space.ops.has(Op::kThread) && random.below(kInputsPerThreadProgram) == 0)
    session->schedules.explore();
  if (space.ops.has(Op::kThreads) && !space.ops.has(Op::kPause) && random.below(10000) == 0) {
    driver.examine({{Op::kThreads, 0, random.between(2, 8), random.below(1'000'000)}});
  }
  // A target that starts slowly gets most of its calls as new ones, in batches on a used heap. An
  // input needs a run of its own only if there is coverage to tell what it is worth.
  const bool has_feedback = !(space.contract.isolated && space.contract.keeps_caches) &&
                            (space.ops.has(Op::kPause) || coverage::block_count() > 0);
  if (starts_slowly(space.contract) && random.percent(50))
    driver.examine(mutate({}, space, random));
  has_feedback ? driver.examine_now(calls) : driver.examine(calls);
  // libFuzzer refuses to start if no input has any coverage.
  coverage::counters().front() |= 1;
  return 0;
}

}  // namespace

Swept run_sweeps(FuzzDriver& driver, Level level, std::uint64_t first) {
  SearchSpace space = driver.space();
  space.level = level;
  const std::vector<Sequence> boundaries = sweeps_of(space);
  const std::uint64_t end =
      boundaries.size() + kLastRandomSequences / (space.contract.isolated ? 4 : 1);
  std::uint64_t next = first;
  std::vector<std::uint64_t> cut_short;
  for (; next < end && driver.has_budget(); ++next) {
    if (next < boundaries.size()) {
      // A sweep that the end of the turn cuts short is run again in the next turn. If it takes all
      // of that too, it must not hold up the rest.
      const bool is_cut = !driver.examine(boundaries[next]).complete && guard::past_deadline();
      if (is_cut && next > first) break;
      if (is_cut) cut_short.push_back(next);
      if (next % kBoundariesPerRandomSequence != 0) continue;
    }
    const Sequence calls = random_sequence(space, driver.random());
    if (next >= boundaries.size() && next % 32 == 0) examine_with_repeat(driver, space, calls);
    driver.examine(calls);
  }
  driver.catch_up();
  return {next, boundaries.size(), next == end, cut_short};
}

void run_libfuzzer(FuzzDriver& driver, ScheduleEngine& schedules, const FuzzJob& job) {
  driver.start(job.search);
  schedules.keep_schedules_in(job.schedules);
  FuzzSession own{driver, schedules, without_long_calls(driver.space()), shortest_first(job.seeds),
                  job.search.is_timed()};
  session = &own;
  __sanitizer_cov_8bit_counters_init(coverage::counters().data(),
                                     coverage::counters().data() + coverage::counters().size());
  // Crashes, hangs and memory are the guard's business.
  std::vector<std::string> words{
      "heapwright-worker", fmt::format("-seed={}", job.search.seed % INT32_MAX + 1),
      fmt::format("-max_len={}", kMaxInputBytes), "-verbosity=0", "-timeout=0", "-rss_limit_mb=0",
      "-detect_leaks=0", "-use_cmp=0", "-report_slow_units=100000", "-reload=5",
      // It searches its list of rare features for each that a run has.
      "-entropic_feature_frequency_threshold=4",
      fmt::format("-entropic_scale_per_exec_time={:d}", own.is_timed)};
  for (const char* signal :
       {"segv", "bus", "abrt", "ill", "fpe", "int", "term", "xfsz", "usr1", "usr2"}) {
    words.push_back(fmt::format("-handle_{}=0", signal));
  }
  if (!job.corpus.empty()) words.push_back(job.corpus);
  std::vector<char*> pointers = pointers_to(words);
  int count = static_cast<int>(words.size());
  char** arguments = pointers.data();
  _exit(LLVMFuzzerRunDriver(&count, &arguments, examine_input));
}

void minimise_corpus(Runner& runner, const std::string& folder) {
  const SearchSpace space{runner.target().contract};
  // For each block, a bit for each order of magnitude of the times that it ran.
  std::vector<unsigned> seen(coverage::counters().size());
  for (const auto& [bytes, file] : shortest_first(folder)) {
    const std::optional<Sequence> calls = decode(bytes);
    // A file in another format may be the user's own, so it stays.
    if (!calls) continue;
    coverage::clear();
    runner.run(space.confine(*calls), {Checking::kNever, true, 4});
    bool adds_coverage = false;
    for (const std::size_t block : coverage::reached()) {
      const unsigned magnitude = std::bit_floor(coverage::counters()[block]);
      adds_coverage = adds_coverage || (seen[block] & magnitude) == 0;
      seen[block] |= magnitude;
    }
    if (!adds_coverage) fs::remove(file);
  }
}

extern "C" std::size_t LLVMFuzzerCustomMutator(std::uint8_t* data, std::size_t size,
                                               std::size_t max_size, unsigned seed) {
  if (!session->seeds.empty()) return session->take_seed({data, max_size});
  return mutate_input({data, max_size}, size, session->space, seed);
}

extern "C" std::size_t LLVMFuzzerCustomCrossOver(const std::uint8_t* first, std::size_t first_size,
                                                 const std::uint8_t* second,
                                                 std::size_t second_size, std::uint8_t* output,
                                                 std::size_t max_size, unsigned seed) {
  if (!session->seeds.empty()) return session->take_seed({output, max_size});
  return cross_over_inputs({first, first_size}, {second, second_size}, {output, max_size},
                           session->space, seed);
}

}  // namespace heapwright
