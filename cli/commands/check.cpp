#include "cli/commands/check.hpp"

#include <fmt/core.h>

#include "bench/replay/waste.hpp"
#include "campaign/earlier_report.hpp"
#include "subjects/load_target.hpp"
#include "subjects/port/missing_port.hpp"

namespace heapwright {
namespace {

Subject load_or_withdraw_verdict(const CheckOptions& options) try {
  return load_or_write_starter(options);
} catch (const std::exception& error) {
  withdraw_earlier_verdict(options.output_folder(), options.target.name, options.is_campaign,
                           error.what());
  throw;
}

}  // namespace

fs::path CheckOptions::output_folder() const {
  return out.empty() ? default_output_folder(target.name) : fs::path(out);
}

Subject load_or_write_starter(const CheckOptions& options) try {
  return load_target(options.target);
} catch (const MissingPortError& error) {
  const fs::path folder = options.output_folder() / "starter";
  throw InputError(
      fmt::format("{}\n{}", error.what(), error.write_starter(folder, options.target)));
}

int run_check(const CheckOptions& options) {
  const Exports exports(options.exports, options.plan.level);
  return exports.run([&] {
    const Timer since_start;
    const fs::path folder = options.output_folder();
    Check check(load_or_withdraw_verdict(options), folder, options, since_start);
    const Report& report = check.run(notes_on_waste);
    exports.write(report, folder);
    check.conclude();
    return report.exit_status();
  });
}

}  // namespace heapwright
