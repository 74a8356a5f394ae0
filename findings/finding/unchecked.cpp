#include "findings/finding/unchecked.hpp"

#include <fmt/format.h>

#include "support/text.hpp"

namespace heapwright {
namespace {

// Joins the texts whose conditions hold.
std::string those_of(std::initializer_list<std::pair<bool, std::string>> parts) {
  Words texts;
  for (const auto& [holds, text] : parts) {
    if (holds) texts.push_back(text);
  }
  return fmt::format("{}", fmt::join(texts, "; "));
}

std::string unchecked_threads(const Contract& contract) {
  const OpSet ops = contract.ops;
  if (!ops.has(Op::kThread) && !ops.has(Op::kThreads)) return "threads";
  return those_of({{!ops.has(Op::kPause), "races inside a call, but for those that luck brings"},
                   {ops.has(Op::kPause) && !contract.race_free, "data races that do no harm"},
                   {!contract.survives_fork, "fork"}});
}

std::string unchecked_calls(const Contract& contract) {
  const bool varies_pools = contract.has_pool() && contract.min_pool < contract.heap_limit;
  return those_of(
      {{contract.single_init && !contract.replaces_malloc, "a second init"},
       {contract.no_zero_size, "size 0"},
       {contract.no_null_block, "NULL for a block"},
       {contract.max_request < contract.heap_limit,
        "NULL for a request of over " + bytes_text(contract.max_request)},
       {contract.max_blocks != UINT64_MAX,
        fmt::format("NULL with {} live", counted(contract.max_blocks, "block"))},
       {varies_pools && contract.pool_alignment > 1, "a pool at an odd address"},
       {varies_pools && contract.min_pool > 0, "a pool of under " + bytes_text(contract.min_pool)},
       {varies_pools, "a pool of over " + bytes_text(contract.heap_limit)},
       {!contract.has_fixed_size() && !contract.is_unlimited,
        "a heap of over " + bytes_text(contract.heap_limit)},
       {!contract.has_pool() && !contract.ops.has(Op::kRefuse), "a refused request for memory"}});
}

std::string unchecked_oracles(const Subject& subject) {
  const Contract& contract = subject.contract;
  const bool is_own_data = contract.is_unlimited && contract.is_bounded;
  const bool is_plain =
      !subject.library.empty() && subject.branches.empty() && !contract.ops.has(Op::kPause);
  return those_of({{contract.alignment == 1 && !contract.shape.malloc_takes_alignment, "alignment"},
                   {is_plain, "stray accesses that harm no block, since it is not instrumented"},
                   {is_own_data, "leaks within its fixed heap"},
                   {!is_own_data && contract.keeps_caches, "leaks that are too slow for a cache"},
                   {!contract.sets_errno, "errno, which --strict checks"}});
}

}  // namespace

Words unchecked_in(const Subject& subject) {
  Words lines{unchecked_threads(subject.contract), unchecked_calls(subject.contract),
              unchecked_oracles(subject)};
  std::erase(lines, "");
  return lines;
}

std::string unchecked_by(const Tally& tally, Level level) {
  Words engines;
  for (std::size_t index = 0; index < kEngineNames.size(); ++index) {
    const auto engine = static_cast<Engine>(index);
    // Whether a target gets schedules is up to its contract.
    if (engine != Engine::kSchedules && !tally.engines.contains(engine))
      engines.emplace_back(name_of(engine));
  }
  return those_of(
      {{level == Level::kCore, "a full heap (level exhaustion)"},
       {level < Level::kEdge, "NULL, size 0 and huge sizes (level edge)"},
       {!engines.empty(), fmt::format("what these engines find: {}", fmt::join(engines, ", "))}});
}

}  // namespace heapwright
