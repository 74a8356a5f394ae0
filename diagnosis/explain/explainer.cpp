#include "diagnosis/explain/explainer.hpp"

#include <dlfcn.h>

#include <algorithm>

#include "allocator/align.hpp"
#include "diagnosis/explain/clues.hpp"
#include "diagnosis/explain/suspects.hpp"
#include "diagnosis/explain/tag_layout.hpp"
#include "runtime/interposers/libc_hooks.hpp"
#include "runtime/monitor/coverage.hpp"
#include "traces/sequence.hpp"

namespace heapwright {
namespace {

// The walk is linear, and runs after every call.
constexpr std::size_t kMaxCallsForTags = 5000;
constexpr std::size_t kCallsWithProvenance = 400;
constexpr std::size_t kLoggedCallsOfLongTraces = 200;

// Code that wraps with ordinary sizes too, as in adding a negative offset, means to.
void excuse_ordinary_wraps(Runner& runner, Sequence calls, const RunOptions& options) {
  const auto is_huge = [](const Call& call) {
    return requests_memory(call) && requested_bytes(call) >= kHugeSize;
  };
  if (runner.target().contract.isolated || std::none_of(calls.begin(), calls.end(), is_huge))
    return;
  for (Call& call : calls) {
    if (is_huge(call))
      call = {call.op, call.slot, 2 * kPageSize,
              info(call.op).extra == Extra::kCount ? 1 : call.extra};
  }
  excuse_wraps(true);
  runner.executor().run(calls, options);
  excuse_wraps(false);
}

class WatchedRun {
 public:
  WatchedRun(Runner& runner, std::optional<TagLayout> layout) : runner_(runner), layout_(layout) {}

  Explanation run(const Sequence& calls, const RunOptions& options, const Loads& mended) {
    Executor& executor = runner_.executor();
    excuse_ordinary_wraps(runner_, calls, options);
    // Of a long trace, only the end is worth the cost of logging.
    const std::size_t first_logged =
        calls.size() > kMaxCallsForTags ? calls.size() - kLoggedCallsOfLongTraces : 0;
    executor.log_writes_to(first_logged == 0 ? &writes_ : nullptr);
    Provenance provenance(executor, contains(calls, Op::kRepeat) ? std::nullopt : layout_,
                          calls.size() - std::min(calls.size(), kCallsWithProvenance));
    if (has_provenance(calls)) monitor.observe(&provenance);
    executor.after_each_call([&](std::size_t call) {
      provenance.after_call(call);
      if (call + 1 >= first_logged) executor.log_writes_to(&writes_);
      look_at_tags(call);
      note_wrap(call);
      take_target_output();
    });
    keep_target_output(true);
    coverage::clear();
    Explanation result{.outcome = runner_.run_here(calls, options)};
    monitor.observe(nullptr);
    if (!result.outcome.failure) return result;

    const Failure& failure = *result.outcome.failure;
    // A call that was stopped half-way leaves its tags half-written.
    if (failure.stack.size() <= 1 && failure.kind != Kind::kCrash) look_at_tags(failure.call);
    note_wrap(failure.call);
    for (const std::optional<Clue>& clue : {wrap_, bad_tag_, clue_at(failure)}) {
      if (clue) result.clues.push_back(*clue);
    }
    for (Clue& clue : provenance.clues_for(failure, mended))
      result.clues.push_back(std::move(clue));
    result.output = take_target_output();
    for (const std::size_t block : coverage::reached())
      result.reached.push_back(coverage::address_of_block(block));
    return result;
  }

 private:
  static bool has_provenance(const Sequence& calls) {
    return calls.size() <= kMaxCallsForTags && !contains(calls, Op::kThreads);
  }

  template <typename Matches>
  const LoggedWrite* last_write(Matches matches) const {
    const auto found = std::find_if(writes_.rbegin(), writes_.rend(), matches);
    return found != writes_.rend() ? &*found : nullptr;
  }

  // Tags that come right again were only misread, so the last time that they went wrong is kept.
  void look_at_tags(std::size_t call) {
    const std::optional<BadTag> bad =
        layout_ ? find_bad_tag(*layout_, runner_.executor()) : std::nullopt;
    if (!bad) bad_tag_.reset();
    if (!bad || bad_tag_) return;
    const LoggedWrite* write = last_write([&](const LoggedWrite& logged) {
      return std::any_of(bad->words.begin(), bad->words.end(), [&](std::uint64_t word) {
        return word < logged.address + logged.size && logged.address < word + layout_->word;
      });
    });
    bad_tag_ = Clue{ClueKind::kBadTag, call, bad->text, write != nullptr ? write->stack : Stack{}};
  }

  void note_wrap(std::size_t call) {
    Stack stack = take_first_wrap();
    if (!wrap_ && !stack.empty()) wrap_ = Clue{ClueKind::kWrap, call, "", std::move(stack)};
  }

  std::optional<Clue> clue_at(const Failure& failure) const {
    const auto in_failing_call = [&](const LoggedWrite& write) {
      return write.call == failure.call;
    };
    const auto hits = [&](const LoggedWrite& write) {
      return failure.address - write.address < write.size;
    };
    const auto clue = [](ClueKind kind, const LoggedWrite* write,
                         const char* text = "") -> std::optional<Clue> {
      if (write == nullptr) return std::nullopt;
      return Clue{kind, write->call, text, write->stack};
    };
    if (failure.kind == Kind::kReallocData || failure.kind == Kind::kNotZero) {
      if (!failure.stack.empty()) return Clue{ClueKind::kStopped, failure.call, "", failure.stack};
      // Whatever spoiled the byte after the copy or the clearing is to blame; failing that, they
      // are.
      const WriteKind wanted = failure.kind == Kind::kNotZero ? WriteKind::kSet : WriteKind::kCopy;
      const LoggedWrite* bulk = last_write(
          [&](const LoggedWrite& write) { return in_failing_call(write) && write.kind == wanted; });
      const LoggedWrite* spoiler = last_write(
          [&](const LoggedWrite& write) { return in_failing_call(write) && hits(write); });
      if (spoiler > bulk && (bulk != nullptr || failure.kind == Kind::kReallocData))
        return clue(ClueKind::kBadWrite, spoiler);
      return clue(ClueKind::kLastWrite, bulk,
                  failure.kind == Kind::kNotZero ? "cleared by" : "copied by");
    }
    if (const auto write = monitor.harmful_write(); write && failure.stack.size() <= 1) {
      return clue(ClueKind::kBadWrite, last_write([&](const LoggedWrite& logged) {
                    return logged.stack.front() == write->pc &&
                           write->address - logged.address < logged.size;
                  }));
    }
    if (!failure.stack.empty()) return Clue{ClueKind::kStopped, failure.call, "", failure.stack};
    if (failure.kind == Kind::kCorruption || failure.kind == Kind::kFailedRealloc)
      return clue(ClueKind::kBadWrite, last_write(hits));
    return std::nullopt;
  }

  Runner& runner_;
  std::optional<TagLayout> layout_;
  std::vector<LoggedWrite> writes_;
  std::optional<Clue> bad_tag_;
  std::optional<Clue> wrap_;
};

// Damage that goes away when the harness keeps to the requested bytes came from using the rest.
void blame_usable_size_if_due(Runner& runner, const Sequence& calls, RunOptions options,
                              Explanation& result) {
  Failure& failure = *result.outcome.failure;
  if (runner.target().entry.usable_size == nullptr || !options.use_usable_size ||
      !is_symptom_of_damage(failure.kind) || failure.kind == Kind::kUsableSize ||
      failure.level != Level::kCore || contains(calls, Op::kThreads)) {
    return;
  }
  // A block that is too short is caught through its usable size, but that is not what is wrong.
  if (failure.kind == Kind::kTooShort) return;
  options.use_usable_size = false;
  const Outcome without =
      runner.in_child([&] { return Replayed{runner.run_here(calls, options)}; }).outcome;
  if (without.failure) return;
  failure.kind = Kind::kUsableSize;
  failure.message += ", once all bytes of a block's usable size were written";
}

// A library lies somewhere else in each process, so its addresses are given from its own start.
void make_relative_to_library(Explanation& explanation, const Target& target) {
  Dl_info library{};
  if (dladdr(reinterpret_cast<void*>(target.entry.malloc), &library) == 0 ||
      address_of(library.dli_fbase) < 4 * kGiB)
    return;
  explanation.library = library.dli_fname;
  for (Clue& clue : explanation.clues) {
    std::erase_if(clue.stack, [&](std::uint64_t pc) {
      Dl_info owner{};
      return dladdr(reinterpret_cast<void*>(pc), &owner) == 0 ||
             owner.dli_fbase != library.dli_fbase;
    });
    for (std::uint64_t& pc : clue.stack) pc -= address_of(library.dli_fbase);
  }
}

}  // namespace

Explanation watch_run(Runner& runner, const Sequence& calls, const RunOptions& options,
                      const Loads& mended) {
  const std::optional<TagLayout> layout =
      calls.size() > kMaxCallsForTags || contains(calls, Op::kRepeat) ? std::nullopt
                                                                      : probe_tags(runner, calls);
  return runner.in_child([&] { return WatchedRun(runner, layout).run(calls, options, mended); },
                         true);
}

Loads loads_of(Runner& runner, const Sequence& calls, const RunOptions& options) {
  return runner.in_child([&] {
    Provenance provenance(runner.executor(), std::nullopt, SIZE_MAX);
    monitor.observe(&provenance);
    runner.run_here(calls, options);
    return provenance.loads();
  });
}

Explanation explain(Runner& runner, const ExplainJob& job) {
  const Sequence& calls = job.calls;
  const RunOptions& options = job.options;
  Explanation result = watch_run(runner, calls, options);
  if (!result.outcome.failure) return result;

  // A child's table of addresses is lost with it, so blocks are matched by their order.
  const std::vector<std::size_t> reached = coverage::reached();
  const std::vector<std::uint64_t>& addresses = result.reached;
  const Counterexample example{calls, *result.outcome.failure};
  if (addresses.size() == reached.size() && calls.size() <= kMaxCallsForTags) {
    for (const std::size_t block :
         runner.in_child([&] { return find_suspects(runner, example, options, reached); })) {
      const auto position =
          std::lower_bound(reached.begin(), reached.end(), block) - reached.begin();
      result.suspects.push_back(addresses[static_cast<std::size_t>(position)]);
    }
  }
  blame_usable_size_if_due(runner, calls, options, result);
  add_library_clues(runner, job, result);
  make_relative_to_library(result, runner.target());
  return result;
}

}  // namespace heapwright
