#include "subjects/project/build_files.hpp"

#include <fmt/core.h>

#include "support/input_error.hpp"
#include "support/json.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

// As a shell would split it, short of expanding anything.
Words shell_words(std::string_view command) {
  Words words{""};
  char quote = 0;
  for (std::size_t at = 0; at < command.size(); ++at) {
    const char character = command[at];
    if (character == '\\' && quote != '\'' && at + 1 < command.size()) {
      words.back() += command[++at];
    } else if (quote == 0 ? character == '"' || character == '\'' : character == quote) {
      quote = quote == 0 ? character : '\0';
    } else if (character == ' ' && quote == 0) {
      words.emplace_back();
    } else {
      words.back() += character;
    }
  }
  std::erase(words, "");
  return words;
}

BuildFiles read_compile_commands(const fs::path& file, const fs::path& folder) try {
  BuildFiles found;
  for (const Json& entry : Json::parse(read_file(file))) {
    const std::string stem = fs::path(entry.at("file").get<std::string>()).stem();
    const Words command = entry.contains("arguments")
                              ? entry.at("arguments").get<Words>()
                              : shell_words(entry.at("command").get<std::string>());
    // The file may have been written on another machine.
    const fs::path stated = folder / entry.value("directory", "");
    std::error_code missing;
    found.uses[stem] = BuildFiles::Use::kBuilt;
    found.own_flags.emplace(
        stem, flags_among(command, fs::is_directory(stated, missing) ? stated : folder));
  }
  return found;
} catch (const Json::exception& error) {
  throw InputError(printable(
      fmt::format("{} is not a list of compile commands: {}", file.string(), error.what())));
}

}  // namespace

BuildFiles::Use BuildFiles::use_of(const fs::path& source) const {
  const auto found = uses.find(source.stem());
  return found != uses.end() ? found->second : Use::kNone;
}

Words BuildFiles::flags_for(const fs::path& source) const {
  const auto found = own_flags.find(source.stem());
  return found != own_flags.end() ? common_flags + found->second : common_flags;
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
  BuildFiles found =
      file.extension() == ".json" ? read_compile_commands(file, folder) : read_makefile(file);
  found.file = file;
  return found;
}

Words flags_among(const Words& command, const fs::path& folder) {
  Words flags;
  for (std::size_t at = 0; at < command.size(); ++at) {
    const std::string& word = command[at];
    if (word == "-m32") flags.push_back(word);
    for (const std::string_view flag : {"-D", "-I", "-isystem", "-iquote"}) {
      if (!word.starts_with(flag)) continue;
      const bool is_apart =
          word == flag && at + 1 < command.size() && !command[at + 1].starts_with('-');
      const std::string value = is_apart ? command[++at] : word.substr(flag.size());
      std::error_code missing;
      if (flag == "-D" && !value.empty()) flags.push_back("-D" + value);
      const fs::path headers = (folder / value).lexically_normal();
      if (flag != "-D" && !value.empty() && fs::is_directory(headers, missing))
        flags.push_back("-I" + headers.string());
    }
  }
  return flags;
}

}  // namespace heapwright
