#include <fmt/format.h>
#include <toml++/toml.h>

#include <sstream>

#include "subjects/port/missing_port.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

using PortRole = MissingName::Role;

// By role.
constexpr std::array<std::string_view, 6> kRoleHeadings{"switches",
                                                        "specifiers",
                                                        "types",
                                                        "structures",
                                                        "constants and variables",
                                                        "macros and functions"};

// A platform's own name for a standard type often ends in that, as rt_uint32_t does.
std::string standard_type_in(const std::string& name) {
  for (const char* type : {"uint8_t", "uint16_t", "uint32_t", "uint64_t", "int8_t", "int16_t",
                           "int32_t", "int64_t", "size_t", "uintptr_t"}) {
    if (name.ends_with(fmt::format("_{}", type))) return type;
  }
  return "";
}

std::string definition_of(const MissingName& missing, bool is_draft) {
  const std::string& name = missing.name;
  const char* unless_filled_in = is_draft ? "" : "// ";
  switch (missing.role) {
    case PortRole::kSwitch:
      return fmt::format("{}#define {} 1", missing.holds_the_source ? "" : "// ", name);
    case PortRole::kSpecifier:
      return fmt::format("{}#define {}", unless_filled_in, name);
    case PortRole::kType:
      if (const std::string type = standard_type_in(name); !type.empty())
        return fmt::format("typedef {} {};", type, name);
      return fmt::format("{}typedef {} {};", unless_filled_in, is_draft ? "uintptr_t" : "...",
                         name);
    case PortRole::kStructure:
      return fmt::format("// struct {} {{ ... }};", name);
    case PortRole::kValue:
      // It may turn out to be a type in a cast, which an enumerator would not show.
      return is_draft ? "" : fmt::format("// #define {} ...", name);
    case PortRole::kFunction:
      break;
  }
  return is_draft
             ? fmt::format("#define {}(...) {}", name, missing.line.starts_with(name) ? "" : "0")
             : fmt::format("// #define {}(...)", name);
}

// As a comment can hold it: on one line, and with no backslash to carry it on.
std::string use_of(const MissingName& missing) {
  std::string text =
      printable(fmt::format("{}: {}", missing.place, fmt::join(split_words(missing.line), " ")));
  while (text.ends_with('\\') || text.ends_with(' ')) text.pop_back();
  return text;
}

std::string summary_of(const MissingPort& port) {
  std::string text = printable(port.source.string()) + " needs headers that are not here:\n  " +
                     printable(fmt::format("headers: {}", fmt::join(port.headers, ", ")));
  for (std::size_t role = 0; role < kRoleHeadings.size(); ++role) {
    Words names;
    for (const MissingName& missing : port.names)
      if (static_cast<std::size_t>(missing.role) == role) names.push_back(missing.name);
    if (!names.empty())
      text += fmt::format("\n  {}: {}", kRoleHeadings[role], fmt::join(names, ", "));
  }
  return text + "\nName their folders with -I, or stand in for them.";
}

// The next run reads these in place of the user's own settings, so they start as a copy of those.
std::string starter_settings(const fs::path& headers, const TargetOptions& options) {
  const fs::path target = options.name;
  const Settings stated =
      settings_for(options, {fs::is_directory(target) ? target : target.parent_path()});
  toml::table table;
  if (!stated.file().empty()) table = toml::parse(decode_text(read_file(stated.file())));
  toml::array folders{normal_path(headers).string()};
  for (const std::string& own : stated.list("include")) folders.push_back(own);
  table.insert("format", 1);
  table.insert_or_assign("include", std::move(folders));
  std::ostringstream text;
  text << toml::toml_formatter(table, toml::format_flags::allow_unicode_strings) << R"toml(

# If its functions are not found, or are called wrongly, say how:
# init = "heap_init($pool, $length)"
# malloc = "heap_alloc"
# free = "heap_free"
# alignment = 8
)toml";
  return text.str();
}

}  // namespace

std::string port_header(const MissingPort& port, bool is_draft) {
  std::string text = fmt::format(
      "// Stands in for the platform's headers, so that Heapwright can check {} on this machine.\n"
      "// Fill in the definitions that are commented out, as the platform has them: a wrong one\n"
      "// shows as a fault of the allocator. Locks, logs and traces can be defined as nothing, and "
      "an\n"
      "// assertion as assert. Above each is its first use.\n#pragma once\n\n",
      printable(port.source.filename().string()));
  for (const char* header : {"assert", "errno", "limits", "stdbool", "stddef", "stdint", "string"})
    text += fmt::format("#include <{}.h>\n", header);
  for (std::size_t role = 0; role < kRoleHeadings.size(); ++role) {
    std::string part;
    for (const MissingName& missing : port.names) {
      if (static_cast<std::size_t>(missing.role) == role)
        part += fmt::format("\n// {}\n{}\n", use_of(missing), definition_of(missing, is_draft));
    }
    if (!part.empty()) text += fmt::format("\n// ---- {} ----\n{}", kRoleHeadings[role], part);
  }
  return text;
}

MissingPortError::MissingPortError(MissingPort port)
    : InputError(summary_of(port)), port_(std::make_shared<MissingPort>(std::move(port))) {}

std::string MissingPortError::write_starter(const fs::path& folder,
                                            const TargetOptions& options) const {
  const fs::path headers = folder / "include";
  std::size_t kept = 0;
  const auto write_new = [&](const fs::path& file, const std::string& text) {
    std::error_code missing;
    if (fs::exists(fs::symlink_status(file, missing))) return void(++kept);
    make_folder(file.parent_path());
    write_file(file, text);
  };
  write_new(headers / kPortHeader, port_header(*port_, false));
  Words unplaced;
  for (const std::string& header : port_->headers) {
    const fs::path name = fs::path(header).lexically_normal();
    if (name.is_absolute() || *name.begin() == "..") {
      unplaced.push_back(header);
    } else {
      write_new(headers / name, fmt::format("#include <{}>\n", kPortHeader));
    }
  }

  write_new(folder / kSettingsFile, starter_settings(headers, options));
  TargetOptions next = options;
  next.settings_file = folder / kSettingsFile;
  // The starter has these folders, and the flag would replace its list.
  std::erase_if(next.settings,
                [](const std::string& each) { return each.starts_with("include="); });
  Words command = next.as_arguments();
  command.front() = "check";
  return printable(fmt::format("A starter is in {}{}. Fill in {}, and then run:", folder.string(),
                               kept > 0 ? ", where the files that were there have been kept" : "",
                               (headers / kPortHeader).string())) +
         "\n  heapwright " + printable(command_line(command)) +
         (unplaced.empty()
              ? ""
              : printable(fmt::format(" # it has no stub for {}", fmt::join(unplaced, ", "))));
}

}  // namespace heapwright
