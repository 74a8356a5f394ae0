#include "findings/finding/shortfall.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace heapwright {
namespace {

// A part of a long trace counts, so traces go by their calls. The rest go by sequences, in the
// order of Engine.
constexpr std::uint64_t kLeastCallsOfTraces = 10'000;
constexpr std::array<std::uint64_t, 7> kLeastSequences{0, 0, 20, 20, 100, 20, 200};

// The sequences that come last are the slowest.
constexpr double kMargin = 2;
constexpr double kLargestFactor = 30;

}  // namespace

std::optional<Shortfall> shortfall_of(const Tally& tally, Engine engine, Level level) {
  if (engine == Engine::kSweeps) {
    const auto swept = tally.sweeps.find(level);
    const bool has_begun = swept != tally.sweeps.end();
    const SweepCount count = has_begun ? swept->second : SweepCount{};
    if (has_begun && count.done == count.all) return std::nullopt;
    return Shortfall{fmt::format("{} sweeps", name_of(level)), "sequences", count.done, count.all};
  }
  const auto found = tally.engines.find(engine);
  const Work work = found != tally.engines.end() ? found->second : Work{};
  const std::string name(name_of(engine));
  const Shortfall state = engine == Engine::kTraces
                              ? Shortfall{name, "calls", work.calls, kLeastCallsOfTraces}
                              : Shortfall{name, "sequences", work.sequences,
                                          kLeastSequences[static_cast<std::size_t>(engine)]};
  const bool has_ended = engine != Engine::kTraces && tally.finished.contains(engine);
  if (state.done >= state.minimum || has_ended) return std::nullopt;
  return state;
}

std::optional<Shortfall> shortfall_of(const Tally& tally, Probe probe, const ProbeCounts& least) {
  if (tally.probes[probe] >= least[probe]) return std::nullopt;
  return Shortfall{std::string(kProbeNames[static_cast<std::size_t>(probe)]), "lines",
                   tally.probes[probe], least[probe]};
}

std::vector<Shortfall> shortfalls_of(const Tally& tally, const std::set<Engine>& engines,
                                     Level highest) {
  std::vector<Shortfall> all;
  for (const Engine engine : engines) {
    for (const Level level : {Level::kCore, Level::kExhaustion, Level::kEdge}) {
      if (level > (engine == Engine::kSweeps ? highest : Level::kCore)) break;
      if (std::optional<Shortfall> shortfall = shortfall_of(tally, engine, level))
        all.push_back(std::move(*shortfall));
    }
  }
  return all;
}

double factor_to_make_up(const std::vector<Shortfall>& shortfalls) {
  double factor = 1;
  for (const Shortfall& shortfall : shortfalls)
    factor =
        std::max(factor, shortfall.done == 0 ? kLargestFactor
                                             : kMargin * static_cast<double>(shortfall.minimum) /
                                                   static_cast<double>(shortfall.done));
  return std::min(factor, kLargestFactor);
}

}  // namespace heapwright
