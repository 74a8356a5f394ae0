#include "subjects/make/dry_run.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "subjects/make/shell.hpp"
#include "subjects/make/syntax.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr unsigned kMostNestedTargets = 100;
constexpr unsigned kLongestChain = 2;  // as from mm.c through mm.bc and mm.ll to mm.o
constexpr std::size_t kWorkOfAName = 16;

bool is_a_pattern(const std::string& name) { return name.find('%') != name.npos; }

Words with_stems(Words patterns, const std::string& stem, const std::string& folder = "") {
  for (std::string& name : patterns)
    if (is_a_pattern(name)) name = with_stem(name, stem).insert(0, folder);
  return patterns;
}

Words without_repeats(Words words) {
  std::set<std::string> seen;
  std::erase_if(words, [&](const std::string& word) { return !seen.insert(word).second; });
  return words;
}

}  // namespace

DryRun::DryRun(MakeRules& makefile) : makefile_(makefile), variables_(makefile.variables) {
  for (const MakeRule& rule : makefile.rules) {
    if (std::ranges::any_of(rule.targets, is_a_pattern)) {
      // A later rule of the same shape replaces an earlier one, and with no recipe it cancels it.
      variables_.spend(pattern_rules_.size());
      std::erase_if(pattern_rules_, [&](const MakeRule* earlier) {
        return earlier->targets == rule.targets && earlier->prerequisites == rule.prerequisites;
      });
      if (!rule.recipe.empty()) pattern_rules_.push_back(&rule);
    } else if (rule.targets == Words{".PHONY"}) {
      phony_.insert(rule.prerequisites.begin(), rule.prerequisites.end());
    } else {
      for (const std::string& target : rule.targets) explicit_rules_.emplace(target, &rule);
    }
  }
  std::ranges::stable_sort(pattern_rules_, {}, &MakeRule::is_built_in);
  std::string folders = variables_.expand("$(VPATH)");
  std::ranges::replace(folders, ':', ' ');
  for (const std::string& folder : make_words(folders))
    makefile.search_paths.emplace_back("%", folder);
}

Words DryRun::goals() {
  std::set<std::string> needed;
  Words targets;
  for (const MakeRule& rule : makefile_.rules) {
    if (rule.targets.empty() || rule.targets.front().starts_with('.')) continue;
    needed.insert(rule.prerequisites.begin(), rule.prerequisites.end());
    targets.insert(targets.end(), rule.targets.begin(), rule.targets.end());
  }
  std::erase_if(targets, [&](const std::string& name) {
    return is_a_pattern(name) || needed.contains(name);
  });
  return without_repeats(variables_.words_of("$(.DEFAULT_GOAL)") + targets);
}

DryRun::Result DryRun::make(const std::string& goal) {
  Result result;
  visit(goal, 0, result);
  return result;
}

DryRun::Result DryRun::make_object_of(const fs::path& source) {
  imagined_file_ = source;
  return make(fs::path(source).replace_extension(".o"));
}

void DryRun::visit(const std::string& target, unsigned depth, Result& result) {
  if (depth == kMostNestedTargets)
    throw MakeLimitReached(fmt::format("targets that nest over {} deep", kMostNestedTargets));
  variables_.spend(kWorkOfAName + target.size());
  if (!result.targets.insert(target).second) return;
  MakeVariables::Scope scope(variables_);
  apply_variables(target, false, scope);
  const Plan plan = plan_for(target);
  for (const std::string& needed : plan.prerequisites + plan.order_only)
    visit(needed, depth + 1, result);
  apply_variables(target, true, scope);
  if (plan.rule != nullptr) run_recipe(target, plan, result);
}

// Those of patterns come first, so that a target's own outrank them.
void DryRun::apply_variables(const std::string& target, bool private_ones,
                             MakeVariables::Scope& scope) {
  variables_.spend(makefile_.target_variables.size());
  for (const bool of_patterns : {true, false}) {
    for (const TargetVariable& variable : makefile_.target_variables) {
      if (variable.is_private == private_ones && is_a_pattern(variable.target) == of_patterns &&
          stem_in(target, variable.target))
        scope.assign(variable.name, variable.how, variable.text);
    }
  }
}

DryRun::Plan DryRun::plan_for(const std::string& target) {
  Plan plan;
  for (auto [entry, end] = explicit_rules_.equal_range(target); entry != end; ++entry) {
    const MakeRule& rule = *entry->second;
    variables_.spend(kWorkOfAName * (plan.prerequisites.size() + rule.prerequisites.size() +
                                     rule.order_only.size() + 1));
    const std::string stem = stem_in(target, rule.pattern).value_or("");
    const Words needed = with_stems(rule.prerequisites, stem);
    plan.order_only = std::move(plan.order_only) + with_stems(rule.order_only, stem);
    plan.prerequisites =
        rule.recipe.empty() ? plan.prerequisites + needed : needed + plan.prerequisites;
    if (rule.recipe.empty()) continue;
    plan.rule = &rule;
    plan.stem = rule.pattern.empty() ? fs::path(target).replace_extension().string() : stem;
  }
  if (plan.rule != nullptr || phony_.contains(target)) return plan;
  for (unsigned chain = 0; chain <= kLongestChain; ++chain) {
    if (const std::optional<Plan> implicit = implicit_plan(target, plan.prerequisites, chain)) {
      return {implicit->rule, implicit->stem, implicit->prerequisites + plan.prerequisites,
              implicit->order_only + plan.order_only};
    }
  }
  return plan;
}

// Of the pattern rules whose prerequisites can be had, make takes the one with the shortest stem.
std::optional<DryRun::Plan> DryRun::implicit_plan(const std::string& target, const Words& named,
                                                  unsigned chain) {
  const auto can_be_had = [&](const std::string& name) {
    variables_.spend(kWorkOfAName + named.size());
    return explicit_rules_.contains(name) || std::ranges::count(named, name) > 0 || located(name) ||
           (chain > 0 && implicit_plan(name, {}, chain - 1));
  };
  std::optional<Plan> best;
  for (const MakeRule* rule : pattern_rules_) {
    for (const std::string& pattern : rule->targets) {
      variables_.spend(1);
      // A rule for any name is meant for programs, and not for sources, headers and objects.
      if (pattern == "%" && fs::path(target).has_extension()) continue;
      // A pattern with no folder is matched against the file's name alone.
      const std::string folder =
          pattern.find('/') == pattern.npos ? target.substr(0, target.rfind('/') + 1) : "";
      const std::string stem = stem_in(target.substr(folder.size()), pattern).value_or("");
      if (stem.empty() || (best && best->stem.size() <= folder.size() + stem.size())) continue;
      const Words needed = with_stems(rule->prerequisites, stem, folder);
      if (std::ranges::all_of(needed, can_be_had))
        best = {rule, folder + stem, needed, with_stems(rule->order_only, stem, folder)};
    }
  }
  return best;
}

std::optional<std::string> DryRun::located(const std::string& name) {
  if (name == imagined_file_ || !variables_.files_matching(name).empty()) return name;
  for (const auto& [pattern, folder] : makefile_.search_paths) {
    variables_.spend(1);
    const fs::path place = fs::path(folder) / name;
    if (stem_in(name, pattern) && !variables_.files_matching(place).empty()) return place;
  }
  return std::nullopt;
}

void DryRun::run_recipe(const std::string& target, const Plan& plan, Result& result) {
  Words needed = plan.prerequisites;
  for (std::string& name : needed) name = located(name).value_or(name);
  const auto spaced = [](const Words& words) { return fmt::format("{}", fmt::join(words, " ")); };
  MakeVariables::Scope scope(variables_);
  const std::map<std::string, std::string> automatic{{"@", target},
                                                     {"<", needed.empty() ? "" : needed.front()},
                                                     {"^", spaced(without_repeats(needed))},
                                                     {"?", spaced(without_repeats(needed))},
                                                     {"+", spaced(needed)},
                                                     {"|", spaced(plan.order_only)},
                                                     {"*", plan.stem}};
  for (const auto& [name, value] : automatic) {
    scope.assign(name, ':', value);
    scope.assign(name + "D", ' ', "$(patsubst %/,%,$(dir $" + name + "))");
    scope.assign(name + "F", ' ', "$(notdir $" + name + ")");
  }
  for (const std::string& written : plan.rule->recipe) {
    variables_.take_unread();
    const std::string lines = variables_.expand(written);
    Unread unread = variables_.take_unread();
    unread.insert(plan.rule->unread.begin(), plan.rule->unread.end());
    for (std::string_view rest = lines; !rest.empty();) {
      std::string_view line = take_line(rest);
      line.remove_prefix(std::min(line.find_first_not_of("@-+ \t"), line.size()));
      fs::path folder = variables_.folder();
      for (const ShellCommand& command : shell_commands(line)) {
        variables_.spend(kWorkOfAName * (command.words.size() + unread.size()) +
                         folder.native().size());
        if (command.words.front() == "cd") folder /= command.words.back();
        MakeCommand& made = result.commands.emplace_back(MakeCommand{{}, folder, unread});
        made.unread.insert(command.unread.begin(), command.unread.end());
        for (const std::string& word : command.words) {
          const bool is_wild = !word.starts_with('-') && word.find('*') != word.npos &&
                               folder == variables_.folder();
          made.words =
              std::move(made.words) + (is_wild ? variables_.files_matching(word) : Words{word});
        }
      }
    }
  }
}

}  // namespace heapwright
