#include "subjects/project/build_files.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "subjects/make/shell.hpp"
#include "support/input_error.hpp"
#include "support/interrupt.hpp"
#include "support/json.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

// The file may have been written on another machine, or before the folder was moved. The source is
// then the longest tail of its path that is found here.
fs::path moved_into(const fs::path& folder, const fs::path& path) {
  std::error_code missing;
  const fs::path here = normal_path(folder / ".");
  if (!path.lexically_relative(here).string().starts_with("..")) return path;
  for (auto part = std::next(path.begin()); part != path.end(); ++part) {
    fs::path tail = here;
    for (auto next = part; next != path.end(); ++next) tail /= *next;
    if (fs::exists(tail, missing)) return tail;
  }
  return path;
}

BuildFiles read_compile_commands(const fs::path& file, const fs::path& folder) try {
  BuildFiles found;
  for (const Json& entry : Json::parse(read_json_text(file))) {
    const std::vector<ShellCommand> commands =
        entry.contains("arguments") ? std::vector{ShellCommand{entry.at("arguments").get<Words>()}}
                                    : shell_commands(entry.at("command").get<std::string>());
    const fs::path stated = folder / entry.value("directory", "");
    const fs::path source = normal_path(stated / entry.at("file").get<std::string>());
    std::error_code missing;
    BuildFiles::Compilation compilation{BuildFiles::Use::kBuilt};
    for (const ShellCommand& command : commands) {
      compilation.flags =
          compilation.flags +
          flags_among(command.words, fs::is_directory(stated, missing) ? stated : folder);
      compilation.unread = compilation.unread + command.unread;
    }
    found.compilations.emplace(moved_into(folder, source), compilation);
  }
  return found;
} catch (const Json::exception& error) {
  throw InputError(printable(
      fmt::format("{} is not a list of compile commands: {}", file.string(), error.what())));
}

}  // namespace

fs::path normal_path(const fs::path& source) {
  std::error_code error;
  const fs::path path = fs::absolute(source, error).lexically_normal();
  // The file itself may be a link to another folder, whose build is not this one.
  const fs::path folder = fs::weakly_canonical(path.parent_path(), error);
  return error ? path : folder / path.filename();
}

BuildFiles::Use BuildFiles::use_of(const fs::path& source) const {
  const auto loose = loose_objects.find(source.stem());
  return loose != loose_objects.end() ? loose->second : compilation_of(source).use;
}

const BuildFiles::Compilation& BuildFiles::compilation_of(const fs::path& source) const {
  const auto found = compilations.find(normal_path(source));
  return found != compilations.end() ? found->second : usual;
}

Words BuildFiles::flags_for(const fs::path& source) const {
  Words flags = compilation_of(source).flags;
  // A list of compile commands may cover a whole system, with many headers of one name.
  if (file.extension() == ".json") return flags;
  for (const auto& [other, compilation] : compilations) {
    for (const std::string& flag : compilation.flags)
      if (flag.starts_with("-I") && std::ranges::count(flags, flag) == 0) flags.push_back(flag);
  }
  return flags;
}

fs::path build_file_in(const fs::path& folder) {
  for (const char* name : {"compile_commands.json", "build/compile_commands.json", "GNUmakefile",
                           "makefile", "Makefile"}) {
    std::error_code unreadable;
    if (fs::is_regular_file(folder / name, unreadable)) return folder / name;
  }
  return {};
}

BuildFiles read_build_files(const fs::path& folder) {
  const fs::path file = build_file_in(folder);
  if (file.empty()) return {};
  // A repository may have thousands.
  if (interrupting_signal() != 0) throw Interrupted();
  BuildFiles found =
      file.extension() == ".json" ? read_compile_commands(file, folder) : read_makefile(file);
  found.file = file;
  return found;
}

Words flags_among(const Words& command, const fs::path& folder) {
  Words flags;
  for (std::size_t at = 0; at < command.size(); ++at) {
    const std::string& word = command[at];
    if (word == "-m32" || word == "-m64") std::erase(flags, "-m32");
    if (word == "-m32") flags.push_back(word);
    for (const std::string_view flag : {"-D", "-U", "-I", "-isystem", "-iquote"}) {
      if (!word.starts_with(flag)) continue;
      const bool is_apart =
          word == flag && at + 1 < command.size() && !command[at + 1].starts_with('-');
      const std::string value = is_apart ? command[++at] : word.substr(flag.size());
      std::error_code missing;
      const bool is_a_macro = flag == "-D" || flag == "-U";
      if (is_a_macro && !value.empty()) flags.push_back(std::string(flag) + value);
      const fs::path headers = (folder / value).lexically_normal();
      if (!is_a_macro && !value.empty() && fs::is_directory(headers, missing))
        flags.push_back("-I" + headers.string());
    }
  }
  return flags;
}

}  // namespace heapwright
