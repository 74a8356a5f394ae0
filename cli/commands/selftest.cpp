#include "cli/commands/selftest.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "campaign/selftest/line_score.hpp"
#include "campaign/selftest/mutant.hpp"
#include "subjects/load_target.hpp"
#include "support/console.hpp"
#include "support/input_error.hpp"
#include "support/interrupt.hpp"
#include "support/json.hpp"
#include "support/statistics.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

using namespace std::chrono_literals;

constexpr int kSelftestFormat = 1;
// An engine by itself gets about what it would have of a whole search.
constexpr unsigned kEngineShare = 4;
constexpr std::array kEngines{Engine::kTraces, Engine::kSweeps, Engine::kProperties,
                              Engine::kExhaustive, Engine::kFuzzer};

std::optional<Lead> first_lead(const Subject& subject, SearchPlan plan) {
  const ScratchFolder corpus;
  plan.corpus = corpus.path();
  Search search(subject, plan);
  while (!search.is_over()) {
    std::optional<Lead> lead = search.next_lead(100ms);
    if (lead) return lead;
  }
  if (interrupting_signal() != 0) throw Interrupted();
  return std::nullopt;
}

// Medians over the seeds, where a miss counts as endless.
struct Detection {
  unsigned seeds_found = 0;
  double seconds = HUGE_VAL;
  double calls = HUGE_VAL;
  Words engines;
  std::optional<Lead> lead;  // of the last seed

  std::string text() const {
    if (seeds_found == 0) return fmt::format("{:<25}", "not found");
    std::string letters;
    for (const Engine engine : kEngines)
      letters += std::ranges::count(engines, name_of(engine)) != 0 ? name_of(engine).front() : '.';
    return fmt::format("{} {:>6.2f} s {:>4} calls", engines.empty() ? "     " : letters, seconds,
                       calls);
  }
  Json json() const {
    return {
        {"seeds_found", seeds_found}, {"seconds", seconds}, {"calls", calls}, {"engines", engines}};
  }
};

Json json_of(const std::vector<LineScore::Example>& examples) {
  Json list = Json::array();
  for (const auto& [frame, features, is_right, repair] : examples) {
    Json values = Json::object();
    for (std::size_t index = 0; index < kWeights.size(); ++index) {
      if (features.values[index] != 0)
        values[std::string(kWeights[index].name)] = features.values[index];
    }
    list.push_back(
        {{"source", frame.place()}, {"right", is_right}, {"repair", repair}, {"features", values}});
  }
  return list;
}

class Selftest {
 public:
  explicit Selftest(const SelftestOptions& options) : options_(options) {}

  int run_planted() {
    say(fmt::format("{:<28}{:<17}{:<28}{}\n", "mutant", "kind", "without mm_check", "with it"));
    std::vector<double> seconds;
    Words failures;
    for (const Mutant& mutant : chosen(planted_mutants(), controls())) {
      show_progress(mutant.name);
      Subject subject = load_mutant(mutant);
      const bool is_control = mutant.file.empty();
      const bool tries_checker =
          subject.has_checker && (!options_.is_quick || mutant.is_structural || is_control);
      const Detection with =
          tries_checker ? detect(subject, is_control || options_.is_quick) : Detection();
      subject.has_checker = false;
      const Detection without =
          options_.is_quick && mutant.is_structural
              ? Detection()
              : detect(subject, is_control || options_.is_quick || mutant.is_structural,
                       mutant.target == "preload" && !is_control ? options_.time_factor_for_threads
                                                                 : 1);
      const Detection& required = mutant.is_structural ? with : without;
      if (!is_control) seconds.push_back(required.seconds);
      if (is_control ? with.seeds_found + without.seeds_found > 0
                     : required.seeds_found < seeds(options_.is_quick))
        failures.push_back(mutant.name);
      say(fmt::format(
          "{:<28}{:<17}{}   {}\n", mutant.name, mutant.kind,
          options_.is_quick && mutant.is_structural ? fmt::format("{:<25}", "-") : without.text(),
          tries_checker ? with.text() : "-"));
      rows_.push_back({{"name", mutant.name},
                       {"kind", mutant.kind},
                       {"target", mutant.target},
                       {"structural", mutant.is_structural},
                       {"without_mm_check", without.json()},
                       {"with_mm_check", tries_checker ? with.json() : Json()}});
    }
    if (!options_.is_quick) say("\nengines: traces, sweeps, properties, exhaustive, libfuzzer\n");
    if (!seconds.empty())
      say(fmt::format("{}, median {:.2f} s\n", counted(seconds.size(), "mutant"),
                      median_of(seconds)));
    say(failures.empty()
            ? "all as expected\n"
            : fmt::format("missed, or a false alarm: {}\n", fmt::join(failures, ", ")));
    return finish(failures.empty());
  }

  // Many survivors change only where blocks go, or nothing, so they are listed and no failure.
  int run_mechanical() {
    std::size_t survivors = 0;
    std::map<std::string, std::vector<LineScore>> scores;
    for (const Mutant& mutant : mechanical()) {
      if (rows_.size() == options_.mechanical) break;
      show_progress(fmt::format("{} of {}", rows_.size() + 1, options_.mechanical));
      std::optional<Subject> subject;
      try {
        subject = load_mutant(mutant);
      } catch (const InputError&) {
        continue;
      }
      const Detection found = detect(*subject, true);
      rows_.push_back(
          {{"name", mutant.name}, {"kind", mutant.kind}, {"with_mm_check", found.json()}});
      if (!found.lead) {
        ++survivors;
        say(fmt::format("survives: {} {}\n", mutant.name, mutant.kind));
        continue;
      }
      const std::string family = mutant.is_users                   ? printable(mutant.target)
                                 : mutant.target == kDefaultTarget ? "production heap"
                                                                   : "textbook designs";
      const LineScore& score =
          scores[family].emplace_back(score_line(mutant, *subject, *found.lead));
      rows_.back()["line"] = {{"source", score.source},
                              {"first", score.is_first},
                              {"in_first_three", score.is_in_first_three},
                              {"in_function", score.is_in_function},
                              {"sure", score.is_sure},
                              {"hypotheses", json_of(score.examples)}};
      if (!score.is_first)
        say(printable(fmt::format("blamed on {}: {} {}", fs::path(score.source).filename().string(),
                                  mutant.name, mutant.kind)) +
            "\n");
    }
    say(fmt::format("{} of {} that compile were found\n", rows_.size() - survivors,
                    counted(rows_.size(), "mutation")));
    for (const auto& [family, each] : scores)
      say(fmt::format("{}: {}\n", family, summary_of(each)));
    return finish(true);
  }

 private:
  unsigned seeds(bool is_brief) const { return is_brief ? 1 : options_.seeds; }

  std::vector<Mutant> mechanical() const {
    if (options_.names.size() == 1 && is_source_file(options_.names.front()))
      return mechanical_mutants_of(options_.names.front(), options_.plan.seed);
    return chosen(mechanical_mutants(options_.plan.seed), {});
  }

  std::vector<Mutant> chosen(std::vector<Mutant> mutants, const std::vector<Mutant>& more) const {
    mutants.insert(mutants.end(), more.begin(), more.end());
    const auto is_called = [](const Mutant& mutant, const std::string& name) {
      return mutant.name == name || mutant.kind == name;
    };
    for (const std::string& name : options_.names) {
      if (std::ranges::none_of(mutants,
                               [&](const Mutant& mutant) { return is_called(mutant, name); }))
        throw InputError(
            fmt::format("'{}' is neither a mutant nor a kind of one", printable(name)));
    }
    std::erase_if(mutants, [&](const Mutant& mutant) {
      return !options_.names.empty() &&
             std::ranges::none_of(options_.names,
                                  [&](const std::string& name) { return is_called(mutant, name); });
    });
    return mutants;
  }

  Detection detect(const Subject& subject, bool is_brief, double time_factor = 1) const {
    SearchPlan whole = options_.plan;
    whole.seconds *= time_factor;
    Detection detection;
    std::vector<double> seconds;
    std::vector<double> calls;
    for (SearchPlan plan = whole; seconds.size() < seeds(is_brief); ++plan.seed) {
      const std::optional<Lead>& lead = detection.lead = first_lead(subject, plan);
      detection.seeds_found += lead ? 1U : 0U;
      seconds.push_back(lead ? lead->seconds : HUGE_VAL);
      calls.push_back(lead ? static_cast<double>(lead->calls.size()) : HUGE_VAL);
    }
    detection.seconds = median_of(seconds);
    detection.calls = median_of(calls);
    if (is_brief) return detection;
    for (const Engine engine : kEngines) {
      SearchPlan plan = options_.plan;
      plan.engines = {engine};
      plan.seconds /= kEngineShare;
      if (plan.max_calls != UINT64_MAX) plan.max_calls = plan.max_calls / kEngineShare + 1;
      if (first_lead(subject, plan)) detection.engines.emplace_back(name_of(engine));
    }
    return detection;
  }

  void say(const std::string& text) const {
    if (!options_.json) print(text);
  }

  int finish(bool has_passed) const {
    if (options_.json)
      print(json_text({{"format", kSelftestFormat}, {"passed", has_passed}, {"mutants", rows_}}));
    return has_passed ? kExitClean : kExitFault;
  }

  const SelftestOptions& options_;
  Json rows_ = Json::array();
};

}  // namespace

int run_selftest(const SelftestOptions& options) {
  Selftest selftest(options);
  return options.mechanical > 0 ? selftest.run_mechanical() : selftest.run_planted();
}

}  // namespace heapwright
