#include "cli/commands/check_types.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "findings/triage/output_folder.hpp"
#include "subjects/load_target.hpp"
#include "subjects/shapes/reading.hpp"
#include "support/console.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr int kNoVerdict = 2;

// Empty if there is only one.
Words allocators_of(const TargetOptions& target) try {
  load_target(target);
  return {};
} catch (const SeveralAllocators& several) {
  return several.names;
}

std::string folder_for(std::string type) {
  std::ranges::replace_if(
      type, [](char letter) { return !is_name_character(letter); }, '_');
  return type;
}

}  // namespace

int run_check_of_types(const CheckOptions& options) {
  if (options.target.allocator_type != "all") return run_check(options);
  const ExportOptions& exports = options.exports;
  if (!exports.sarif.empty() || !exports.junit.empty() || !exports.gradescope.empty())
    throw InputError(
        "--sarif, --junit and --gradescope take one allocator, and not --allocator-type all");
  CheckOptions one = options;
  one.target.allocator_type.clear();
  const Words types = allocators_of(one.target);
  if (types.empty()) return run_check(one);
  const fs::path out =
      options.out.empty() ? default_output_folder(options.target.name) : fs::path(options.out);
  int status = 0;
  for (const std::string& type : types) {
    one.target.allocator_type = type;
    one.out = out / folder_for(type);
    if (&type != &types.front()) print("\n");
    try {
      status = std::max(status, run_check(one));
    } catch (const InputError& error) {
      print_note(fmt::format("no verdict on {}: {}", printable(type), error.what()));
      status = kNoVerdict;
    }
  }
  return status;
}

}  // namespace heapwright
