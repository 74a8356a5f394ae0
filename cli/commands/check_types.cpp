#include "cli/commands/check_types.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "campaign/earlier_report.hpp"
#include "subjects/subject/several_allocators.hpp"
#include "support/console.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

// Empty if there is only one.
Words allocators_of(const CheckOptions& options) try {
  load_or_write_starter(options);
  return {};
} catch (const SeveralAllocators& several) {
  return several.names;
} catch (const std::exception& error) {
  withdraw_verdicts_below(options.output_folder(), options.target.name, error.what());
  withdraw_earlier_verdict(options.output_folder(), options.target.name, false, error.what());
  throw;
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
  const Words types = allocators_of(one);
  if (types.empty()) return run_check(one);
  int status = kExitClean;
  for (const std::string& type : types) {
    one.target.allocator_type = type;
    one.out = options.output_folder() / folder_for(type);
    if (&type != &types.front()) print("\n");
    try {
      status = std::max(status, run_check(one));
    } catch (const InputError& error) {
      print_note(fmt::format("no verdict on {}: {}", printable(type), error.what()));
      status = kExitTrouble;
    }
  }
  return status;
}

}  // namespace heapwright
