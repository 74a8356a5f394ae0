#include "subjects/make/rules.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "subjects/make/syntax.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr std::uint64_t kMaxMakefileBytes = 16 * kMiB;
constexpr unsigned kMostNestedTexts = 32;
constexpr std::size_t kWorkOfALine = 16;

// The part of `make -p` that compiles C and C++. Paths stay relative to the Makefile's folder.
constexpr std::string_view kBuiltIn = R"(
CC = cc
CXX = g++
CPP = $(CC) -E
AR = ar
RM = rm -f
MAKE = make
CURDIR = .
PWD = .
OUTPUT_OPTION = -o $@
COMPILE.c = $(CC) $(CFLAGS) $(CPPFLAGS) $(TARGET_ARCH) -c
COMPILE.cc = $(CXX) $(CXXFLAGS) $(CPPFLAGS) $(TARGET_ARCH) -c
COMPILE.cpp = $(COMPILE.cc)
LINK.o = $(CC) $(LDFLAGS) $(TARGET_ARCH)
LINK.c = $(CC) $(CFLAGS) $(CPPFLAGS) $(LDFLAGS) $(TARGET_ARCH)
LINK.cc = $(CXX) $(CXXFLAGS) $(CPPFLAGS) $(LDFLAGS) $(TARGET_ARCH)
LINK.cpp = $(LINK.cc)
%: %.o ; $(LINK.o) $^ $(LOADLIBES) $(LDLIBS) -o $@
%: %.c ; $(LINK.c) $^ $(LOADLIBES) $(LDLIBS) -o $@
%: %.cc ; $(LINK.cc) $^ $(LOADLIBES) $(LDLIBS) -o $@
%: %.cpp ; $(LINK.cpp) $^ $(LOADLIBES) $(LDLIBS) -o $@
%.o: %.c ; $(COMPILE.c) $(OUTPUT_OPTION) $<
%.o: %.cc ; $(COMPILE.cc) $(OUTPUT_OPTION) $<
%.o: %.cpp ; $(COMPILE.cpp) $(OUTPUT_OPTION) $<
)";

// A recipe's continued lines are joined by the shell, and any other's by make with one space.
std::string take_logical_line(std::string_view& text, bool is_recipe) {
  std::string line(take_line(text));
  const auto is_continued = [&] { return (line.size() - line.find_last_not_of('\\')) % 2 == 0; };
  while (is_continued() && !text.empty()) {
    line.pop_back();
    std::string_view next = take_line(text);
    if (is_recipe) {
      if (next.starts_with('\t')) next.remove_prefix(1);
    } else {
      line.resize(without_trailing_blanks(line).size());
      line += ' ';
      next = without_leading_blanks(next);
    }
    line += next;
  }
  return line;
}

std::string without_comment(std::string_view line) {
  std::string kept;
  for (std::size_t sign = 0; (sign = find_outside_brackets(line, "#")) != line.npos;) {
    if (sign == 0 || line[sign - 1] != '\\') return kept.append(line.substr(0, sign));
    kept.append(line.substr(0, sign - 1)) += '#';
    line.remove_prefix(sign + 1);
  }
  return kept.append(line);
}

// Takes a directive off the front, unless the word is the name of a variable that is assigned to.
bool take_directive(std::string_view& line, std::string_view word) {
  const std::string_view rest =
      without_leading_blanks(line.substr(std::min(word.size(), line.size())));
  if (!line.starts_with(word) ||
      (rest.size() + word.size() == line.size() && !rest.empty() && !rest.starts_with('(')) ||
      rest.substr(std::min(rest.find_first_not_of(":+?!"), rest.size())).starts_with('='))
    return false;
  line = rest;
  return true;
}

struct Assignment {
  std::string_view name;
  char how;
  std::string_view text;
};

std::optional<Assignment> assignment_in(std::string_view line) {
  const std::size_t sign = find_outside_brackets(line, ":=;");
  const std::size_t equals = sign == line.npos ? sign : line.find_first_not_of(':', sign);
  if (equals == line.npos || line[equals] != '=') return std::nullopt;
  const bool has_mark = equals > 0 && std::string_view(":+?!").find(line[equals - 1]) != line.npos;
  return Assignment{
      without_trailing_blanks(line.substr(0, sign == equals && has_mark ? sign - 1 : sign)),
      has_mark ? line[equals - 1] : ' ', without_leading_blanks(line.substr(equals + 1))};
}

struct Modifiers {
  bool is_private = false;
  bool overrides = false;
};

Modifiers take_modifiers(std::string_view& line) {
  for (Modifiers modifiers;;) {
    if (take_directive(line, "private")) {
      modifiers.is_private = true;
    } else if (take_directive(line, "override")) {
      modifiers.overrides = true;
    } else if (!take_directive(line, "export")) {
      return modifiers;
    }
  }
}

// The command reads these itself and unconfined, so a Makefile cannot have it quote just any file.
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
      variables_.spend(kWorkOfALine + conditions_.size());
      if (is_recipe) {
        rule_->unread.merge(doubtful_conditions());
        if (is_active()) rule_->recipe.push_back(line.substr(1));
      } else {
        read_line(without_leading_blanks(without_comment(line)), text);
      }
    }
    rule_ = outer_rule;
    --depth_;
  }

 private:
  enum class Branch : std::uint8_t { kNotYet, kTaken, kPast };

  struct Condition {
    Branch branch;
    Unread unread{};
  };

  bool is_active() const {
    return std::ranges::count(conditions_, Branch::kTaken, &Condition::branch) ==
           std::ssize(conditions_);
  }

  // What make might decide otherwise about the current line. Nothing if it surely skips the line.
  Unread doubtful_conditions() {
    Unread all;
    for (const Condition& condition : conditions_) {
      if (condition.branch != Branch::kTaken && condition.unread.empty()) return {};
      variables_.spend(kWorkOfALine * condition.unread.size());
      all.insert(condition.unread.begin(), condition.unread.end());
    }
    return all;
  }

  void read_line(std::string_view line, std::string_view& rest) {
    if (line.empty() || follow_condition(line)) return;
    const std::string_view whole = line;
    const Modifiers modifiers = take_modifiers(line);
    if (take_directive(line, "define")) return read_definition(line, modifiers, rest);
    if (const std::optional<Assignment> assignment = assignment_in(line))
      return assign(*assignment, modifiers);
    if (line.size() != whole.size() || take_directive(line, "unexport")) return;
    if (!line.starts_with("$(error") && !line.starts_with("$(warning") &&
        !line.starts_with("$(info"))
      makefile_.unread.merge(doubtful_conditions());
    if (!is_active()) return;
    rule_ = nullptr;
    if (take_directive(line, "include")) return include(line, true);
    if (take_directive(line, "-include") || take_directive(line, "sinclude"))
      return include(line, false);
    if (take_directive(line, "undefine"))
      return variables_.undefine(variables_.expand(without_trailing_blanks(line)));
    if (take_directive(line, "vpath")) return add_search_paths(line);
    read_rule(line);
  }

  bool follow_condition(std::string_view line) {
    if (take_directive(line, "endif")) {
      if (!conditions_.empty()) conditions_.pop_back();
      return true;
    }
    if (take_directive(line, "else")) {
      if (conditions_.empty()) return true;
      Condition condition = std::move(conditions_.back());
      conditions_.pop_back();
      const bool is_open = condition.branch == Branch::kNotYet;
      condition.branch = is_open ? Branch::kTaken : Branch::kPast;
      if (is_open) decide(line, condition);
      conditions_.push_back(std::move(condition));
      return true;
    }
    Condition condition{Branch::kTaken};
    if (!decide(line, condition)) return false;
    conditions_.push_back(std::move(condition));
    return true;
  }

  // False if the line is no test.
  bool decide(std::string_view line, Condition& condition) {
    const bool is_negated = line.starts_with("ifn");
    const bool compares = take_directive(line, "ifeq") || take_directive(line, "ifneq");
    if (!compares && !take_directive(line, "ifdef") && !take_directive(line, "ifndef"))
      return false;
    // make does not expand a test that it skips.
    if (!is_active() && doubtful_conditions().empty()) return true;
    variables_.take_unread();
    line = without_trailing_blanks(line);
    const std::optional<bool> holds = compares ? are_equal(line) : is_defined(line);
    condition.unread.merge(variables_.take_unread());
    if (!holds) condition.unread.insert(fmt::format("the condition {}", line));
    condition.branch = holds.value_or(false) != is_negated ? Branch::kTaken : Branch::kNotYet;
    return true;
  }

  std::optional<bool> is_defined(std::string_view text) {
    const std::string name = variables_.expand(text);
    variables_.note_use_of(name);
    return !variables_.text_of(name).empty();
  }

  // The two sides stand as (a,b), or each in quotes of either kind.
  std::optional<bool> are_equal(std::string_view text) {
    Words sides;
    if (text.starts_with('(') && text.ends_with(')')) {
      sides = split_at_commas(text.substr(1, text.size() - 2), 2);
      sides.front() = std::string(without_trailing_blanks(sides.front()));
      sides.back() = std::string(without_leading_blanks(sides.back()));
    }
    while (text.starts_with('"') || text.starts_with('\'')) {
      const std::size_t end = text.find(text.front(), 1);
      if (end == text.npos) return std::nullopt;
      sides.emplace_back(text.substr(1, end - 1));
      text = without_leading_blanks(text.substr(end + 1));
    }
    if (sides.size() != 2) return std::nullopt;
    const std::string first = variables_.expand(sides.front());
    return first == variables_.expand(sides.back());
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
    const Unread doubts = doubtful_conditions();
    if (!is_active() && doubts.empty()) return;
    const std::string name = variables_.expand(assignment.name);
    if (is_active()) {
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

  // make drops a leading "./", and expands wildcards as a shell does.
  Words file_names(std::string_view text) {
    Words names;
    for (std::string name : variables_.words_of(text)) {
      while (name.starts_with("./") && name.size() > 2) name.erase(0, 2);
      const bool is_wild = name.find_first_of("*?[") != name.npos;
      const Words files = is_wild ? variables_.files_matching(name) : Words{};
      names = std::move(names) + (files.empty() ? Words{name} : files);
    }
    return names;
  }

  void read_rule(std::string_view line) {
    // A line with no colon is there for its $(eval), or expands to a rule.
    std::string expanded;
    if (find_outside_brackets(line, ":") == line.npos) line = expanded = variables_.expand(line);
    const std::size_t colon = find_outside_brackets(line, ":");
    if (colon == line.npos) {
      if (!without_leading_blanks(line).empty())
        makefile_.unread.insert(fmt::format("the line {}", line));
      return;
    }
    MakeRule rule{file_names(line.substr(0, colon))};
    line =
        without_leading_blanks(line.substr(colon + (line.substr(colon).starts_with("::") ? 2 : 1)));
    if (read_target_variable(rule.targets, line)) return;

    if (const std::size_t end = find_outside_brackets(line, ";"); end != line.npos) {
      rule.recipe.emplace_back(line.substr(end + 1));
      line = line.substr(0, end);
    }
    if (const std::size_t second = find_outside_brackets(line, ":"); second != line.npos) {
      for (const std::string& pattern : file_names(line.substr(0, second))) rule.pattern = pattern;
      line.remove_prefix(second + 1);
    }
    const std::size_t bar = std::min(find_outside_brackets(line, "|"), line.size());
    rule.prerequisites = file_names(line.substr(0, bar));
    rule.order_only = file_names(line.substr(std::min(bar + 1, line.size())));
    turn_suffixes_into_patterns(rule);
    for (const std::string& target : rule.targets) {
      const bool is_special = target.starts_with('.') && target.find('/') == target.npos;
      if (!is_special && target.find('%') == target.npos &&
          variables_.text_of(".DEFAULT_GOAL").empty())
        variables_.assign(".DEFAULT_GOAL", ' ', target);
      if (target == ".SECONDEXPANSION") makefile_.unread.insert(target);
    }
    rule_ = &makefile_.rules.emplace_back(std::move(rule));
  }

  // ".c.o:" is the old way to write "%.o: %.c".
  static void turn_suffixes_into_patterns(MakeRule& rule) {
    if (rule.targets.size() != 1 || !rule.prerequisites.empty()) return;
    for (const std::string source : {".c", ".cc", ".cpp", ".cxx"}) {
      for (const std::string made : {".o", ""}) {
        if (rule.targets.front() != source + made) continue;
        rule.targets = {"%" + made};
        rule.prerequisites = {"%" + source};
      }
    }
  }

  bool read_target_variable(const Words& targets, std::string_view line) {
    const bool is_private = take_modifiers(line).is_private;
    const std::optional<Assignment> assignment = assignment_in(line);
    if (!assignment) return false;
    const std::string name = variables_.expand(assignment->name);
    variables_.take_unread();
    const std::string text = assignment->how == ':' ? variables_.expand(assignment->text)
                                                    : std::string(assignment->text);
    variables_.doubt(name, variables_.take_unread());
    if (assignment->how == '!') variables_.doubt(name, {std::string(line)});
    for (const std::string& target : assignment->how == '!' ? Words{} : targets) {
      variables_.spend(name.size() + text.size());
      makefile_.target_variables.push_back({target, name, assignment->how, text, is_private});
    }
    return true;
  }

  MakeRules& makefile_;
  MakeVariables& variables_;
  MakeRule* rule_ = nullptr;  // the one that a line with a tab belongs to
  std::vector<Condition> conditions_;
  unsigned depth_ = 0;
};

}  // namespace

void read_make_rules(const fs::path& file, MakeRules& makefile) {
  RuleReader reader(makefile);
  reader.read(kBuiltIn);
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
