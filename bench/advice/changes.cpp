#include "bench/advice/changes.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "bench/advice/estimates.hpp"
#include "bench/advice/yardstick.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

// A design stands for the allocator's placement on a trace where it has no more than this
// advantage in utilisation.
constexpr double kLargestAdvantage = 1.1;
// Counts of visited blocks differ by less than this between allocators that search alike.
constexpr double kLongerSearch = 2;
// A trace is named for a change that saves this share of its heap or of its time.
constexpr double kNotableSaving = 0.02;
// Blocks only gather at the two ends of a growth step that holds many of them.
constexpr std::uint64_t kLeastChunkWithTwoEnds = 4 * kKiB;
constexpr std::array<std::uint64_t, 4> kLargeBlockSizes{32, 96, 256, 1024};

// Of one trace.
struct Effect {
  std::optional<double> util{};  // none if it stays as it is
  double share_of_time = 1;
};

class Adviser {
 public:
  Adviser(const std::vector<TraceAccount>& traces, const Scorer& scorer)
      : traces_(traces),
        scorer_(scorer),
        yardstick_(traces),
        nearest_(yardstick_.nearest()),
        nearest_utils_(yardstick_.utilisations(nearest_)) {}

  std::vector<Change> changes() {
    std::vector<Change> all{resize_in_place(), grow_less(), cut_from_back(), sort_into_classes()};
    add_changes_of_reuse(all);
    add_changes_of_blocks(all);
    const std::optional<double> util = scorer_(results_of(traces_)).util;
    std::erase_if(all, [&](const Change& change) {
      return change.traces.empty() || (change.util <= util && change.speedup <= 1);
    });
    std::ranges::stable_sort(all, std::greater{}, [](const Change& change) {
      return std::tuple(change.points, change.util, change.speedup);
    });
    return all;
  }

 private:
  template <typename EffectOn>
  Change evaluate(Change change, EffectOn effect_on) const {
    std::vector<TraceResult> results = results_of(traces_);
    const double points = points_of(scorer_(results));
    std::vector<std::pair<double, std::string>> savings;
    double work = 0;
    double work_left = 0;
    for (std::size_t index = 0; index < results.size(); ++index) {
      const Effect effect = effect_on(index, traces_[index].profile);
      TraceResult& result = results[index];
      double saving = 1 - effect.share_of_time;
      if (effect.util) saving = std::max(saving, 1 - *result.util / *effect.util);
      if (saving >= kNotableSaving) savings.emplace_back(saving, result.name);
      if (effect.util) result.util = effect.util;
      if (result.secs) *result.secs *= effect.share_of_time;
      const double own_work = work_of(traces_[index].profile);
      work += own_work;
      work_left += own_work * effect.share_of_time;
    }
    const Score score = scorer_(results);
    change.points = points_of(score) - points;
    change.util = score.util;
    change.speedup = work_left > 0 ? work / work_left : 1;
    std::ranges::stable_sort(savings, std::greater{}, &decltype(savings)::value_type::first);
    for (const auto& [saving, name] : savings) change.traces.push_back(name);
    return change;
  }

  bool is_comparable(std::size_t index) const {
    return nearest_utils_[index] && traces_[index].profile.peak && own_util(index) > 0;
  }
  double own_util(std::size_t index) const { return *traces_[index].result.util; }

  std::optional<double> by_analogy(std::size_t index, const Utilisations& changed) const {
    if (!is_comparable(index) || !changed[index]) return std::nullopt;
    return util_by_analogy(own_util(index), *nearest_utils_[index], *changed[index]);
  }

  // Placement is only comparable between like heaps, and at most saves the growth for holes that
  // were of no use. Without that bound, a design's luck with realloc would count as a gain.
  std::optional<double> by_placement(std::size_t index, const Utilisations& changed) const {
    const std::optional<double> util = by_analogy(index, changed);
    if (!util || *nearest_utils_[index] > own_util(index) * kLargestAdvantage) return std::nullopt;
    const TraceProfile& profile = traces_[index].profile;
    const std::uint64_t avoidable =
        profile.grown_for(GrowthReason::kScattered) + profile.grown_for(GrowthReason::kPassedOver);
    return std::min(*util, util_without(own_util(index), profile.outcome.heap_bytes, avoidable));
  }

  // The design wastes nothing in these ways, so the allocator is not expected to overtake it.
  Effect by_counts(std::size_t index, std::uint64_t bytes, std::uint64_t saved,
                   const Utilisations& design) const {
    if (!is_comparable(index) || !design[index]) return {};
    const double own = own_util(index);
    return {std::max(own, std::min(*design[index], util_without(own, bytes, saved)))};
  }

  std::string basis_in(const Policies& changed) const {
    return fmt::format("{} against {}", changed.name(), nearest_.name());
  }

  Change resize_in_place() {
    Policies changed = nearest_;
    changed.realloc = "in-place";
    const Utilisations& utils = yardstick_.utilisations(changed);
    return evaluate(
        {"realloc-in-place",
         "Let realloc keep a block where it is: take in a free neighbour, and at the heap's end "
         "grow the heap by what is missing.",
         basis_in(changed)},
        [&](std::size_t index, const TraceProfile& profile) {
          const Copying& copying = profile.copying;
          if (copying.needless_moves == 0 && profile.grown_for(GrowthReason::kMovedBlock) == 0)
            return Effect{};
          return Effect{by_analogy(index, utils),
                        share_of_time(profile, 1, copying.needless_bytes)};
        });
  }

  Change grow_less() {
    Policies changed = nearest_;
    changed.chunk = 0;
    const Utilisations& utils = yardstick_.utilisations(changed);
    return evaluate(
        {"smaller-growth",
         fmt::format("Grow the heap only by what is missing. It starts with {}, and grows by {} or "
                     "more at a time.",
                     bytes_text(traces_.front().profile.first_size), bytes_text(nearest_.chunk)),
         "the growth that was never used, up to the utilisation of " + changed.name()},
        [&](std::size_t index, const TraceProfile& profile) {
          return by_counts(index, profile.outcome.heap_bytes,
                           profile.grown_for(GrowthReason::kStep), utils);
        });
  }

  Change cut_from_back() {
    std::vector<Change> tried;
    for (const std::uint64_t size : kLargeBlockSizes) {
      Policies changed = nearest_;
      changed.back = size;
      changed.chunk = std::max(changed.chunk, kLeastChunkWithTwoEnds);
      const Utilisations& utils = yardstick_.utilisations(changed);
      tried.push_back(evaluate(
          {"large-from-back",
           fmt::format("Cut blocks of {} bytes or more from the back of a free block and smaller "
                       "ones from its front, so that the holes of each kind can merge.{}",
                       size,
                       changed.chunk == nearest_.chunk
                           ? ""
                           : fmt::format(" For that, grow the heap by {} or more at a time.",
                                         bytes_text(changed.chunk))),
           basis_in(changed)},
          [&](std::size_t index, const TraceProfile& /*profile*/) {
            return Effect{by_placement(index, utils)};
          }));
    }
    return std::ranges::max(tried, {}, &Change::util);
  }

  // Steps go with the blocks that are visited.
  Change sort_into_classes() {
    Policies changed = nearest_;
    changed.design = kClassesDesign;
    const Utilisations& utils = yardstick_.utilisations(changed);
    const std::vector<std::uint64_t> visited = yardstick_.visited_blocks(changed);
    return evaluate(
        {"size-classes",
         "Keep free blocks in lists by size, with narrow classes, so that a call visits few blocks "
         "and takes one that fits closely.",
         fmt::format("the heap and the visited blocks of {}", changed.name())},
        [&](std::size_t index, const TraceProfile& profile) {
          const auto own = static_cast<double>(profile.searches.blocks + profile.frees.blocks);
          const auto theirs = static_cast<double>(visited[index]);
          const bool is_longer = theirs > 0 && own >= kLongerSearch * theirs;
          return Effect{by_placement(index, utils),
                        is_longer ? share_of_time(profile, theirs / own, 0) : 1};
        });
  }

  std::string basis_in_counts(const char* what) const {
    return fmt::format("{}, up to the utilisation of {}", what, nearest_.name());
  }

  void add_changes_of_reuse(std::vector<Change>& all) const {
    const auto add = [&](const char* name, GrowthReason reason, const char* advice) {
      all.push_back(evaluate({name, advice, basis_in_counts("the growth for that reason")},
                             [&](std::size_t index, const TraceProfile& profile) {
                               return by_counts(index, profile.outcome.heap_bytes,
                                                profile.grown_for(reason), nearest_utils_);
                             }));
    };
    add("merge-neighbours", GrowthReason::kUnmerged,
        "Merge free neighbours, at the latest before the heap grows.");
    add("search-further", GrowthReason::kPassedOver,
        "Search all free blocks that may fit before the heap grows, those of larger classes too.");
    add("reuse-memory", GrowthReason::kUnusedGap,
        "Use freed memory again before the heap grows: keep track of it, and merge neighbours.");
  }

  void add_changes_of_blocks(std::vector<Change>& all) const {
    const auto add = [&](const char* name, std::uint64_t PeakBytes::*part, const char* advice) {
      all.push_back(evaluate({name, advice, basis_in_counts("those bytes at the peak")},
                             [&](std::size_t index, const TraceProfile& profile) {
                               if (!profile.peak) return Effect{};
                               return by_counts(index, profile.peak->in_blocks(),
                                                *profile.peak.*part, nearest_utils_);
                             }));
    };
    add("round-less", &PeakBytes::rounding,
        "Make a block no larger than its request, its tags and the alignment need.");
    add("split-blocks", &PeakBytes::remainders,
        "Split off what a request leaves of a block whenever that can be a block.");
    add("drop-footers", &PeakBytes::footers,
        "Leave the footer out of used blocks: a bit in the next header can say that they are "
        "used.");
  }

  const std::vector<TraceAccount>& traces_;
  const Scorer& scorer_;
  Yardstick yardstick_;
  Policies nearest_;
  const Utilisations& nearest_utils_;
};

}  // namespace

std::vector<TraceResult> results_of(const std::vector<TraceAccount>& traces) {
  std::vector<TraceResult> results;
  results.reserve(traces.size());
  for (const TraceAccount& trace : traces) results.push_back(trace.result);
  return results;
}

double points_of(const Score& score) {
  return score.util_points.value_or(0) + score.throughput_points.value_or(0);
}

std::vector<Change> changes_for(const std::vector<TraceAccount>& traces, const Scorer& scorer) {
  return Adviser(traces, scorer).changes();
}

}  // namespace heapwright
