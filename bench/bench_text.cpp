#include <fmt/core.h>

#include <algorithm>

#include "bench/figures.hpp"
#include "support/table.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

std::string cell(double value, int decimals = 0, const char* unit = "") {
  return std::isfinite(value) ? fmt::format("{:.{}f}{}", value, decimals, unit) : "-";
}

std::string speed_cell(double mops) { return cell(mops, mops < 10 ? 2 : 0); }
std::string memory_cell(double bytes) { return cell(bytes / (1 << 20), 1, " MiB"); }

// A table with a row for each target. `cells` gives all but the name.
template <typename Cells>
std::string section(const BenchFigures& figures, std::string_view title,
                    std::vector<std::string> heading, Cells cells) {
  heading.insert(heading.begin(), "target");
  Table table{heading};
  for (std::size_t index = 0; index < figures.targets.size(); ++index) {
    std::vector<std::string>& row = table.emplace_back(cells(index));
    row.insert(row.begin(), figures.targets[index]);
  }
  return fmt::format("\n{}\n{}", printable(title), as_columns(table));
}

std::string suite_text(const BenchFigures& figures, const Suite& suite, bool with_each_trace) {
  std::string text = section(
      figures,
      suite.name + ": throughput in a used heap and a fresh one, memory, and the worst latency",
      {"Mops/s", "of fastest peer", "fresh", "util", "resident", "p99 ns", "p99.9 ns", "max ns"},
      [&](std::size_t index) -> std::vector<std::string> {
        const TraceFigures& total = suite.targets[index].total;
        return {speed_cell(total.mops),
                cell(suite.targets[index].ratio, 2),
                fmt::format("{} ({})", speed_cell(total.fresh_mops),
                            cell(suite.targets[index].fresh_ratio, 2)),
                cell(100 * total.util, 1, "%"),
                memory_cell(total.resident_bytes),
                cell(total.p99_ns),
                cell(total.p999_ns),
                cell(total.max_ns)};
      });
  if (!with_each_trace) return text;
  std::vector<std::string> names;
  for (const TraceFigures& trace : suite.targets.front().traces) names.push_back(trace.name);
  return text +
         section(figures, suite.name + ": Mops/s and utilisation of each trace", names,
                 [&](std::size_t index) {
                   std::vector<std::string> row;
                   for (const TraceFigures& trace : suite.targets[index].traces)
                     row.push_back(
                         speed_cell(trace.mops) +
                         (std::isnan(trace.util) ? "" : " " + cell(100 * trace.util, 0, "%")));
                   return row;
                 });
}

std::string servers_text(const BenchFigures& figures) {
  std::vector<std::string> heading;
  for (const ServerFigures& server : figures.servers.front())
    heading.insert(heading.end(), {server.name, "resident"});
  return section(figures, "servers: ms (and speed over the fastest peer's), and peak memory",
                 heading, [&](std::size_t index) {
                   std::vector<std::string> row;
                   for (const ServerFigures& server : figures.servers[index]) {
                     row.push_back(std::isnan(server.seconds)
                                       ? "-"
                                       : fmt::format("{} ({})", cell(1e3 * server.seconds),
                                                     cell(server.ratio, 2)));
                     row.push_back(memory_cell(server.resident_bytes));
                   }
                   return row;
                 });
}

std::string tails_text(const BenchFigures& figures) {
  std::vector<std::string> heading;
  for (const TailFigures& tail : figures.tails.front())
    heading.insert(heading.end(),
                   {fmt::format("x{} p99.9", tail.copies), fmt::format("x{} max", tail.copies)});
  return section(figures,
                 "tails: microseconds a call in a growing heap, by copies of the worst trace",
                 heading, [&](std::size_t index) {
                   std::vector<std::string> row;
                   for (const TailFigures& tail : figures.tails[index])
                     row.insert(row.end(), {cell(tail.p999_ns / 1e3, 2), cell(tail.max_ns / 1e3)});
                   return row;
                 });
}

std::string scaling_text(const BenchFigures& figures) {
  std::vector<std::string> counts;
  for (const ScalingPoint& point : figures.scaling.front())
    counts.push_back(count_text(point.live_blocks));
  return section(
      figures, "scaling: ns a call by live blocks, replacing any (and only the same thousand)",
      counts, [&](std::size_t index) {
        std::vector<std::string> row;
        for (const ScalingPoint& point : figures.scaling[index])
          row.push_back(std::isnan(point.ns)
                            ? "-"
                            : fmt::format("{} ({})", cell(point.ns, 1), cell(point.warm_ns, 1)));
        return row;
      });
}

std::string checking_text(const BenchFigures& figures) {
  return section(figures, "checking: instrumented calls, with the shadow model and without",
                 {"checked Mops/s", "unchecked Mops/s", "cost"}, [&](std::size_t index) {
                   const CheckingFigures& own = figures.checking[index];
                   return std::vector{cell(own.checked_mops, 1), cell(own.unchecked_mops, 1),
                                      cell(own.unchecked_mops / own.checked_mops, 1, "x")};
                 });
}

std::string churn_text(const BenchFigures& figures) {
  Table table{{"round"}};
  std::size_t rounds = 0;
  for (std::size_t index = 0; index < figures.targets.size(); ++index) {
    table.front().push_back(figures.targets[index]);
    rounds = std::max(rounds, figures.churn[index].size());
  }
  for (std::size_t round = 0; round < rounds; ++round) {
    table.push_back({std::to_string(round + 1)});
    for (const std::vector<ChurnRound>& target : figures.churn)
      table.back().push_back(round < target.size()
                                 ? fmt::format("{} {:>6}", cell(100 * target[round].util, 1, "%"),
                                               cell(target[round].ns_per_malloc))
                                 : "-");
  }
  return "\nchurn: utilisation, and ns a malloc\n" + as_columns(table);
}

}  // namespace

std::string bench_text(const BenchFigures& figures, bool with_each_trace) {
  std::string text = figures.machine + "\n";
  for (const Suite& suite : figures.suites) text += suite_text(figures, suite, with_each_trace);
  if (!figures.two_thread_mops.empty())
    text += section(
        figures, "threads: two, with one free in eight crossing over", {"Mops/s"},
        [&](std::size_t index) { return std::vector{speed_cell(figures.two_thread_mops[index])}; });
  if (!figures.servers.empty()) text += servers_text(figures);
  if (!figures.tails.empty()) text += tails_text(figures);
  if (!figures.scaling.empty()) text += scaling_text(figures);
  if (!figures.churn.empty()) text += churn_text(figures);
  if (!figures.checking.empty()) text += checking_text(figures);
  if (figures.command.empty()) return text;
  const auto glibc = static_cast<std::size_t>(
      std::find(figures.targets.begin(), figures.targets.end(), "glibc") - figures.targets.begin());
  const CommandFigures base =
      glibc < figures.command.size() ? figures.command[glibc] : CommandFigures();
  return text +
         section(figures, "command: the median peak of its largest process, and its best time",
                 {"resident", "of glibc's", "seconds", "of glibc's"}, [&](std::size_t index) {
                   const CommandFigures& own = figures.command[index];
                   return std::vector{memory_cell(own.resident_bytes),
                                      cell(own.resident_bytes / base.resident_bytes, 3),
                                      cell(own.seconds, 3), cell(own.seconds / base.seconds, 2)};
                 });
}

}  // namespace heapwright
