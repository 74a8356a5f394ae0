#include "findings/reports/gradescope.hpp"

#include <algorithm>
#include <cmath>

#include "support/console.hpp"
#include "support/input_error.hpp"
#include "support/json.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

double hundredths(double value) { return std::round(100 * value) / 100; }

Json results_in(const std::string& text) {
  return text.empty() ? Json::object() : Json::parse(text, nullptr, false);
}

bool is_list_of_objects(const Json& results, const char* key) {
  const Json list = results.value(key, Json::array());
  return list.is_array() &&
         std::all_of(list.begin(), list.end(), [](const Json& entry) { return entry.is_object(); });
}

}  // namespace

GradescopeFile::GradescopeFile(fs::path path, std::string command)
    : path_(std::move(path)), tag_("heapwright-" + std::move(command)) {
  std::error_code ignored;
  if (fs::is_regular_file(fs::symlink_status(path_, ignored))) earlier_ = read_json_text(path_);
  const Json results = results_in(earlier_);
  if (!results.is_object() || !is_list_of_objects(results, "tests") ||
      !is_list_of_objects(results, "leaderboard") || !results.value("score", Json(0)).is_number()) {
    throw InputError(printable(path_.string()) +
                     " is there already, and is not in the form of Gradescope's results.json");
  }
  if (results.contains("score")) {
    print_note(
        "note: " + printable(path_.string()) +
        " has a score of its own, which outranks its tests' points, so ours are added to it");
  }
}

void GradescopeFile::write(const std::vector<GradedTest>& tests,
                           const std::vector<Standing>& leaderboard) const {
  Json results = results_in(earlier_);
  const Json tags = Json::array({tag_});
  Json all_tests = Json::array();
  double gain = 0;  // over this command's earlier run
  for (const Json& test : results.value("tests", Json::array())) {
    if (test.value("tags", Json()) != tags) {
      all_tests.push_back(test);
    } else if (const Json earlier = test.value("score", Json()); earlier.is_number()) {
      gain -= earlier.get<double>();
    }
  }
  for (const GradedTest& test : tests) {
    gain += hundredths(test.score);
    // Gradescope must not take a submission's own words for HTML or Markdown.
    all_tests.push_back({{"name", test.name},
                         {"name_format", "text"},
                         {"status", test.passed ? "passed" : "failed"},
                         {"score", hundredths(test.score)},
                         {"max_score", hundredths(test.max_score)},
                         {"output", test.output},
                         {"output_format", "text"},
                         {"tags", tags}});
  }
  results["tests"] = all_tests;
  if (results.contains("score"))
    results["score"] = hundredths(results["score"].get<double>() + gain);

  for (const Standing& standing : leaderboard) {
    Json& board = results["leaderboard"];
    const auto earlier = std::find_if(board.begin(), board.end(), [&](const Json& entry) {
      return entry.value("name", Json()) == standing.name;
    });
    (earlier != board.end() ? *earlier : board.emplace_back()) = {
        {"name", standing.name}, {"value", hundredths(standing.value)}};
  }
  write_file(path_, json_text(results));
}

}  // namespace heapwright
