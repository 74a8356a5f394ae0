#include "cli/arguments/export_flags.hpp"

#include <fmt/core.h>

#include <cstdlib>

#include "support/input_error.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr double kMostPoints = 1e6;

double parse_points(const std::string& text) {
  char* end = nullptr;
  const double points = std::strtod(text.c_str(), &end);
  if (text.empty() || *end != '\0' || !(points >= 0 && points <= kMostPoints)) {
    throw InputError(
        fmt::format("--points: '{}' is not a number from 0 to {}", printable(text), kMostPoints));
  }
  return points;
}

CLI::Option* add_gradescope_flag(CLI::App& command, ExportOptions& options) {
  return command
      .add_option("--gradescope", options.gradescope, "Also put the result in this results.json")
      ->type_name("FILE");
}

}  // namespace

void add_check_export_flags(CLI::App& command, ExportOptions& options) {
  command.add_option("--sarif", options.sarif, "Also write the result as SARIF 2.1.0")
      ->type_name("FILE");
  CLI::Option* gradescope = add_gradescope_flag(command, options);
  add_value(command, "--points", "A,B,C", "Gradescope's points for core, exhaustion, edge (1,1,1)",
            [&options](const std::string& text) {
              const Words points = CLI::detail::split(text, ',');
              if (points.size() > options.level_points.size())
                throw InputError("--points: there are three levels, as in 6,3,1");
              options.level_points = {};
              for (std::size_t level = 0; level < points.size(); ++level)
                options.level_points[level] = parse_points(points[level]);
            })
      ->needs(gradescope);
}

void add_replay_export_flags(CLI::App& command, ExportOptions& options) {
  CLI::Option* gradescope = add_gradescope_flag(command, options);
  add_value(command, "--points", "N", "Gradescope's points for an index of 100 (100)",
            [&options](const std::string& text) { options.index_points = parse_points(text); })
      ->needs(gradescope);
}

}  // namespace heapwright
