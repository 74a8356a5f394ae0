#include "findings/triage/baseline.hpp"

#include <fmt/format.h>

#include "subjects/settings/settings.hpp"
#include "support/input_error.hpp"
#include "support/text.hpp"
#include "traces/trace.hpp"

namespace heapwright {
namespace {

constexpr std::string_view kSeparator = " in ";

}  // namespace

void Baseline::add_file(const fs::path& file) {
  if (file.extension() == ".toml") {
    Settings settings;
    settings.read_file(file);
    return add_entries(settings.list("accept"), file);
  }
  const Report report = read_report(file);
  for (const ReportedFinding& finding : report.all_findings()) add(finding, file.parent_path());
}

void Baseline::add_entries(const Words& entries, const std::string& origin) {
  for (const std::string& text : entries) {
    const std::size_t split = text.find(kSeparator);
    if (split == std::string::npos || split + kSeparator.size() == text.size()) {
      throw InputError(printable(fmt::format(
          R"({}: accept: '{}' is not KIND in FUNCTION, such as "crash in free")", origin, text)));
    }
    const Entry& entry =
        entries_.emplace_back(Entry{text.substr(0, split), text.substr(split + kSeparator.size())});
    if (std::ranges::count(kKindNames, entry.kind) == 0) {
      throw InputError(printable(fmt::format("{}: accept: there is no kind '{}'; the kinds are {}",
                                             origin, entry.kind, fmt::join(kKindNames, ", "))));
    }
  }
}

void Baseline::add(const ReportedFinding& earlier, const fs::path& folder) {
  entries_.push_back(earlier.functions.empty() ? Entry{earlier.kind, "", earlier.source}
                                               : Entry{earlier.kind, earlier.functions.front()});
  const fs::path file = folder / fs::path(earlier.reproducer).filename();
  if (std::error_code missing; !fs::is_regular_file(file, missing)) return;
  if (Trace trace = read_trace(file); trace.scenario.empty())
    reproducers_.push_back({earlier, file, std::move(trace.calls)});
}

bool Baseline::accepts(const ReportedFinding& finding, const Sequence& calls) const {
  const auto names_it = [&](const Entry& entry) {
    return entry.kind == finding.kind &&
           (std::ranges::count(finding.functions, entry.function) != 0 ||
            (!entry.source.empty() && entry.source == finding.source));
  };
  const auto shows_it = [&](const Reproducer& earlier) {
    return earlier.finding.kind == finding.kind && earlier.calls == calls;
  };
  return std::ranges::any_of(entries_, names_it) || std::ranges::any_of(reproducers_, shows_it);
}

std::string entry_for(const ReportedFinding& finding) {
  if (finding.functions.empty()) return "";
  return fmt::format("{}{}{}", finding.kind, kSeparator, finding.functions.front());
}

}  // namespace heapwright
