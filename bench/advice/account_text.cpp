#include "bench/advice/account_text.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr std::size_t kShownChanges = 2;
constexpr std::size_t kShownNames = 3;  // of functions, traces and classes of holes
constexpr double kLeastShownPoints = 0.1;
constexpr double kLeastShownShare = 0.01;
constexpr double kLeastShownSpeedup = 1.5;

struct Label {
  const char* key;
  const char* words;
};

constexpr std::array<Label, kGrowthReasons> kReasonLabels{{
    {"init", "init took it"},
    {"full", "there was no room"},
    {"scattered", "each hole was too small"},
    {"passed-over", "a hole that fits was passed over"},
    {"unmerged", "free neighbours were not merged"},
    {"unused-gap", "a gap that fits was not used"},
    {"moved-block", "realloc moved though it had room"},
    {"step", "its step was larger than needed"},
}};

struct Part {
  Label label;
  std::uint64_t PeakBytes::*bytes;
};

constexpr std::array<Part, 8> kParts{{
    {{"payload", "payload"}, &PeakBytes::payload},
    {{"tags", "tags"}, &PeakBytes::tags},
    {{"padding", "padding"}, &PeakBytes::padding},
    {{"remainders", "unsplit remainders"}, &PeakBytes::remainders},
    {{"holes", "holes"}, &PeakBytes::holes},
    {{"top", "the unused top"}, &PeakBytes::top},
    {{"other", "the allocator's own"}, &PeakBytes::other},
    {{"later_growth", "growth after the peak"}, &PeakBytes::later_growth},
}};

struct GrowthSum {
  std::uint64_t times = 0;
  std::uint64_t bytes = 0;
  std::size_t first_call = 0;
};

std::array<GrowthSum, kGrowthReasons> growth_sums(const TraceProfile& profile) {
  std::array<GrowthSum, kGrowthReasons> sums{};
  for (const Growth& growth : profile.growths) {
    GrowthSum& sum = sums[static_cast<std::size_t>(growth.reason)];
    if (sum.times++ == 0) sum.first_call = growth.call;
    sum.bytes += growth.bytes;
  }
  return sums;
}

double ratio(std::uint64_t part, std::uint64_t whole) {
  return whole != 0 ? static_cast<double>(part) / static_cast<double>(whole) : 0;
}

std::string first_few(Words names) {
  const std::size_t count = names.size();
  names.resize(std::min(count, kShownNames));
  if (count > kShownNames) names.push_back(fmt::format("and {} more", count - kShownNames));
  return printable(fmt::format("{}", fmt::join(names, ", ")));
}

std::string bytes_row(std::string_view label, std::uint64_t bytes, std::uint64_t heap,
                      const std::string& remark) {
  return fmt::format("    {:<33}{:>13}{:>7.1f}%{}{}\n", label, count_text(bytes),
                     100 * ratio(bytes, heap), remark.empty() ? "" : "  ", remark);
}

std::string hole_sizes_text(const PeakBytes& peak) {
  Words classes;
  for (std::size_t size_class = kHoleClasses; size_class-- > 0;) {
    const std::uint64_t count = peak.holes_by_size[size_class].count;
    if (count == 0) continue;
    classes.push_back(fmt::format("{} {} {}", count_text(count), size_class == 0 ? "under" : "from",
                                  bytes_text(least_hole_of(std::max<std::size_t>(size_class, 1)))));
  }
  return fmt::format("{}", fmt::join(classes, ", "));
}

std::string space_text(const TraceAccount& account) {
  const TraceProfile& profile = account.profile;
  if (!profile.peak) return "";
  const PeakBytes& peak = *profile.peak;
  const std::vector<std::uint32_t>& lines = account.trace->lines;
  std::string text = fmt::format("  The heap's {} at the peak, after line {}:\n",
                                 counted(peak.total(), "byte"), lines[peak.call]);
  for (const auto& [label, bytes] : kParts) {
    if (peak.*bytes == 0) continue;
    const bool has_tags = bytes == &PeakBytes::padding && !profile.knows_tags;
    text += bytes_row(has_tags ? "tags and padding" : label.words, peak.*bytes, peak.total(),
                      bytes == &PeakBytes::holes ? hole_sizes_text(peak) : "");
  }
  text += "  It grew because:\n";
  const auto sums = growth_sums(profile);
  for (std::size_t reason = 0; reason < kGrowthReasons; ++reason) {
    const GrowthSum& sum = sums[reason];
    if (sum.times == 0) continue;
    const std::string when = fmt::format("{}, {}at line {}", counted(sum.times, "time"),
                                         sum.times > 1 ? "first " : "", lines[sum.first_call]);
    text += bytes_row(kReasonLabels[reason].words, sum.bytes, peak.total(),
                      static_cast<GrowthReason>(reason) == GrowthReason::kInit ? "" : when);
  }
  return text;
}

std::string time_text(const TraceAccount& account) {
  const TraceProfile& profile = account.profile;
  std::string text = "  Time:\n";
  if (profile.steps == 0) {
    text += "    the loads and stores of this build are not seen\n";
  } else {
    Words functions;
    for (const auto& [function, share] : account.functions) {
      if (functions.size() < kShownNames && share >= kLeastShownShare)
        functions.push_back(fmt::format("{:.0f}% in {}", 100 * share, function));
    }
    text += fmt::format("    {:.0f} loads and stores a call: {}\n",
                        ratio(profile.steps, account.result.ops), first_few(functions));
    text += fmt::format(
        "    {:.1f} blocks visited for each search (at most {}), {:.1f} for each free\n",
        ratio(profile.searches.blocks, profile.searches.calls), count_text(profile.searches.most),
        ratio(profile.frees.blocks, profile.frees.calls));
  }
  const Copying& copying = profile.copying;
  if (copying.moves == 0) return text;
  text += fmt::format("    {} copied in {} by realloc", bytes_text(copying.bytes),
                      counted(copying.moves, "move"));
  if (copying.needless_moves > 0)
    text += fmt::format(", of which {} had room to stay", count_text(copying.needless_moves));
  return text + "\n";
}

std::string trace_text(const TraceAccount& account, bool has_points) {
  Words figures;
  if (has_points) figures.push_back(fmt::format("loses {:.1f} points", account.lost_points));
  if (account.result.util)
    figures.push_back(fmt::format("{:.0f}% utilisation", 100 * *account.result.util));
  return fmt::format("\n{}: {}\n{}{}", printable(account.result.name), fmt::join(figures, ", "),
                     space_text(account), time_text(account));
}

std::string change_text(const Change& change, const Score& score) {
  Words effects;
  if (change.util && score.util && std::abs(*change.util - *score.util) >= kLeastShownShare / 10)
    effects.push_back(
        fmt::format("utilisation {:.1f}% to {:.1f}%", 100 * *score.util, 100 * *change.util));
  if (change.speedup >= kLeastShownSpeedup)
    effects.push_back(fmt::format("{:.1f} times as fast", change.speedup));
  effects.push_back("most on " + first_few(change.traces));
  return fmt::format("     {}\n     {}\n     worked out from {}\n", change.advice,
                     fmt::join(effects, "; "), change.basis);
}

std::string changes_text(const ScoreAccount& account) {
  const std::vector<Change>& changes = account.changes;
  std::string text;
  auto rest = changes.begin();
  for (std::size_t number = 1;
       number <= kShownChanges && rest != changes.end() && rest->points >= kLeastShownPoints;
       ++number, ++rest) {
    text += fmt::format("  {}. About {:.1f} points:\n{}", number, rest->points,
                        change_text(*rest, account.score));
  }
  const bool has_points = !text.empty();
  // Speed or room may be worth having where the score does not reward it, or not yet.
  const auto fastest = std::ranges::max_element(rest, changes.end(), {}, &Change::speedup);
  const bool is_faster = fastest != changes.end() && fastest->speedup >= kLeastShownSpeedup &&
                         (fastest->points < kLeastShownPoints || !account.score.throughput_points);
  if (!has_points && rest != changes.end() && rest->util > account.score.util &&
      !(is_faster && fastest == rest))
    text +=
        "  For room, though it gains no points by itself:\n" + change_text(*rest, account.score);
  if (is_faster) {
    text += account.score.throughput_points ? "  For speed, though it gains no points:\n"
                                            : "  For speed, whose points are not known here:\n";
    text += change_text(*fastest, account.score);
  }
  if (text.empty()) return "\nNone of the textbook's changes would gain on these traces.\n";
  return "\nWhat would gain most, each change by itself:\n" + text;
}

Json peak_json(const TraceAccount& account) {
  if (!account.profile.peak) return {};
  const PeakBytes& peak = *account.profile.peak;
  Json json{{"line", account.trace->lines[peak.call]}, {"heap", peak.total()}};
  for (const auto& [label, bytes] : kParts) json[label.key] = peak.*bytes;
  if (!account.profile.knows_tags) json["tags"] = json["remainders"] = nullptr;
  Json& classes = json["holes_by_size"] = Json::array();
  for (std::size_t size_class = 0; size_class < kHoleClasses; ++size_class) {
    const auto [count, bytes] = peak.holes_by_size[size_class];
    if (count > 0)
      classes.push_back({{"from", least_hole_of(size_class)}, {"count", count}, {"bytes", bytes}});
  }
  return json;
}

Json visits_json(const Visits& visits, const TraceProfile& profile) {
  if (profile.steps == 0) return {};
  return {{"calls", visits.calls}, {"blocks", visits.blocks}, {"most", visits.most}};
}

Json trace_json(const TraceAccount& account) {
  const TraceProfile& profile = account.profile;
  Json growths = Json::array();
  for (const Growth& growth : profile.growths) {
    const bool is_init = growth.reason == GrowthReason::kInit;
    growths.push_back({{"line", is_init ? Json() : Json(account.trace->lines[growth.call])},
                       {"reason", kReasonLabels[static_cast<std::size_t>(growth.reason)].key},
                       {"bytes", growth.bytes}});
  }
  Json functions = Json::array();
  for (const auto& [function, share] : account.functions)
    functions.push_back({{"name", function}, {"share", share}});
  const Copying& copying = profile.copying;
  return {{"name", account.result.name},
          {"lost_points", account.lost_points},
          {"util", or_null(account.result.util)},
          {"peak", peak_json(account)},
          {"growths", std::move(growths)},
          {"steps", profile.steps != 0 ? Json(profile.steps) : Json()},
          {"functions", std::move(functions)},
          {"searches", visits_json(profile.searches, profile)},
          {"frees", visits_json(profile.frees, profile)},
          {"copying",
           {{"bytes", copying.bytes},
            {"moves", copying.moves},
            {"needless_bytes", copying.needless_bytes},
            {"needless_moves", copying.needless_moves}}}};
}

}  // namespace

std::string account_text(const ScoreAccount& account) {
  std::string text = "\nWhere the score goes, worst trace first:\n";
  const bool has_points = account.score.util_points || account.score.throughput_points;
  for (const TraceAccount& trace : account.traces) text += trace_text(trace, has_points);
  if (!account.left_out.empty()) text += "\nLeft out of all these figures:\n";
  for (const std::string& reason : account.left_out) text += "  " + printable(reason) + "\n";
  if (account.traces.empty()) return text;
  if (const TraceProfile& any = account.traces.front().profile; any.peak && !any.knows_tags) {
    text +=
        "\nThe heap's structure could not be inferred, so a hole is a gap between live blocks, and "
        "tags count as padding.\n";
  }
  return text + changes_text(account);
}

Json account_json(const ScoreAccount& account) {
  Json traces = Json::array();
  for (const TraceAccount& trace : account.traces) traces.push_back(trace_json(trace));
  Json changes = Json::array();
  for (const Change& change : account.changes) {
    changes.push_back({{"name", change.name},
                       {"advice", change.advice},
                       {"points", change.points},
                       {"util", or_null(change.util)},
                       {"speedup", change.speedup},
                       {"traces", change.traces},
                       {"basis", change.basis}});
  }
  return {{"traces", std::move(traces)},
          {"left_out", account.left_out},
          {"changes", std::move(changes)}};
}

}  // namespace heapwright
