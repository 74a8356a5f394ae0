#include "findings/reports/sarif.hpp"

#include <fmt/core.h>

#include <cctype>
#include <charconv>

#include "support/console.hpp"
#include "support/installation.hpp"
#include "support/json.hpp"

namespace heapwright {
namespace {

constexpr const char* kSarifSchema =
    "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";
constexpr const char* kRootId = "SRCROOT";

// In the order of Kind.
constexpr std::array<std::string_view, kKindNames.size()> kMeanings{
    "A block is not aligned as promised",
    "A block lies outside the heap",
    "A block is shorter than was asked for",
    "A block shares memory with a live one",
    "A live block's bytes changed",
    "realloc lost some of a block's bytes",
    "realloc returned NULL and harmed the old block",
    "calloc left a byte set",
    "A size that cannot be had was granted",
    "A block's usable size is overstated",
    "A request was refused although the heap had room",
    "Memory is lost although every block is freed",
    "The allocator read or wrote outside the heap",
    "A call crashed",
    "A call ended the process",
    "A call does not return",
    "The allocator's own checker rejects the heap",
    "The allocator cannot start on a heap with room",
    "Threads wait for each other for ever",
    "A call's result or errno is not what its standard asks",
    "Two threads touch the same bytes, and nothing orders them",
    "A thread releases a lock that it does not hold",
    "A call returns with a lock still held",
    "Threads take the same locks in opposite orders",
    "An index lies outside its array, or a shift is as wide as its type",
    "A destructor leaves memory that the allocator has taken, and that nothing points to",
};
static_assert(!kMeanings.back().empty());

// In SARIF's text, braces mark a placeholder and "[a](b)" is a link. A user's text is neither.
Json sarif_message(std::string_view raw) {
  std::string text;
  for (const char letter : raw.substr(0, raw.find_last_not_of('\n') + 1)) {
    if (letter == '{' || letter == '}') text += letter;
    if (letter == '(' && text.ends_with(']')) text += ' ';
    text += letter;
  }
  return {{"text", text}};
}

std::string percent_encoded(const std::string& path) {
  std::string uri;
  for (const char letter : path) {
    const auto code = static_cast<unsigned char>(letter);
    const bool is_plain =
        std::isalnum(code) != 0 || std::string_view("/-._~").find(letter) != std::string::npos;
    uri += is_plain ? std::string(1, letter) : fmt::format("%{:02X}", code);
  }
  return uri;
}

fs::path repository_root() {
  std::error_code ignored;
  for (fs::path folder = fs::current_path(); folder.has_relative_path();
       folder = folder.parent_path()) {
    if (fs::exists(folder / ".git", ignored)) return folder;
  }
  return fs::current_path();
}

Json sarif_rule(const std::string& kind) {
  const std::string meaning(
      kMeanings[static_cast<std::size_t>(value_named<Kind>(kKindNames, kind))]);
  return {{"id", kind},
          {"shortDescription", sarif_message(meaning)},
          {"fullDescription", sarif_message(meaning + ", in calls that fail again when replayed.")},
          {"help", sarif_message("Run the finding's reproducer with `heapwright replay --allocator "
                                 "TARGET FILE`. It exits with 0 once the fault is mended.")},
          {"defaultConfiguration", {{"level", "error"}}},
          {"properties", {{"tags", {"correctness", "memory"}}, {"precision", "very-high"}}}};
}

std::string sarif_log(Json run, const Json& rules) {
  run["tool"]["driver"] = {
      {"name", "Heapwright"}, {"semanticVersion", version()}, {"rules", rules}};
  return json_text({{"$schema", kSarifSchema}, {"version", "2.1.0"}, {"runs", Json::array({run})}});
}

Json failed_invocation(const std::string& cause) {
  const Json notification{{"level", "error"}, {"message", sarif_message(cause)}};
  return {{"executionSuccessful", false},
          {"toolExecutionNotifications", Json::array({notification})}};
}

class SarifRun {
 public:
  SarifRun(const Report& report, const fs::path& folder) : report_(report), folder_(folder) {}

  std::string text() {
    Json results = Json::array();
    for (const ReportedFinding& finding : report_.findings) results.push_back(result(finding));
    for (const ReportedFinding& finding : report_.accepted) {
      results.push_back(result(finding));
      results.back()["suppressions"] =
          Json::array({{{"kind", "external"}, {"status", "accepted"}}});
    }
    const bool has_ended = report_.complete && report_.exit_status() != kExitTrouble;
    Json run{
        {"invocations",
         Json::array({has_ended ? Json{{"executionSuccessful", true}}
                                : failed_invocation("No verdict: " + report_.why_no_verdict())})},
        {"originalUriBaseIds", {{kRootId, {{"uri", "file://" + percent_encoded(root_ / "")}}}}},
        {"properties",
         {{"target", report_.target},
          {"assumed", report_.assumed},
          {"seed", report_.seed},
          {"level", name_of(report_.level)},
          {"calls", report_.tally.total().calls}}}};
    if (has_ended || !results.empty()) run["results"] = results;
    return sarif_log(run, rules_);
  }

 private:
  Json artifact(const fs::path& file) const {
    std::error_code error;
    fs::path path = fs::weakly_canonical(fs::absolute(file), error);
    if (error) path = fs::absolute(file);
    const fs::path relative = path.lexically_relative(root_);
    if (relative.empty() || *relative.begin() == "..")
      return {{"uri", "file://" + percent_encoded(path)}};
    return {{"uri", percent_encoded(relative)}, {"uriBaseId", kRootId}};
  }

  // The location of a source that is given as "file:line".
  Json location(const std::string& source) const {
    const std::size_t colon = source.rfind(':');
    unsigned line = 0;
    if (colon != std::string::npos)
      std::from_chars(source.data() + colon + 1, source.data() + source.size(), line);
    if (line == 0) return Json::object();
    return {{"physicalLocation",
             {{"artifactLocation", artifact(source.substr(0, colon))},
              {"region", {{"startLine", line}}}}}};
  }

  // A code host drops a result that has no file, so one with no known line is put on the target.
  Json main_location(const ReportedFinding& finding) const {
    if (Json place = location(finding.source); !place.empty()) return place;
    std::error_code ignored;
    fs::path target = report_.target;
    if (fs::is_regular_file(target / "mm.c", ignored)) target /= "mm.c";
    return {{"physicalLocation", {{"artifactLocation", artifact(target)}}}};
  }

  // GitHub rejects a whole file for one step with no place, so such a step is put at the result's.
  Json step(const ReportedFinding& finding, const std::string& source, const std::string& function,
            const std::string& text) const {
    Json place = location(source);
    if (place.empty()) place = main_location(finding);
    if (!function.empty())
      place["logicalLocations"] = Json::array({{{"name", function}, {"kind", "function"}}});
    place["message"] = sarif_message(text);
    return {{"location", place}};
  }

  Json code_flow(const ReportedFinding& finding) const {
    Json steps = Json::array();
    for (const ChainLink& link : finding.chain) {
      const std::string call = link.call ? fmt::format(" (call {})", *link.call) : "";
      steps.push_back(step(finding, link.source, link.function, link.text + call));
    }
    if (steps.empty()) steps.push_back(step(finding, finding.source, "", finding.message));
    return {{"message", sarif_message("From the cause to the failure")},
            {"threadFlows", Json::array({{{"locations", steps}}})}};
  }

  std::size_t rule_index(const std::string& kind) {
    for (std::size_t index = 0; index < rules_.size(); ++index) {
      if (rules_[index]["id"] == kind) return index;
    }
    rules_.push_back(sarif_rule(kind));
    return rules_.size() - 1;
  }

  Json result(const ReportedFinding& finding) {
    const Json reproducer{{"description", sarif_message("The calls, for heapwright replay")},
                          {"artifactLocation", artifact(folder_ / finding.reproducer)}};
    return {{"ruleId", finding.kind},
            {"ruleIndex", rule_index(finding.kind)},
            {"level", "error"},
            {"message", sarif_message(finding.text.empty() ? finding.message : finding.text)},
            {"locations", Json::array({main_location(finding)})},
            {"codeFlows", Json::array({code_flow(finding)})},
            {"attachments", Json::array({reproducer})},
            {"properties",
             {{"level", finding.level}, {"calls", finding.calls}, {"sure", finding.is_sure}}}};
  }

  const Report& report_;
  const fs::path& folder_;
  fs::path root_ = repository_root();
  Json rules_ = Json::array();
};

}  // namespace

std::string to_sarif(const Report& report, const fs::path& folder) {
  return SarifRun(report, folder).text();
}

std::string sarif_without_verdict(const std::string& cause) {
  return sarif_log({{"invocations", Json::array({failed_invocation(cause)})}}, Json::array());
}

}  // namespace heapwright
