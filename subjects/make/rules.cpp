#include "subjects/make/rules.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "subjects/make/built_in_rules.hpp"
#include "subjects/make/conditions.hpp"
#include "subjects/make/lines.hpp"
#include "subjects/make/rule_line.hpp"
#include "subjects/make/syntax.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr std::uint64_t kMaxMakefileBytes = 16 * kMiB;
constexpr unsigned kMostNestedTexts = 32;

// The command reads included files unconfined, and may quote them in a message. So a Makefile must
// not be able to include just any file.
bool is_named_like_a_makefile(const fs::path& file) {
  const std::string name = lower_case(file.filename().string());
  return name.find("make") != name.npos ||
         std::ranges::any_of(Words{".mk", ".mak", ".d", ".dep", ".depend", ".inc", ".config"},
                             [&](const std::string& ending) { return name.ends_with(ending); });
}

class RuleReader {
 public:
  explicit RuleReader(MakeRules& makefile) : makefile_(makefile), variables_(makefile.variables) {}

  void read_file(const fs::path& name) {
    variables_.assign("MAKEFILE_LIST", '+', name);
    const std::string text = heapwright::read_file(variables_.folder() / name, kMaxMakefileBytes);
    read(decode_text(text));
  }

  void read(std::string_view text) {
    if (++depth_ > kMostNestedTexts)
      throw MakeLimitReached(fmt::format("includes that nest over {} deep", kMostNestedTexts));
    MakeRule* const outer_rule = std::exchange(rule_, nullptr);
    while (!text.empty()) {
      const bool is_recipe = text.starts_with('\t') && rule_ != nullptr;
      const std::string line = take_logical_line(text, is_recipe);
      variables_.spend(kWorkOfALine + conditions_.depth());
      if (is_recipe) {
        rule_->unread.merge(conditions_.doubts());
        if (conditions_.are_met()) rule_->recipe.push_back(line.substr(1));
      } else {
        read_line(without_leading_blanks(without_comment(line)), text);
      }
    }
    rule_ = outer_rule;
    --depth_;
  }

 private:
  void read_line(std::string_view line, std::string_view& rest) {
    if (line.empty() || conditions_.follow(line)) return;
    const std::string_view whole = line;
    const Modifiers modifiers = take_modifiers(line);
    if (take_directive(line, "define")) return read_definition(line, modifiers, rest);
    if (const std::optional<Assignment> assignment = assignment_in(line))
      return assign(*assignment, modifiers);
    if (line.size() != whole.size() || take_directive(line, "unexport")) return;
    if (!line.starts_with("$(error") && !line.starts_with("$(warning") &&
        !line.starts_with("$(info"))
      makefile_.unread.merge(conditions_.doubts());
    if (!conditions_.are_met()) return;
    rule_ = nullptr;
    if (take_directive(line, "include")) return include(line, true);
    if (take_directive(line, "-include") || take_directive(line, "sinclude"))
      return include(line, false);
    if (take_directive(line, "undefine"))
      return variables_.undefine(variables_.expand(without_trailing_blanks(line)));
    if (take_directive(line, "vpath")) return add_search_paths(line);
    rule_ = read_rule_line(line, makefile_);
  }

  void read_definition(std::string_view head, Modifiers modifiers, std::string_view& rest) {
    std::string text;
    for (unsigned open = 1, count = 0; !rest.empty(); ++count) {
      const std::string line = take_logical_line(rest, false);
      std::string_view words = line.starts_with('\t') ? "" : without_leading_blanks(line);
      if (take_directive(words, "define")) ++open;
      if (take_directive(words, "endef") && --open == 0) break;
      text += (count == 0 ? "" : "\n") + line;
    }
    const Assignment plain{without_trailing_blanks(head), ' ', ""};
    Assignment assignment = assignment_in(head).value_or(plain);
    assignment.text = text;
    assign(assignment, modifiers);
  }

  void assign(const Assignment& assignment, Modifiers modifiers) {
    const Unread doubts = conditions_.doubts();
    if (!conditions_.are_met() && doubts.empty()) return;
    const std::string name = variables_.expand(assignment.name);
    if (conditions_.are_met()) {
      if (modifiers.overrides) makefile_.overridden.insert(name);
      if (modifiers.overrides || !makefile_.overridden.contains(name))
        variables_.assign(name, assignment.how, std::string(assignment.text));
      rule_ = nullptr;
    }
    variables_.doubt(name, doubts);
  }

  void include(std::string_view names, bool is_needed) {
    for (const std::string& pattern : variables_.words_of(names)) {
      const Words files = variables_.files_matching(pattern);
      if (files.empty() && is_needed) makefile_.unread.insert("include " + pattern);
      for (const std::string& file : files) {
        std::error_code error;
        const fs::path path = fs::canonical(variables_.folder() / file, error);
        if (fs::is_regular_file(path, error) && is_named_like_a_makefile(path)) {
          variables_.spend(fs::file_size(path, error));
          read_file(file);
        } else {
          makefile_.unread.insert("include " + file);
        }
      }
    }
  }

  void add_search_paths(std::string_view line) {
    std::string text = variables_.expand(line);
    std::ranges::replace(text, ':', ' ');
    const Words words = make_words(text);
    for (std::size_t at = 1; at < words.size(); ++at)
      makefile_.search_paths.emplace_back(words.front(), words[at]);
  }

  MakeRules& makefile_;
  MakeVariables& variables_;
  MakeRule* rule_ = nullptr;  // the one that a line with a tab belongs to
  MakeConditions conditions_{variables_};
  unsigned depth_ = 0;
};

}  // namespace

void read_make_rules(const fs::path& file, MakeRules& makefile) {
  RuleReader reader(makefile);
  reader.read(kBuiltInRules);
  for (MakeRule& rule : makefile.rules) rule.is_built_in = true;
  makefile.variables.mark_all_as_built_in();
  makefile.variables.on_eval = [&makefile](const std::string& text) {
    RuleReader(makefile).read(text);
  };
  reader.read_file(file.filename());
  // An $(eval) in a recipe would change the rules while they are followed.
  makefile.variables.on_eval = nullptr;
}

}  // namespace heapwright
