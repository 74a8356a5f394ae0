#include "cli/reference/pages.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <tuple>
#include <utility>

namespace heapwright {
namespace {

std::pair<std::string, std::string> cut_at(const std::string& text, std::string_view separator) {
  const std::size_t place = text.find(separator);
  if (place == std::string::npos) return {text, ""};
  return {text.substr(0, place), text.substr(place + separator.size())};
}

FlagEntry entry_of(const CLI::Option& option) {
  FlagEntry entry;
  // CLI11 appends what a validator accepts, as in LEVEL:{core,edge}.
  const auto [value, choices] = cut_at(option.get_type_name(), ":{");
  entry.value = value;
  if (!choices.empty()) entry.choices = CLI::detail::split(cut_at(choices, "}").first, ',');
  entry.text = option.get_description();
  entry.is_required = option.get_required();
  entry.repeats =
      !value.empty() && (option.get_expected_max() > 1 ||
                         option.get_multi_option_policy() == CLI::MultiOptionPolicy::TakeAll);
  for (const std::string& name : option.get_snames()) entry.names.push_back("-" + name);
  for (const std::string& name : option.get_lnames()) entry.names.push_back("--" + name);
  return entry;
}

void add_option_to(CommandPage& page, const CLI::Option& option) {
  const FlagEntry entry = entry_of(option);
  if (option.get_positional()) {
    page.operands.push_back(entry);
    page.operands.back().names.clear();
  }
  if (entry.names.empty()) return;
  auto group = std::ranges::find(page.groups, option.get_group(), &FlagGroup::heading);
  if (group == page.groups.end()) group = page.groups.insert(group, {option.get_group(), {}});
  group->flags.push_back(entry);
  if (option.get_positional())
    group->flags.back().text = fmt::format("Another way to give a {}.", entry.value);
}

std::string usage_of(const CommandPage& page) {
  std::string usage;
  for (const FlagGroup& group : page.groups) {
    for (const FlagEntry& flag : group.flags)
      if (flag.is_required) usage += fmt::format(" {} {}", flag.names.front(), flag.value);
  }
  usage += " [FLAG]...";
  for (const FlagEntry& operand : page.operands) {
    usage += operand.is_required ? " " + operand.value : fmt::format(" [{}]", operand.value);
    usage += operand.repeats ? "..." : "";
  }
  return "heapwright " + page.name + usage;
}

FlagEntry topic(const char* term, const char* text) { return {{}, term, {}, text}; }

}  // namespace

std::string FlagEntry::signature(const char* separator) const {
  return fmt::format("{}{}{}", fmt::join(names, separator),
                     names.empty() || value.empty() ? "" : " ", value);
}

std::string FlagEntry::explanation() const {
  std::string result = text;
  if (!choices.empty()) result += fmt::format(" Choices: `{}`.", fmt::join(choices, "`, `"));
  if (!names.empty() && is_required) result += " Required.";
  if (!names.empty() && repeats) result += " May be repeated.";
  return result;
}

bool CommandPage::is_shared(const FlagGroup& group) const {
  return group.heading != kOwnFlags &&
         std::ranges::count_if(commands, [&](const CommandPage& command) {
           return std::ranges::count(command.groups, group) > 0;
         }) > 1;
}

std::vector<FlagGroup> CommandPage::shared_groups() const {
  std::vector<FlagGroup> shared;
  for (const CommandPage& command : commands) {
    for (const FlagGroup& group : command.groups)
      if (is_shared(group) && std::ranges::count(shared, group) == 0) shared.push_back(group);
  }
  return shared;
}

CommandPage page_of(const CLI::App& command) {
  CommandPage page;
  page.name = command.get_name();
  std::tie(page.summary, page.details) = cut_at(command.get_description(), "\n");
  std::tie(page.examples, page.closing) =
      cut_at(cut_at(command.get_footer(), "Examples:\n").second, "\n\n");
  // CLI11's own text and heading for this flag differ between its versions.
  page.groups.push_back({kOwnFlags, {{{"-h", "--help"}, "", {}, "Print the help."}}});
  for (const CLI::Option* option : command.get_options())
    if (option != command.get_help_ptr()) add_option_to(page, *option);
  for (const CLI::App* each : command.get_subcommands(nullptr))
    page.commands.push_back(page_of(*each));
  page.usage = page.commands.empty() ? usage_of(page) : page.name + " COMMAND [ARGUMENT]...";
  return page;
}

const std::vector<FlagGroup>& general_topics() {
  static const std::vector<FlagGroup> topics{
      {"Values",
       {topic("TARGET",
              "The allocator to work on: a name from `heapwright list`, a source file or its "
              "folder, a Rust crate, a shared library that exports `malloc`, or `libc`. Its code "
              "runs with your rights, unless you give `--confine` or it is part of a class."),
        topic("TIME",
              "A number with the unit `ms`, `s`, `m`, `h` or `d`, as in `30s` or `1h30m`. A number "
              "without a unit is in seconds."),
        topic("BYTES",
              "A decimal or hexadecimal number, with an optional unit `K`, `M`, `G` or `T`, as in "
              "`4096`, `0x1000` or `20M`. The units are powers of 1024.")}},
      {"Exit status",
       {topic("0", "No fault was found."), topic("1", "The allocator is at fault."),
        topic("2",
              "There is no verdict: the usage was wrong, an input could not be read, the target "
              "did not build, or a limit of the machine was reached. `record` is the exception, "
              "because it exits with the status of the program that it ran.")}},
      {"Files",
       {topic("heapwright.toml",
              "Optional settings beside an allocator's source. They state its functions and its "
              "contract, which Heapwright would otherwise infer."),
        topic("lib/libmm_preload.so", "The bundled allocator, for use with `LD_PRELOAD`."),
        topic("lib/libmm_preload_debug.so",
              "The same with checks, which the variables `MM_CHECK`, `MM_QUARANTINE`, `MM_FRAMES`, "
              "`MM_GUARD`, `MM_LEAKS`, `MM_MISMATCH` and `MM_TRACE` control."),
        topic("share/doc/heapwright", "The manual. Its index is `docs/README.md`.")}}};
  return topics;
}

}  // namespace heapwright
