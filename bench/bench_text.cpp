#include <fmt/core.h>

#include <algorithm>
#include <functional>

#include "bench/figures.hpp"
#include "support/process.hpp"
#include "support/table.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

using Targets = std::vector<TargetFigures>;

std::string cell(double value, int decimals = 0, const char* unit = "") {
  return std::isfinite(value) ? fmt::format("{:.{}f}{}", value, decimals, unit) : "-";
}

std::string pair_cell(double first, int decimals, double second, int second_decimals) {
  if (std::isnan(first)) return "-";
  return fmt::format("{} ({})", cell(first, decimals), cell(second, second_decimals));
}

std::string speed_cell(double mops) { return cell(mops, mops < 10 ? 2 : 0); }
std::string memory_cell(double bytes) { return cell(bytes / (1 << 20), 1, " MiB"); }

// A table with a row for each target. `cells` gives all but the name.
template <typename Cells>
std::string section(const Targets& targets, std::string_view title, const Words& heading,
                    Cells cells) {
  Table table{Words{"target"} + heading};
  for (const TargetFigures& target : targets) table.push_back(Words{target.name} + cells(target));
  return fmt::format("\n{}\n{}", printable(title), as_columns(table));
}

// The same for a list that each target has. `heading` and `cells` give the columns of one entry.
template <typename List, typename Heading, typename Cells>
std::string list_section(const Targets& targets, std::string_view title, List list, Heading heading,
                         Cells cells) {
  const auto columns = [&](const TargetFigures& target, auto of_entry) {
    Words row;
    for (const auto& entry : std::invoke(list, target)) row = row + of_entry(entry);
    return row;
  };
  if (std::invoke(list, targets.front()).empty()) return "";
  return section(targets, title, columns(targets.front(), heading),
                 [&](const TargetFigures& target) { return columns(target, cells); });
}

std::string suite_text(const Targets& targets, std::size_t index, bool with_each_trace) {
  const std::string& name = targets.front().suites[index].name;
  std::string text = section(
      targets, name + ": throughput in a used heap and a fresh one, memory, and the worst latency",
      {"Mops/s", "of fastest peer", "fresh", "util", "resident", "p99 ns", "p99.9 ns", "max ns"},
      [&](const TargetFigures& target) {
        const auto& suite = target.suites[index];
        return Words{
            speed_cell(suite.total.mops),
            cell(suite.ratio, 2),
            fmt::format("{} ({})", speed_cell(suite.total.fresh_mops), cell(suite.fresh_ratio, 2)),
            cell(100 * suite.total.util, 1, "%"),
            memory_cell(suite.total.resident_bytes),
            cell(suite.total.p99_ns),
            cell(suite.total.p999_ns),
            cell(suite.total.max_ns)};
      });
  if (!with_each_trace) return text;
  return text +
         list_section(
             targets, name + ": Mops/s and utilisation of each trace",
             [&](const TargetFigures& target) { return target.suites[index].traces; },
             [](const TraceFigures& trace) { return Words{trace.name}; },
             [](const TraceFigures& trace) {
               return Words{speed_cell(trace.mops) +
                            (std::isnan(trace.util) ? "" : " " + cell(100 * trace.util, 0, "%"))};
             });
}

std::string shapes_text(const Targets& targets, const std::string& name,
                        std::vector<ServerFigures> TargetFigures::*list) {
  return list_section(
      targets, name + ": ms (and speed over the fastest peer's), and peak memory", list,
      [](const ServerFigures& server) {
        return Words{server.name, "resident"};
      },
      [](const ServerFigures& server) {
        return Words{pair_cell(1e3 * server.seconds, 0, server.ratio, 2),
                     memory_cell(server.resident_bytes)};
      });
}

std::string tails_text(const Targets& targets) {
  return list_section(
      targets, "tails: microseconds a call in a growing heap, by copies of the worst trace",
      &TargetFigures::tails,
      [](const TailFigures& tail) {
        return Words{fmt::format("x{} p99.9", tail.copies), fmt::format("x{} max", tail.copies)};
      },
      [](const TailFigures& tail) {
        return Words{cell(tail.p999_ns / 1e3, 2), cell(tail.max_ns / 1e3)};
      });
}

std::string scaling_text(const Targets& targets) {
  return list_section(
      targets, "scaling: ns a call by live blocks, replacing any (and only the same thousand)",
      &TargetFigures::scaling,
      [](const ScalingPoint& point) { return Words{count_text(point.live_blocks)}; },
      [](const ScalingPoint& point) { return Words{pair_cell(point.ns, 1, point.warm_ns, 1)}; });
}

std::string checking_text(const Targets& targets) {
  return section(
      targets, "checking: instrumented calls, with the shadow model and without",
      {"checked Mops/s", "unchecked Mops/s", "cost"}, [](const TargetFigures& target) {
        const auto [checked, unchecked] = *target.checking;
        return Words{cell(checked, 1), cell(unchecked, 1), cell(unchecked / checked, 1, "x")};
      });
}

std::string churn_text(const Targets& targets) {
  Table table{{"round"}};
  std::size_t rounds = 0;
  for (const TargetFigures& target : targets) {
    table.front().push_back(target.name);
    rounds = std::max(rounds, target.churn->size());
  }
  for (std::size_t round = 0; round < rounds; ++round) {
    Words& row = table.emplace_back(Words{std::to_string(round + 1)});
    for (const TargetFigures& target : targets) {
      const std::vector<ChurnRound>& churn = *target.churn;
      row.push_back(round < churn.size()
                        ? fmt::format("{} {:>6}", cell(100 * churn[round].util, 1, "%"),
                                      cell(churn[round].ns_per_malloc))
                        : "-");
    }
  }
  return "\nchurn: utilisation, and ns a malloc\n" + as_columns(table);
}

}  // namespace

std::string bench_text(const BenchFigures& figures, bool with_each_trace) {
  const Targets& targets = figures.targets;
  std::string text = figures.machine + "\n";
  for (std::size_t suite = 0; suite < targets.front().suites.size(); ++suite)
    text += suite_text(targets, suite, with_each_trace);
  if (targets.front().two_thread_mops)
    text += section(
        targets, "threads: two, with one free in eight crossing over", {"Mops/s"},
        [](const TargetFigures& target) { return Words{speed_cell(*target.two_thread_mops)}; });
  text += shapes_text(targets, "servers", &TargetFigures::servers) +
          shapes_text(targets, "loads", &TargetFigures::loads) + tails_text(targets) +
          scaling_text(targets);
  if (targets.front().churn) text += churn_text(targets);
  if (targets.front().checking) text += checking_text(targets);
  if (!targets.front().command) return text;
  const auto glibc = std::ranges::find(targets, "glibc", &TargetFigures::name);
  const CommandFigures base = glibc != targets.end() ? *glibc->command : CommandFigures();
  return text + section(targets,
                        "command: the median peak of its largest process, and its best time",
                        {"resident", "of glibc's", "seconds", "of glibc's"},
                        [&](const TargetFigures& target) {
                          const auto [bytes, seconds] = *target.command;
                          return Words{memory_cell(bytes), cell(bytes / base.resident_bytes, 3),
                                       cell(seconds, 3), cell(seconds / base.seconds, 2)};
                        });
}

}  // namespace heapwright
