#include "diagnosis/experiments/trials.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>
#include <utility>

#include "diagnosis/experiments/candidates.hpp"

namespace heapwright {
namespace {

// About a tenth of a second.
constexpr std::uint64_t kStepUnit = 25'000'000;
// Before any trial, a repair's line is most of what there is to go by.
constexpr float kTrustInLinesAtFirst = 2;

// Each round gives fewer repairs more tests.
struct Round {
  std::size_t repairs;
  std::size_t of_a_kind;  // of one edit on one line
  std::size_t tests;
};
constexpr std::array<Round, 3> kRounds{{{2000, 40, 7}, {300, 4, 23}, {90, 1, kMostTests}}};

class Trials {
 public:
  Trials(PatchEvaluator& evaluator, const TestSuite& suite)
      : evaluator_(evaluator), suite_(suite) {}

  std::vector<TriedRepair> run(const Recording& recording) {
    const SiteTable& table = evaluator_.table();
    std::array queues{queue_of(changes_for(table, suite_.usage, recording), 8),
                      queue_of(insertions_for(table, suite_.usage, recording), 6),
                      queue_of(stores_that_could_help(recording), 4)};
    std::vector<TriedRepair> tried;
    // A large target has more repairs than a first pass can try. It gets a second, longer one,
    // unless the first has found what looks like the right one.
    for (const std::uint64_t effort : {1U, 3U}) {
      std::vector<Repair> survivors;
      for (Queue& queue : queues) screen(queue, effort, survivors);
      if (survivors.empty()) continue;
      sort_by_promise(survivors);
      for (const Repair& repair : survivors) tried.push_back({repair});
      for (const Round& round : kRounds)
        tried = compare(best_of(tried, round), round.tests, effort);
      if (!tried.empty() && is_flawless(tried.front())) break;
    }
    return tried;
  }

 private:
  // Repairs that wait to be tried on the counterexample, the most promising first.
  struct Queue {
    std::vector<Repair> repairs;
    std::uint64_t steps;  // for a pass
  };

  static bool is_flawless(const TriedRepair& tried) {
    return !tried.repair.inserts() && tried.mended == 1 && tried.broken + tried.changed == 0 &&
           tried.left + tried.fails_later + tried.disordered == 0 && tried.flattened <= 1 &&
           !tried.decides_nothing;
  }

  float suspicion_of(const Repair& repair) const { return suite_.suspicion[repair.site]; }

  float promise_of(const TriedRepair& tried, float trust_in_line) const {
    Features line;
    line[Feature::kSuspicion] = suspicion_of(tried.repair);
    line[Feature::kInTellingCalls] = suite_.in_telling_calls[tried.repair.site];
    return tried.features().score() + trust_in_line * line.score();
  }

  void sort_by_promise(std::vector<Repair>& repairs) const {
    std::vector<std::pair<float, Repair>> weighed;
    weighed.reserve(repairs.size());
    for (const Repair& repair : repairs) {
      const TriedRepair untried{repair, shape_of(repair, evaluator_.table(), suite_.level), 1};
      weighed.emplace_back(promise_of(untried, kTrustInLinesAtFirst), repair);
    }
    const auto weight_in = &std::pair<float, Repair>::first;
    std::ranges::stable_sort(weighed, std::greater(), weight_in);
    // A line's chance is shared between all of its repairs.
    std::map<std::pair<std::uint32_t, std::uint32_t>, float> counts;
    for (auto& [weight, repair] : weighed) {
      const Site& site = evaluator_.table().sites[repair.site];
      weight -= std::log(++counts[{site.function, site.line}]);
    }
    std::ranges::stable_sort(weighed, std::greater(), weight_in);
    for (std::size_t index = 0; index < repairs.size(); ++index)
      repairs[index] = weighed[index].second;
  }

  enum class Result : std::uint8_t { kNotTried, kFails, kMends };

  std::vector<Result> which_mend(const Test& test, const std::vector<Repair>& repairs,
                                 std::uint64_t steps) {
    const RunOptions options = evaluator_.options;
    if (!suite_.needs_checker) evaluator_.options.own_checker = Checking::kNever;
    std::vector<Result> results =
        evaluator_.for_each<Result>(repairs.size(), steps, [&](std::size_t index) {
          return evaluator_.observe(test, repairs[index]).conduct.passed ? Result::kMends
                                                                         : Result::kFails;
        });
    evaluator_.options = options;
    return results;
  }

  Queue queue_of(std::vector<Repair> repairs, std::uint64_t units) const {
    std::erase_if(repairs, [&](const Repair& repair) { return suspicion_of(repair) == 0; });
    sort_by_promise(repairs);
    return {std::move(repairs), units * kStepUnit};
  }

  void screen(Queue& queue, std::uint64_t effort, std::vector<Repair>& survivors) {
    const std::vector<Result> results =
        which_mend(suite_.tests.front(), queue.repairs, effort * queue.steps);
    std::size_t done = 0;
    for (std::size_t index = 0; index < results.size(); ++index) {
      if (results[index] == Result::kMends) survivors.push_back(queue.repairs[index]);
      if (results[index] != Result::kNotTried) done = index + 1;
    }
    queue.repairs.erase(queue.repairs.begin(),
                        queue.repairs.begin() + static_cast<std::ptrdiff_t>(done));
  }

  std::vector<Repair> stores_that_could_help(const Recording& recording) {
    const std::vector<MissingStores> groups = missing_stores_for(evaluator_.table(), recording);
    std::vector<Repair> patches;
    patches.reserve(groups.size());
    for (const MissingStores& group : groups) patches.push_back(group.patch);
    // A patch comes just before the load, and so too late for the rules.
    const std::optional<Failure> of_a_breach = std::exchange(evaluator_.failure_of_a_breach, {});
    const std::vector<Result> results = which_mend(suite_.counterexample, patches, 2 * kStepUnit);
    evaluator_.failure_of_a_breach = of_a_breach;
    std::set<std::tuple<SiteId, Operator, std::array<Operand, 4>>> known;
    std::vector<Repair> stores;
    for (std::size_t index = 0; index < groups.size(); ++index) {
      if (results[index] != Result::kMends) continue;
      for (const Repair& store : groups[index].stores) {
        if (known.emplace(store.site, store.op, store.operands).second) stores.push_back(store);
      }
    }
    return stores;
  }

  // Each line keeps only its best repairs of a kind, so that it cannot crowd the other lines out.
  std::vector<Repair> best_of(const std::vector<TriedRepair>& tried, const Round& round) const {
    std::map<std::tuple<std::uint32_t, std::uint32_t, Edit, Operator, bool>, std::size_t> counts;
    std::vector<Repair> best;
    for (const TriedRepair& each : tried) {
      const Site& site = evaluator_.table().sites[each.repair.site];
      // A store of a whole word has many rivals, and one that only sets a bit has few.
      const Operator op = each.repair.edit == Edit::kStore ? each.repair.op : Operator::kRight;
      if (best.size() < round.repairs &&
          ++counts[{site.function, site.line, each.repair.edit, op, each.repair.is_in_macro}] <=
              round.of_a_kind)
        best.push_back(each.repair);
    }
    return best;
  }

  std::vector<TriedRepair> compare(const std::vector<Repair>& repairs, std::size_t tests,
                                   std::uint64_t effort) {
    std::vector<TriedRepair> tried =
        judge_repairs(evaluator_, suite_, repairs, tests, (4 + effort) * kStepUnit);
    const auto promise = [&](const TriedRepair& each) { return promise_of(each, kBesideARepair); };
    std::ranges::stable_sort(tried, std::greater(), promise);
    return tried;
  }

  PatchEvaluator& evaluator_;
  const TestSuite& suite_;
};

}  // namespace

std::vector<TriedRepair> find_repairs(PatchEvaluator& evaluator, const TestSuite& suite,
                                      const Recording& recording) {
  return Trials(evaluator, suite).run(recording);
}

}  // namespace heapwright
