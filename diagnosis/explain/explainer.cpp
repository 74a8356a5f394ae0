#include "diagnosis/explain/explainer.hpp"

#include <dlfcn.h>

#include <algorithm>

#include "allocator/align.hpp"
#include "diagnosis/explain/clues.hpp"
#include "diagnosis/explain/suspects.hpp"
#include "diagnosis/explain/watched_run.hpp"
#include "runtime/monitor/coverage.hpp"
#include "traces/sequence.hpp"

namespace heapwright {
namespace {

// Damage that goes away when the harness keeps to the requested bytes came from using the rest.
// Returns whether it does, and leaves the coverage of that run behind.
bool blame_usable_size_if_due(Runner& runner, const Sequence& calls, RunOptions options,
                              Failure& failure) {
  const bool is_named = failure.kind == Kind::kUsableSize;
  // A block that is too short is caught through its usable size, but that is not what is wrong.
  if (runner.target().entry.usable_size == nullptr || !options.use_usable_size ||
      !is_symptom_of_damage(failure.kind) || failure.kind == Kind::kTooShort ||
      (failure.level != Level::kCore && !is_named) || contains(calls, Op::kThreads))
    return false;
  options.use_usable_size = false;
  coverage::clear();
  if (runner.run_in_child(calls, options).failure) return false;
  failure.kind = Kind::kUsableSize;
  if (!is_named) failure.message += ", once all bytes of a block's usable size were written";
  return true;
}

// A library lies somewhere else in each process, so its addresses are given from its own start.
void make_relative_to_library(Explanation& explanation, const Target& target) {
  Dl_info library{};
  // An adapter's malloc may be called through one of the harness's, which lies in a library too.
  if (!target.contract.replaces_malloc ||
      dladdr(reinterpret_cast<void*>(target.entry.malloc), &library) == 0 ||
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

Explanation explain(Runner& runner, const ExplainJob& job) {
  Explanation result = watch_run(runner, job.calls, job.options);
  if (!result.outcome.failure) return result;
  Failure& failure = *result.outcome.failure;

  // A child's table of addresses is lost with it, so blocks are matched by their order.
  std::vector<std::size_t> reached = coverage::reached();
  if (reached.size() != result.reached.size()) reached.clear();
  if (!reached.empty() && can_be_followed(job.calls) && !is_latent(failure.kind)) {
    for (const std::size_t index : runner.in_child([&] {
           return find_suspects(runner, {job.calls, failure}, job.options, job.seconds, reached);
         }))
      result.suspects.push_back(result.reached[index]);
  }
  // The blocks that only run when the usable size is asked for are those that work it out.
  Stack usable_size;
  if (blame_usable_size_if_due(runner, job.calls, job.options, failure)) {
    for (std::size_t index = 0; index < reached.size(); ++index) {
      if (coverage::counters()[reached[index]] == 0) usable_size.push_back(result.reached[index]);
    }
  }
  add_system_clues(runner, job, result);
  make_relative_to_library(result, runner.target());
  for (const std::uint64_t block : usable_size)
    result.clues.push_back({ClueKind::kUsableSize, failure.call, "", {block}});
  return result;
}

}  // namespace heapwright
