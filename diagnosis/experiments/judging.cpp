// Runs repairs on a suite of tests, and compares each with the others.
#include <algorithm>
#include <bitset>
#include <span>

#include "diagnosis/experiments/trials.hpp"

namespace heapwright {
namespace {

constexpr std::uint64_t kTimeoutFactorInTrials = 4;
constexpr std::uint8_t kBothWays = Tracer::kReached | Tracer::kReachedAsTrue;
constexpr std::uint8_t kBothKinds = Tracer::kHadZero | Tracer::kHadOther;

// A trial lies in shared memory, so a large target's sites have to share bits.
using Sites = std::bitset<8192>;

struct Trial {
  std::size_t tests = 0;
  bool is_unbeaten = true;  // by the tests of this fault
  bool decides_nothing = false;
  bool hoards = false;  // it never uses memory again, which hides most faults
  std::array<Conduct, kMostTests> conduct{};
  std::array<Conduct, kLongTests> in_long_tests{};
  bool idles_suspect = false;
  Sites statements{};  // that were reached
  Sites values{};      // likewise
  Sites varying{};     // values that were 0 at times, and at times not
};

class Judge {
 public:
  Judge(PatchEvaluator& evaluator, const TestSuite& suite) : evaluator_(evaluator), suite_(suite) {}

  std::vector<TriedRepair> run(const std::vector<Repair>& repairs, std::size_t tests,
                               std::uint64_t steps) {
    trials_ = evaluator_.for_each<Trial>(repairs.size() + 1, steps, [&](std::size_t index) {
      return try_on_tests(index == 0 ? Repair{} : repairs[index - 1], tests);
    });
    const Trial unrepaired = trials_.front();
    trials_.erase(trials_.begin());
    // Only code that most repairs reach counts, since the fault and some repairs lead to odd paths.
    const Sites statements = unrepaired.statements & usual(&Trial::statements);
    const Sites varying = unrepaired.varying & usual(&Trial::varying);
    const std::vector<Conduct> best = best_conduct();
    for (const Trial& trial : trials_) {
      for (std::size_t index = 0; index < trial.tests && trial.is_unbeaten; ++index) {
        if (trial.conduct[index].passed && !trial.conduct[index].is_disordered)
          can_be_orderly_.set(index);
      }
    }
    const std::array<std::uint64_t, kLongTests> tightest = tightest_in_long_tests(unrepaired);
    std::vector<TriedRepair> all;
    float most_mended = 0;
    for (std::size_t index = 0; index < repairs.size(); ++index) {
      const Trial& trial = trials_[index];
      if (trial.tests == 0) continue;
      TriedRepair& tried = all.emplace_back(judge(repairs[index], trial, best));
      tried.unused = static_cast<float>((statements & ~trial.statements).count());
      tried.flattened = static_cast<float>((varying & trial.values & ~trial.varying).count());
      judge_long_tests(tried, trial, tightest);
      if (tried.broken == 0) most_mended = std::max(most_mended, tried.mended);
    }
    for (TriedRepair& tried : all) tried.most_mended = std::max(most_mended, tried.mended);
    return all;
  }

 private:
  Trial try_on_tests(const Repair& repair, std::size_t tests) {
    Trial trial{std::min(tests, suite_.tests.size())};
    std::vector<std::uint8_t> reached(evaluator_.table().sites.size());
    const auto conduct_in = [&](const Test& test) {
      const Observation seen = evaluator_.observe(test, repair, kTimeoutFactorInTrials);
      // The values of a run that fails may be the fault's own.
      const std::uint8_t kept = seen.conduct.passed ? UINT8_MAX : kBothWays;
      for (std::size_t site = 0; site < reached.size(); ++site)
        reached[site] |= static_cast<std::uint8_t>(seen.reached[site] & kept);
      return seen.conduct;
    };
    for (std::size_t index = 0; index < trial.tests; ++index) {
      const Test& test = suite_.tests[index];
      trial.conduct[index] = conduct_in(test);
      trial.is_unbeaten =
          trial.is_unbeaten && (trial.conduct[index].passed || test.fails_otherwise);
    }
    // In the early rounds, one long test is enough to tell the best repairs of a line apart.
    std::size_t long_tests = trial.is_unbeaten && suite_.are_long_tests_cheap ? 1 : 0;
    if (tests == kMostTests) long_tests = kLongTests;
    for (std::size_t index = 0; index < long_tests; ++index)
      trial.in_long_tests[index] = conduct_in(suite_.long_tests[index]);
    const std::span long_runs(trial.in_long_tests.data(), long_tests);
    trial.hoards = long_tests > 0 && std::ranges::all_of(long_runs, [](const Conduct& conduct) {
                     return conduct.passed && conduct.hoards;
                   });
    trial.is_unbeaten = trial.is_unbeaten && !trial.hoards;
    note_sites(trial, repair, reached);
    return trial;
  }

  void note_sites(Trial& trial, const Repair& repair,
                  const std::vector<std::uint8_t>& reached) const {
    const std::vector<Site>& sites = evaluator_.table().sites;
    for (std::size_t site = 0; site < reached.size(); ++site) {
      const std::size_t bit = site % trial.values.size();
      if (reached[site] != 0 && sites[site].kind == SiteKind::kStatement) trial.statements.set(bit);
      if ((reached[site] & kBothKinds) != 0) trial.values.set(bit);
      if ((reached[site] & kBothKinds) == kBothKinds) trial.varying.set(bit);
    }
    trial.idles_suspect = std::ranges::any_of(suite_.telling_ways, [&](const auto& way) {
      // A repair of a comparison is there to change which way it goes.
      return (reached[way.first] & way.second) == 0 && way.first != repair.site;
    });
    // What the repair changes may be an operand of the comparison that follows on its line.
    for (SiteId site = repair.edit == Edit::kConnective ? repair.partner : repair.site;
         !repair.inserts() && site < sites.size() && sites[site].line == sites[repair.site].line;
         ++site) {
      if (sites[site].kind != SiteKind::kComparison) continue;
      trial.decides_nothing = reached[site] != 0 && (reached[site] & kBothWays) != kBothWays;
      break;
    }
  }

  // The sites that over a third of the trials have in `member`.
  Sites usual(Sites Trial::*member) const {
    Sites sites;
    const std::size_t bits = std::min(sites.size(), evaluator_.table().sites.size());
    std::vector<int> votes(bits);
    for (const Trial& trial : trials_) {
      for (std::size_t bit = 0; bit < bits && trial.tests != 0 && !trial.hoards; ++bit)
        votes[bit] += (trial.*member)[bit] ? 2 : -1;
    }
    for (std::size_t bit = 0; bit < bits; ++bit) sites[bit] = votes[bit] > 0;
    return sites;
  }

  // For each test, the fewest NULLs and the smallest heap with which it passed. A repair that
  // fails other tests may owe those to its damage, and only counts if all do.
  std::vector<Conduct> best_conduct() const {
    const bool all_are_beaten = std::ranges::none_of(
        trials_, [](const Trial& trial) { return trial.tests != 0 && trial.is_unbeaten; });
    std::vector<Conduct> best;
    for (std::size_t index = 0; index < std::min(suite_.tests.size(), kMostTests); ++index) {
      Conduct& tightest = best.emplace_back(suite_.tests[index].conduct);
      if (tightest.passed) continue;
      for (const Trial& trial : trials_) {
        const Conduct& conduct = trial.conduct[index];
        if (conduct.passed && !trial.hoards && (trial.is_unbeaten || all_are_beaten) &&
            (!tightest.passed || std::pair(conduct.nulls, conduct.footprint) <
                                     std::pair(tightest.nulls, tightest.footprint)))
          tightest = conduct;
      }
    }
    return best;
  }

  TriedRepair judge(const Repair& repair, const Trial& trial,
                    const std::vector<Conduct>& best) const {
    TriedRepair tried{repair, shape_of(repair, evaluator_.table(), suite_.level)};
    tried.decides_nothing = trial.decides_nothing;
    tried.idles_suspect = trial.idles_suspect;
    float others = 0;
    float failing = 0;
    float passing = 0;
    for (std::size_t index = 0; index < trial.tests; ++index) {
      const Conduct& before = suite_.tests[index].conduct;
      const Conduct& after = trial.conduct[index];
      if (suite_.tests[index].fails_otherwise) {
        ++others;
        if (!after.passed && best[index].passed) ++tried.left;
        continue;
      }
      ++(before.failed ? failing : passing);
      if (before.failed && after.passed) ++tried.mended;
      if (before.passed && !after.passed) ++tried.broken;
      if (!after.passed) continue;
      if (after.is_disordered && can_be_orderly_[index]) ++tried.disordered;
      if (before.passed && after.addresses != before.addresses) ++tried.changed;
      // Past the `core` level, NULL is often the very answer that was missing.
      if (after.nulls > best[index].nulls && (before.passed || suite_.level == Level::kCore))
        ++tried.refusing;
      if (after.footprint > best[index].footprint)
        tried.wasted +=
            1 - static_cast<float>(best[index].footprint) / static_cast<float>(after.footprint);
    }
    tried.mended /= failing;
    tried.left /= std::max(others, 1.0F);
    for (float* share : {&tried.broken, &tried.changed}) *share /= std::max(passing, 1.0F);
    for (float* share : {&tried.refusing, &tried.wasted, &tried.disordered})
      *share /= failing + passing;
    return tried;
  }

  static bool has_served_all(const Conduct& conduct) {
    return conduct.passed && conduct.nulls == 0;
  }

  // UINT64_MAX where no repair has passed. Unless the fault is a leak, a repair need be no tighter
  // than the code was, though another may happen to improve on its design.
  std::array<std::uint64_t, kLongTests> tightest_in_long_tests(const Trial& unrepaired) const {
    std::array<std::uint64_t, kLongTests> tightest{};
    tightest.fill(UINT64_MAX);
    for (const Trial& trial : trials_) {
      for (std::size_t index = 0; index < kLongTests; ++index) {
        if (has_served_all(trial.in_long_tests[index]) && !trial.hoards)
          tightest[index] = std::min(tightest[index], trial.in_long_tests[index].footprint);
      }
    }
    for (std::size_t index = 0; index < kLongTests && !evaluator_.seeks_a_leak; ++index) {
      if (has_served_all(unrepaired.in_long_tests[index]))
        tightest[index] = unrepaired.in_long_tests[index].footprint;
    }
    return tightest;
  }

  static void judge_long_tests(TriedRepair& tried, const Trial& trial,
                               const std::array<std::uint64_t, kLongTests>& tightest) {
    if (trial.hoards) tried.broken = 1;
    tried.passes_long_tests = std::ranges::all_of(trial.in_long_tests, &Conduct::passed);
    for (std::size_t index = 0; index < kLongTests; ++index) {
      const Conduct& own = trial.in_long_tests[index];
      if (tightest[index] == UINT64_MAX) continue;
      if (!has_served_all(own)) {
        tried.fails_later += 1.0F / kLongTests;
      } else if (own.footprint > tightest[index]) {
        tried.leaks +=
            (1 - static_cast<float>(tightest[index]) / static_cast<float>(own.footprint)) /
            kLongTests;
      }
    }
  }

  PatchEvaluator& evaluator_;
  const TestSuite& suite_;
  std::vector<Trial> trials_;
  std::bitset<kMostTests> can_be_orderly_;
};

}  // namespace

std::vector<TriedRepair> judge_repairs(PatchEvaluator& evaluator, const TestSuite& suite,
                                       const std::vector<Repair>& repairs, std::size_t tests,
                                       std::uint64_t steps) {
  return Judge(evaluator, suite).run(repairs, tests, steps);
}

}  // namespace heapwright
