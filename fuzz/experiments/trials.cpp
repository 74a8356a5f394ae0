#include "fuzz/experiments/trials.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <map>
#include <set>

#include "fuzz/experiments/candidates.hpp"
#include "fuzz/experiments/weights.hpp"

namespace heapwright {
namespace {

// About a tenth of a second.
constexpr std::uint64_t kStepUnit = 25'000'000;
constexpr std::size_t kMostTests = 96;

// Each round gives fewer repairs more tests.
struct Round {
  std::size_t repairs;
  std::size_t of_a_line;
  std::size_t tests;
};
constexpr std::array<Round, 3> kRounds{{{1500, 120, 7}, {200, 10, 21}, {60, 3, kMostTests}}};

struct Trial {
  std::size_t tests = 0;
  std::size_t reach = 0;
  std::array<Conduct, kMostTests> conduct{};
};

class Trials {
 public:
  Trials(Laboratory& laboratory, const Survey& survey) : laboratory_(laboratory), survey_(survey) {}

  std::vector<TriedRepair> run(const Recording& recording) {
    const SiteTable& table = laboratory_.table();
    screen(changes_for(table, survey_.usage, recording), 8 * kStepUnit);
    screen(insertions_for(table, survey_.usage, recording), 4 * kStepUnit);
    screen(stores_that_could_help(recording), 2 * kStepUnit);
    std::vector<TriedRepair> tried;
    sort_by_promise(survivors_);
    for (const Repair& repair : survivors_) tried.push_back({repair});
    for (const Round& round : kRounds) tried = compare(best_of(tried, round), round.tests);
    return tried;
  }

 private:
  float suspicion_of(const Repair& repair) const { return survey_.suspicion[repair.site]; }

  void sort_by_promise(std::vector<Repair>& repairs) const {
    const auto promise = [&](const Repair& repair) {
      return weights::of(repair.edit) + 4 * weights::kSuspicion * suspicion_of(repair);
    };
    std::stable_sort(repairs.begin(), repairs.end(), [&](const Repair& one, const Repair& other) {
      return promise(one) > promise(other);
    });
  }

  std::vector<char> which_mend(const std::vector<Repair>& repairs, std::uint64_t steps) {
    return laboratory_.for_each<char>(repairs.size(), steps, [&](std::size_t index) {
      return laboratory_.observe(survey_.tests.front(), repairs[index]).conduct.passed;
    });
  }

  void screen(std::vector<Repair> repairs, std::uint64_t steps) {
    std::erase_if(repairs, [&](const Repair& repair) { return suspicion_of(repair) == 0; });
    sort_by_promise(repairs);
    const std::vector<char> mends = which_mend(repairs, steps);
    for (std::size_t index = 0; index < repairs.size(); ++index) {
      if (mends[index] != 0) survivors_.push_back(repairs[index]);
    }
  }

  std::vector<Repair> stores_that_could_help(const Recording& recording) {
    const std::vector<MissingStores> groups = missing_stores_for(laboratory_.table(), recording);
    std::vector<Repair> patches;
    patches.reserve(groups.size());
    for (const MissingStores& group : groups) patches.push_back(group.patch);
    const std::vector<char> mends = which_mend(patches, 2 * kStepUnit);
    std::set<std::tuple<SiteId, Operator, std::array<Operand, 4>>> known;
    std::vector<Repair> stores;
    for (std::size_t index = 0; index < groups.size(); ++index) {
      if (mends[index] == 0) continue;
      for (const Repair& store : groups[index].stores) {
        if (known.emplace(store.site, store.op, store.operands).second) stores.push_back(store);
      }
    }
    return stores;
  }

  // No line may crowd the others out.
  std::vector<Repair> best_of(const std::vector<TriedRepair>& tried, const Round& round) const {
    std::map<std::pair<std::uint32_t, std::uint32_t>, std::size_t> counts;
    std::vector<Repair> best;
    for (const TriedRepair& each : tried) {
      const Site& site = laboratory_.table().sites[each.repair.site];
      if (best.size() < round.repairs && ++counts[{site.function, site.line}] <= round.of_a_line)
        best.push_back(each.repair);
    }
    return best;
  }

  Trial try_on_tests(const Repair& repair, std::size_t tests) {
    Trial trial{std::min(tests, survey_.tests.size())};
    std::vector<std::uint8_t> reached(laboratory_.table().sites.size());
    for (std::size_t index = 0; index < trial.tests; ++index) {
      const Observation seen = laboratory_.observe(survey_.tests[index], repair);
      trial.conduct[index] = seen.conduct;
      for (std::size_t site = 0; site < reached.size(); ++site) reached[site] |= seen.reached[site];
    }
    for (const std::uint8_t ways : reached)
      trial.reach += static_cast<std::size_t>(std::popcount(ways));
    return trial;
  }

  // For each test, the fewest NULLs and the smallest heap with which it passed.
  std::vector<Conduct> best_conduct(const std::vector<Trial>& trials) const {
    std::vector<Conduct> best;
    for (std::size_t index = 0; index < std::min(survey_.tests.size(), kMostTests); ++index) {
      Conduct& tightest = best.emplace_back(survey_.tests[index].conduct);
      if (tightest.passed) continue;
      for (const Trial& trial : trials) {
        const Conduct& conduct = trial.conduct[index];
        if (conduct.passed &&
            (!tightest.passed || std::pair(conduct.nulls, conduct.footprint) <
                                     std::pair(tightest.nulls, tightest.footprint)))
          tightest = conduct;
      }
    }
    return best;
  }

  TriedRepair judge(const Repair& repair, const Trial& trial,
                    const std::vector<Conduct>& best) const {
    TriedRepair tried{repair};
    float failing = 0;
    float passing = 0;
    for (std::size_t index = 0; index < trial.tests; ++index) {
      const Conduct& before = survey_.tests[index].conduct;
      const Conduct& after = trial.conduct[index];
      ++(before.failed ? failing : passing);
      if (before.failed && after.passed) ++tried.mended;
      if (before.passed && !after.passed) ++tried.broken;
      if (!after.passed) continue;
      if (before.passed && after.addresses != before.addresses) ++tried.changed;
      if (after.nulls > best[index].nulls) ++tried.refusing;
      if (after.footprint > best[index].footprint)
        tried.wasted +=
            1 - static_cast<float>(best[index].footprint) / static_cast<float>(after.footprint);
    }
    tried.mended /= failing;
    for (float* share : {&tried.broken, &tried.changed}) *share /= std::max(passing, 1.0F);
    for (float* share : {&tried.refusing, &tried.wasted}) *share /= failing + passing;
    return tried;
  }

  std::vector<TriedRepair> compare(const std::vector<Repair>& repairs, std::size_t tests) {
    const std::vector<Trial> trials = laboratory_.for_each<Trial>(
        repairs.size(), 4 * kStepUnit,
        [&](std::size_t index) { return try_on_tests(repairs[index], tests); });
    const std::vector<Conduct> best = best_conduct(trials);
    std::size_t widest = 1;
    for (const Trial& trial : trials) widest = std::max(widest, trial.reach);
    std::vector<TriedRepair> tried;
    for (std::size_t index = 0; index < repairs.size(); ++index) {
      if (trials[index].tests == 0) continue;
      tried.push_back(judge(repairs[index], trials[index], best));
      tried.back().unused =
          1 - static_cast<float>(trials[index].reach) / static_cast<float>(widest);
    }
    const auto promise = [&](const TriedRepair& each) {
      return each.merit() + weights::kSuspicion * suspicion_of(each.repair);
    };
    std::stable_sort(tried.begin(), tried.end(),
                     [&](const TriedRepair& one, const TriedRepair& other) {
                       return promise(one) > promise(other);
                     });
    return tried;
  }

  Laboratory& laboratory_;
  const Survey& survey_;
  std::vector<Repair> survivors_;
};

}  // namespace

std::vector<TriedRepair> find_repairs(Laboratory& laboratory, const Survey& survey,
                                      const Recording& recording) {
  return Trials(laboratory, survey).run(recording);
}

}  // namespace heapwright
