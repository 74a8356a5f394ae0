#include "subjects/make/rule_line.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "subjects/make/lines.hpp"
#include "subjects/make/syntax.hpp"

namespace heapwright {
namespace {

// make drops a leading "./", and expands wildcards as a shell does.
Words file_names(std::string_view text, MakeVariables& variables) {
  Words names;
  for (std::string name : variables.words_of(text)) {
    while (name.starts_with("./") && name.size() > 2) name.erase(0, 2);
    const bool is_wild = name.find_first_of("*?[") != name.npos;
    const Words files = is_wild ? variables.files_matching(name) : Words{};
    names = std::move(names) + (files.empty() ? Words{name} : files);
  }
  return names;
}

// ".c.o:" is the old way to write "%.o: %.c".
void turn_suffixes_into_patterns(MakeRule& rule) {
  if (rule.targets.size() != 1 || !rule.prerequisites.empty()) return;
  for (const std::string source : {".c", ".cc", ".cpp", ".cxx"}) {
    for (const std::string made : {".o", ""}) {
      if (rule.targets.front() != source + made) continue;
      rule.targets = {"%" + made};
      rule.prerequisites = {"%" + source};
    }
  }
}

bool read_target_variable(const Words& targets, std::string_view line, MakeRules& makefile) {
  MakeVariables& variables = makefile.variables;
  const bool is_private = take_modifiers(line).is_private;
  const std::optional<Assignment> assignment = assignment_in(line);
  if (!assignment) return false;
  const std::string name = variables.expand(assignment->name);
  variables.take_unread();
  const std::string text =
      assignment->how == ':' ? variables.expand(assignment->text) : std::string(assignment->text);
  variables.doubt(name, variables.take_unread());
  if (assignment->how == '!') variables.doubt(name, {std::string(line)});
  for (const std::string& target : assignment->how == '!' ? Words{} : targets) {
    variables.spend(name.size() + text.size());
    makefile.target_variables.push_back({target, name, assignment->how, text, is_private});
  }
  return true;
}

}  // namespace

MakeRule* read_rule_line(std::string_view line, MakeRules& makefile) {
  MakeVariables& variables = makefile.variables;
  // A line with no colon is there for its $(eval), or expands to a rule.
  std::string expanded;
  if (find_outside_brackets(line, ":") == line.npos) line = expanded = variables.expand(line);
  const std::size_t colon = find_outside_brackets(line, ":");
  if (colon == line.npos) {
    if (!without_leading_blanks(line).empty())
      makefile.unread.insert(fmt::format("the line {}", line));
    return nullptr;
  }
  MakeRule rule{file_names(line.substr(0, colon), variables)};
  line =
      without_leading_blanks(line.substr(colon + (line.substr(colon).starts_with("::") ? 2 : 1)));
  if (read_target_variable(rule.targets, line, makefile)) return nullptr;

  if (const std::size_t end = find_outside_brackets(line, ";"); end != line.npos) {
    rule.recipe.emplace_back(line.substr(end + 1));
    line = line.substr(0, end);
  }
  if (const std::size_t second = find_outside_brackets(line, ":"); second != line.npos) {
    for (const std::string& pattern : file_names(line.substr(0, second), variables))
      rule.pattern = pattern;
    line.remove_prefix(second + 1);
  }
  const std::size_t bar = std::min(find_outside_brackets(line, "|"), line.size());
  rule.prerequisites = file_names(line.substr(0, bar), variables);
  rule.order_only = file_names(line.substr(std::min(bar + 1, line.size())), variables);
  turn_suffixes_into_patterns(rule);
  for (const std::string& target : rule.targets) {
    const bool is_special = target.starts_with('.') && target.find('/') == target.npos;
    if (!is_special && target.find('%') == target.npos &&
        variables.text_of(".DEFAULT_GOAL").empty())
      variables.assign(".DEFAULT_GOAL", ' ', target);
    if (target == ".SECONDEXPANSION") makefile.unread.insert(target);
  }
  return &makefile.rules.emplace_back(std::move(rule));
}

}  // namespace heapwright
