#include "cli/arguments/confine_flags.hpp"

#include <cstring>

#include "subjects/project/outside_headers.hpp"
#include "subjects/project/project.hpp"
#include "support/confinement.hpp"
#include "support/console.hpp"
#include "support/input_error.hpp"

namespace heapwright {
namespace {

std::vector<fs::path> paths_after(const CLI::App& command, const char* flag) {
  const Words& values = command.get_option(flag)->results();
  return {values.begin(), values.end()};
}

}  // namespace

void add_confine_flags(CLI::App& command) {
  start_group(command, "Confining untrusted code");
  // Under g++, CLI11 cannot tell a literal description from a variable to fill.
  command.add_flag("--confine")
      ->description(
          "Build and run the target in a sandbox. It cannot use the network or write outside a "
          "scratch folder, and can read only its own files and those of the system. A class is "
          "always confined.");
  command.add_option("--readable", "Let confined code read this path too.")
      ->type_name("PATH")
      ->take_all()
      ->check(CLI::ExistingPath.description(""));
  command
      .add_option(
          "--hide",
          "Keep confined code from reading this path, even if it lies inside a readable one.")
      ->type_name("PATH")
      ->take_all()
      ->check(CLI::ExistingPath.description(""));
  start_group(command, kOwnFlags);
}

int run_confined_if_asked(const CLI::App& command, TargetOptions target, const Words& names,
                          const std::function<int()>& run) {
  ReadRights rights{paths_after(command, "--readable"), paths_after(command, "--hide")};
  if (command.count("--confine") == 0) {
    if (!rights.granted.empty() || !rights.hidden.empty())
      throw InputError("--readable and --hide need --confine");
    return run();
  }
  for (const std::string& gap : Confinement::gaps()) print_note("warning: not confined: " + gap);
  for (const std::string& name : names) {
    target.name = name;
    try {
      for (const fs::path& path : paths_needed_by(target)) rights.granted.push_back(path);
      // A grant outranks --hide, and these are of the target's own choosing.
      if (!rights.hidden.empty()) continue;
      for (const fs::path& path : outside_headers_of(name)) rights.granted.push_back(path);
    } catch (const InputError&) {
      // The run meets the same mistake, and also writes it into the files for --sarif and the like.
    }
  }
  const Confinement confinement(rights);
  try {
    return run();
  } catch (const InputError& error) {
    const std::string message = error.what();
    if (message.find(std::strerror(EACCES)) == message.npos) throw;
    throw InputError(
        message +
        "\nconfined code reads only the target and the system; --readable PATH adds a path");
  }
}

}  // namespace heapwright
