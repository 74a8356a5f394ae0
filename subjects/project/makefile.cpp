
#include <algorithm>
#include <set>

#include "subjects/project/build_files.hpp"
#include "subjects/settings/make_variables.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr std::uint64_t kMaxMakefileBytes = 16 * kMiB;
constexpr std::size_t kMostGoals = 4096;
constexpr std::string_view kCompilerVariables = "$(CC) $(CPPFLAGS) $(CFLAGS) $(CXX) $(CXXFLAGS)";

struct Rule {
  Words targets;
  std::string pattern;  // of a rule such as "a b: test_%: %.o"
  Words prerequisites;
  std::string recipe;  // or what it assigns for its targets alone
};

// What needs a shell to be understood is left out.
Words plain_flags(Words words, const fs::path& folder) {
  std::erase_if(words, [](const std::string& word) {
    return word.find_first_of("`'\"\\") != std::string::npos || word.ends_with('=');
  });
  return flags_among(words, folder);
}

class Makefile {
 public:
  explicit Makefile(const fs::path& file) : folder_(file.parent_path()), variables_(folder_) {
    variables_.assign("CURDIR", 0, ".");
    variables_.assign("PWD", 0, ".");
    const std::string text = read_file(file, kMaxMakefileBytes);
    for (std::string_view rest = text; !rest.empty();) {
      std::string line(take_line(rest));
      while (line.ends_with('\\') && !rest.empty()) {
        line.back() = ' ';
        line += take_line(rest);
      }
      read_line(line.substr(0, line.find('#')));
    }
  }

  BuildFiles findings() {
    BuildFiles found;
    found.common_flags = plain_flags(variables_.words_of(kCompilerVariables), folder_);
    for (const Rule& rule : rules_) {
      const Words recipe = variables_.words_of(rule.recipe);
      for (const fs::path word : rule.prerequisites + recipe)
        if (word.has_extension() && word.extension() != ".h")
          found.uses[word.stem()] = BuildFiles::Use::kNamed;
      take_flags(rule, plain_flags(recipe, folder_), found);
    }
    for (const fs::path goal : default_goals())
      if (goal.has_extension() && goal.extension() != ".h")
        found.uses[goal.stem()] = BuildFiles::Use::kBuilt;
    return found;
  }

 private:
  void read_line(const std::string& line) {
    const std::vector<std::string_view> words = split_words(line);
    if (words.empty()) return;
    const bool is_recipe = line.starts_with('\t') && is_in_rule_;
    if (!is_recipe && follow_condition(words, line)) return;
    if (std::ranges::count(conditions_, Branch::kTaken) != std::ssize(conditions_)) return;
    const std::size_t sign = find_outside_brackets(line, ":=");
    if (is_recipe) {
      rules_.back().recipe += line;
    } else if (sign != line.npos && line.find_first_not_of(':', sign) == line.find('=', sign) &&
               line.find('=', sign) != line.npos) {
      read_assignment(line);
    } else if (sign != line.npos) {
      read_rule(line, sign);
    }
  }

  bool follow_condition(const std::vector<std::string_view>& words, std::string_view line) {
    const std::string_view first = words.front().substr(0, words.front().find('('));
    if (first == "ifeq" || first == "ifneq" || first == "ifdef" || first == "ifndef") {
      conditions_.push_back(holds(line) ? Branch::kTaken : Branch::kNotYet);
    } else if (first == "define") {
      conditions_.push_back(Branch::kPast);
    } else if (first == "else" && !conditions_.empty()) {
      Branch& branch = conditions_.back();
      branch = branch != Branch::kNotYet          ? Branch::kPast
               : words.size() == 1 || holds(line) ? Branch::kTaken
                                                  : branch;
    } else if ((first == "endif" || first == "endef") && !conditions_.empty()) {
      conditions_.pop_back();
    } else {
      return false;
    }
    return true;
  }

  bool holds(std::string_view line) {
    line.remove_prefix(std::min(line.find("if"), line.size()));
    const bool is_negated = line.starts_with("ifn");
    if (line.starts_with("ifdef") || line.starts_with("ifndef"))
      return variables_.words_of("$(" + std::string(split_words(line).back()) + ")").empty() ==
             is_negated;
    line.remove_prefix(std::min(line.find('(') + 1, line.size()));
    line = line.substr(0, line.rfind(')'));
    const std::size_t comma = find_outside_brackets(line, ",");
    if (comma == line.npos) return is_negated;
    return (variables_.words_of(line.substr(0, comma)) ==
            variables_.words_of(line.substr(comma + 1))) != is_negated;
  }

  void read_assignment(const std::string& line) {
    const std::size_t equals = find_outside_brackets(line, "=");
    if (equals == 0 || equals == line.npos) return;
    const Words names =
        variables_.words_of(line.substr(0, line.find_last_not_of(":+?!", equals - 1) + 1));
    if (!names.empty())
      variables_.assign(
          names.back(), line[equals - 1],
          line.substr(std::min(line.find_first_not_of(" \t", equals + 1), line.size())));
    is_in_rule_ = false;
  }

  void read_rule(std::string_view line, std::size_t colon) {
    Rule& rule = rules_.emplace_back();
    rule.targets = variables_.words_of(line.substr(0, colon));
    line.remove_prefix(std::min(line.find_first_not_of(':', colon), line.size()));
    if (const std::size_t sign = find_outside_brackets(line, "=;"); sign != line.npos) {
      rule.recipe = line.substr(sign + 1);
      line = line.substr(0, line[sign] == '=' ? 0 : sign);
    }
    if (const std::size_t second = find_outside_brackets(line, ":"); second != line.npos) {
      const Words pattern = variables_.words_of(line.substr(0, second));
      if (!pattern.empty()) rule.pattern = pattern.front();
      line.remove_prefix(second + 1);
    }
    rule.prerequisites = variables_.words_of(line);
    is_in_rule_ = true;
  }

  // Other rules make debugging builds and tests, whose macros are not those of the real thing.
  static void take_flags(const Rule& rule, const Words& flags, BuildFiles& found) {
    const auto add = [](Words& list, const std::string& flag) {
      if (std::ranges::count(list, flag) == 0) list.push_back(flag);
    };
    for (const std::string& flag : flags) {
      // Where there is a debug build and a fast one, the fast one is graded.
      if (!flag.starts_with("-D") || flag == "-DNDEBUG") add(found.common_flags, flag);
      for (const fs::path target : flag.starts_with("-D") ? rule.targets : Words{}) {
        if (target.extension() != ".o") continue;
        add(target.stem() == "%" || target == ".c.o" ? found.common_flags
                                                     : found.own_flags[target.stem()],
            flag);
      }
    }
  }

  std::set<std::string> default_goals() const {
    const auto first = std::ranges::find_if(rules_, [](const Rule& rule) {
      return !rule.targets.empty() && !rule.prerequisites.empty() &&
             !rule.targets.front().starts_with('.') &&
             rule.targets.front().find('%') == std::string::npos;
    });
    std::set<std::string> goals;
    Words waiting = first != rules_.end() ? Words{first->targets.front()} : Words{};
    while (!waiting.empty() && goals.size() < kMostGoals) {
      const std::string goal = waiting.back();
      waiting.pop_back();
      if (!goals.insert(goal).second) continue;
      for (const Rule& rule : rules_) {
        for (const std::string& target : rule.targets) {
          std::optional<std::string> stem = target != "%" ? stem_in(goal, target) : std::nullopt;
          if (stem && !rule.pattern.empty()) stem = stem_in(goal, rule.pattern);
          for (const std::string& needed : stem ? rule.prerequisites : Words{})
            waiting.push_back(with_stem(needed, *stem));
        }
      }
    }
    return goals;
  }

  enum class Branch : std::uint8_t { kNotYet, kTaken, kPast };

  fs::path folder_;
  MakeVariables variables_;
  std::vector<Rule> rules_;
  std::vector<Branch> conditions_;
  bool is_in_rule_ = false;
};

}  // namespace

BuildFiles read_makefile(const fs::path& file) { return Makefile(file).findings(); }

}  // namespace heapwright
