#include "findings/reports/report.hpp"

#include <fmt/core.h>

#include "findings/finding/finding_text.hpp"
#include "findings/finding/unchecked.hpp"
#include "support/console.hpp"
#include "support/input_error.hpp"
#include "support/json.hpp"
#include "support/text.hpp"
#include "traces/sequence.hpp"

namespace heapwright {
namespace {

std::string text_in(const Json& value) { return value.is_null() ? "" : value.get<std::string>(); }

Json as_json(const std::vector<ChainLink>& chain) {
  Json list = Json::array();
  for (const ChainLink& link : chain)
    list.push_back({{"source", or_null(link.source)},
                    {"function", or_null(link.function)},
                    {"call", or_null(link.call)},
                    {"text", link.text}});
  return list;
}

std::vector<ChainLink> chain_in(const Json& list) {
  std::vector<ChainLink> chain;
  for (const Json& link : list) {
    const Json& call = link.at("call");
    chain.push_back({text_in(link.at("source")), text_in(link.at("function")),
                     call.is_null() ? std::nullopt : std::optional(call.get<std::size_t>()),
                     link.at("text")});
  }
  return chain;
}

Json as_json(const std::vector<ReportedFinding>& findings, const char* status) {
  Json list = Json::array();
  for (const ReportedFinding& finding : findings) {
    list.push_back({{"kind", finding.kind},
                    {"level", finding.level},
                    {"message", finding.message},
                    {"calls", finding.calls},
                    {"reproducer", finding.reproducer},
                    {"source", or_null(finding.source)},
                    {"sure", finding.is_sure},
                    {"candidates", finding.candidates},
                    {"functions", finding.functions},
                    {"chain", as_json(finding.chain)},
                    {"status", status},
                    {"engine", finding.engine},
                    {"seconds", finding.seconds},
                    {"text", finding.text}});
    if (finding.switches > 0) list.back()["switches"] = finding.switches;
  }
  return list;
}

Json as_json(bool value) { return value; }
Json as_json(std::uint64_t value) { return value == UINT64_MAX ? Json() : Json(value); }
Json as_json(Supplier value) { return kSupplierNames[static_cast<std::size_t>(value)]; }

Json as_json(const Contract& contract) {
  Json terms;
  for_each_term(contract, [&](const char* name, const auto& term) {
    terms[name] = {{"value", as_json(term.value)},
                   {"basis", kBasisNames[static_cast<std::size_t>(term.basis)]}};
  });
  if (contract.is_unlimited && !contract.is_bounded) terms["heap_limit"]["value"] = nullptr;
  Json& names = terms["operations"] = Json::array();
  for (std::size_t op = 0; op < kOps.size(); ++op) {
    if (contract.ops.has(static_cast<Op>(op)) &&
        std::count(names.begin(), names.end(), Json(kOps[op].function)) == 0)
      names.push_back(kOps[op].function);
  }
  return terms;
}

std::vector<ReportedFinding> findings_in(const Json& list) {
  std::vector<ReportedFinding> findings;
  for (const Json& entry : list) {
    findings.push_back({entry.at("kind"), entry.at("level"), entry.at("message"), entry.at("calls"),
                        entry.at("reproducer"), text_in(entry.at("source")),
                        entry.value("engine", ""), entry.value("seconds", 0.0),
                        entry.value("text", ""), entry.value("switches", std::size_t{0}),
                        chain_in(entry.value("chain", Json::array())),
                        entry.value("candidates", std::vector<std::string>()),
                        entry.value("sure", false), entry.value("functions", Words())});
  }
  return findings;
}

}  // namespace

ReportedFinding reported(const Finding& finding) {
  const Failure& failure = finding.failure;
  std::vector<std::string> candidates;
  candidates.reserve(finding.lines.size());
  for (const Frame& line : finding.lines) candidates.push_back(line.place());
  return {std::string(name_of(failure.kind)),
          std::string(name_of(failure.level)),
          failure.message,
          call_count(finding.calls),
          finding.reproducer,
          finding.source,
          finding.engine,
          finding.found_after,
          describe(finding),
          switch_count(finding.calls),
          chain_of(finding),
          candidates,
          finding.is_sure,
          functions_of(finding)};
}

void Report::describe(const Subject& subject) {
  target = subject.options.name;
  assumed = subject.description;
  caveats = subject.caveats;
  contract = subject.contract;
  unchecked = unchecked_in(subject);
}

void Report::take(const std::vector<Finding>& found) {
  findings.clear();
  accepted.clear();
  for (const Finding& finding : found)
    (finding.is_accepted ? accepted : findings).push_back(reported(finding));
}

std::vector<ReportedFinding> Report::all_findings() const {
  std::vector<ReportedFinding> all = findings;
  all.insert(all.end(), accepted.begin(), accepted.end());
  return all;
}

std::string Report::why_no_verdict() const {
  if (!complete) return "the run was interrupted";
  if (tally.granted == 0) return "no request was granted";
  if (!must_be_thorough || shortfalls.empty()) return "";
  return "the search was too short to call it clean; try " + advice;
}

Words Report::not_checked() const {
  const std::string by_search = unchecked_by(tally, level);
  return by_search.empty() ? unchecked : Words{by_search} + unchecked;
}

int Report::exit_status() const {
  if (!findings.empty()) return kExitFault;
  return why_no_verdict().empty() ? kExitClean : kExitTrouble;
}

std::string editor_line(const ReportedFinding& finding) {
  if (finding.source.empty()) return "";
  return printable(fmt::format("{}: error: {} [{}, {}]", finding.source, finding.message,
                               finding.kind, finding.level)) +
         "\n";
}

std::string to_json(const Report& report) {
  Json engines = Json::object();
  for (const auto& [engine, work] : report.tally.engines) {
    engines[std::string(name_of(engine))] = {{"calls", work.calls}, {"sequences", work.sequences}};
  }
  Json shortfalls = Json::array();
  for (const Shortfall& each : report.shortfalls)
    shortfalls.push_back(
        {{"part", each.part}, {"unit", each.unit}, {"done", each.done}, {"minimum", each.minimum}});
  Json probes = Json::object();
  for (std::size_t probe = 0; probe < kProbeNames.size(); ++probe)
    probes[std::string(kProbeNames[probe])] = report.tally.probes[static_cast<Probe>(probe)];
  const Work total = report.tally.total();
  return json_text(
      {{"format", kReportFormat},
       {"target", report.target},
       {"seed", report.seed},
       {"findings", as_json(report.findings, "open")},
       {"accepted", as_json(report.accepted, "accepted")},
       {"fixed", as_json(report.fixed, "fixed")},
       {"assumed", report.assumed},
       {"caveats", report.caveats},
       {"structure", report.structure.empty()
                         ? Json()
                         : Json{{"summary", report.structure}, {"rules", report.rules}}},
       {"pointer_bits", report.contract.pointer_bits},
       {"contract", as_json(report.contract)},
       {"level", name_of(report.level)},
       {"complete", report.complete},
       {"thorough", report.shortfalls.empty() && report.tally.granted > 0},
       {"shortfalls", shortfalls},
       {"advice", or_null(report.advice)},
       {"not_checked", report.not_checked()},
       {"probes", probes},
       {"notes", report.notes},
       {"granted", report.tally.granted},
       {"seconds", report.seconds},
       {"calls", total.calls},
       {"sequences", total.sequences},
       {"branches", report.branches == 0 ? Json()
                                         : Json{{"reached", report.tally.branches.size()},
                                                {"total", report.branches}}},
       {"engines", engines}});
}

// Each level that was run is a test case, or one for each of its findings if it has any.
std::string to_junit(const Report& report) {
  const std::string target = xml_text(report.target);
  std::string cases;
  std::size_t count = 0;
  for (std::size_t level = 0; level <= static_cast<std::size_t>(report.level); ++level) {
    const std::size_t before = count;
    for (const ReportedFinding& finding : report.findings) {
      if (finding.level != kLevelNames[level]) continue;
      ++count;
      cases += fmt::format(
          "    <testcase classname=\"{}\" name=\"{}: {}\">\n      <failure type=\"{}\" "
          "message=\"{}\">{}</failure>\n    </testcase>\n",
          target, finding.level, xml_text(finding.reproducer), finding.kind,
          xml_text(finding.message), xml_text(finding.text));
    }
    if (count > before) continue;
    ++count;
    cases +=
        fmt::format("    <testcase classname=\"{}\" name=\"{}\"/>\n", target, kLevelNames[level]);
  }
  for (const ReportedFinding& finding : report.accepted) {
    ++count;
    cases += fmt::format(
        "    <testcase classname=\"{}\" name=\"{}: {}\">\n      <skipped message=\"accepted: "
        "{}\"/>\n    </testcase>\n",
        target, finding.level, xml_text(finding.reproducer), xml_text(finding.message));
  }
  return fmt::format(
      "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites>\n"
      "  <testsuite name=\"heapwright\" tests=\"{}\" failures=\"{}\" time=\"{:.3f}\">\n{}  "
      "</testsuite>\n</testsuites>\n",
      count, report.findings.size(), report.seconds, cases);
}

Report read_report(const fs::path& path) {
  const Json stored = read_versioned_json(path, kReportFormat);
  Report report;
  try {
    report.target = stored.at("target");
    report.seed = stored.at("seed");
    report.findings = findings_in(stored.at("findings"));
    report.accepted = findings_in(stored.value("accepted", Json::array()));
    report.fixed = findings_in(stored.value("fixed", Json::array()));
    report.level = value_named<Level>(kLevelNames, stored.value("level", ""));
    report.complete = stored.value("complete", false);
    report.seconds = stored.value("seconds", 0.0);
    // Older reports do not count the granted requests, so their calls are taken for those.
    report.tally.granted = stored.value("granted", stored.value("calls", std::uint64_t{1}));
    for (const Json& each : stored.value("shortfalls", Json::array()))
      report.shortfalls.push_back(
          {each.at("part"), each.at("unit"), each.at("done"), each.at("minimum")});
    report.advice = text_in(stored.value("advice", Json()));
    const Json engines = stored.value("engines", Json::object());
    for (const auto& [name, work] : engines.items())
      report.tally.engines[value_named<Engine>(kEngineNames, name)] = {work.at("calls"),
                                                                       work.at("sequences")};
  } catch (const Json::exception& error) {
    throw InputError(fmt::format("{}: damaged: {}", printable(path.string()), error.what()));
  }
  return report;
}

}  // namespace heapwright
