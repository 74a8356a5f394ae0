// The functions of GNU make, as in chapter 8 of its manual.
#include <fmt/format.h>
#include <fnmatch.h>
#include <sys/utsname.h>

#include <algorithm>
#include <charconv>
#include <utility>

#include "subjects/make/syntax.hpp"
#include "subjects/make/variables.hpp"

namespace heapwright {
namespace {

// How many arguments each of the functions on words takes.
const std::map<std::string_view, std::size_t> kArities{
    {"subst", 3},    {"patsubst", 3},  {"wordlist", 3},  {"findstring", 2}, {"filter", 2},
    {"word", 2},     {"addprefix", 2}, {"addsuffix", 2}, {"filter-out", 2}, {"join", 2},
    {"strip", 1},    {"sort", 1},      {"words", 1},     {"firstword", 1},  {"lastword", 1},
    {"dir", 1},      {"notdir", 1},    {"suffix", 1},    {"basename", 1},   {"wildcard", 1},
    {"realpath", 1}, {"abspath", 1}};

// Arguments beyond a call's own are emptied up to here, so that it does not see an outer call's.
constexpr std::size_t kUsualArguments = 9;

std::string trimmed(std::string_view text) {
  return std::string(without_trailing_blanks(without_leading_blanks(text)));
}

std::string spaced(const Words& words) { return fmt::format("{}", fmt::join(words, " ")); }

std::size_t number_in(const std::string& text) {
  const std::string digits = trimmed(text);
  std::size_t number = 0;
  std::from_chars(digits.data(), digits.data() + digits.size(), number);
  return number;
}

// They are counted from 1.
std::string words_from_to(const Words& words, std::size_t first, std::size_t last) {
  Words part;
  for (std::size_t at = first; at >= 1 && at <= std::min(last, words.size()); ++at)
    part.push_back(words[at - 1]);
  return spaced(part);
}

std::string part_of_name(std::string_view function, const std::string& word) {
  const std::size_t name = word.rfind('/') + 1;
  const std::size_t dot = word.rfind('.');
  const std::size_t suffix = dot != word.npos && dot >= name ? dot : word.size();
  if (function == "dir") return name == 0 ? "./" : word.substr(0, name);
  if (function == "notdir") return word.substr(name);
  return function == "suffix" ? word.substr(suffix) : word.substr(0, suffix);
}

std::string joined_in_pairs(Words firsts, const Words& seconds) {
  firsts.resize(std::max(firsts.size(), seconds.size()));
  for (std::size_t at = 0; at < seconds.size(); ++at) firsts[at] += seconds[at];
  return spaced(firsts);
}

}  // namespace

std::optional<std::string> MakeVariables::control_function(std::string_view name,
                                                           std::string_view arguments) {
  if (name == "if" || name == "foreach") {
    Words parts = split_at_commas(arguments, 3);
    parts.resize(3);
    const std::string first = expand(trimmed(parts[0]));
    if (name == "if") return expand(parts[first.empty() ? 2 : 1]);
    return each_word(expand(parts[1]), [&](const std::string& word) {
      Scope scope(*this);
      scope.assign(trimmed(first), ':', word);
      return expand(parts[2]);
    });
  }
  if (name == "and" || name == "or") {
    std::string result;
    for (const std::string& part : split_at_commas(arguments)) {
      result = expand(trimmed(part));
      if (result.empty() == (name == "and")) break;
    }
    return result;
  }
  if (name == "call") return call(split_at_commas(arguments));
  if (name == "shell") return shell_output(expand(arguments));
  if (name == "value" || name == "origin" || name == "flavor") {
    const std::string variable = expand(arguments);
    note_use_of(variable);
    const auto found = values_.find(variable);
    if (found == values_.end()) return name == "value" ? "" : "undefined";
    spend(found->second.text.size());
    if (name == "value") return found->second.text;
    if (name == "flavor") return found->second.is_expanded ? "simple" : "recursive";
    return found->second.is_built_in ? "default" : "file";
  }
  if (name == "eval" && on_eval) {
    on_eval(expand(arguments));
    return "";
  }
  if (name == "info" || name == "warning" || name == "error") return "";
  return std::nullopt;
}

std::string MakeVariables::call(const Words& arguments) {
  Words values;
  for (const std::string& argument : arguments) values.push_back(expand(argument));
  values.resize(std::max(values.size(), kUsualArguments + 1));
  Scope scope(*this);
  for (std::size_t at = 0; at < values.size(); ++at)
    scope.assign(std::to_string(at), ':', values[at]);
  return value_of(trimmed(values.front()));
}

std::optional<std::string> MakeVariables::word_function(std::string_view name,
                                                        std::string_view arguments) {
  const auto arity = kArities.find(name);
  if (arity == kArities.end()) return std::nullopt;
  Words parts = split_at_commas(arguments, arity->second);
  parts.resize(arity->second);
  for (std::string& part : parts) part = expand(part);
  const std::string& first = parts.front();
  const std::string& text = parts.back();
  spend(text.size());
  const Words words = make_words(text);

  if (name == "subst") {
    if (first.empty()) return text + parts[1];
    std::string result;
    std::size_t from = 0;
    for (std::size_t at = 0; (at = text.find(first, from)) != text.npos; from = at + first.size()) {
      spend(parts[1].size());
      result.append(text, from, at - from).append(parts[1]);
    }
    return result.append(text, from);
  }
  if (name == "patsubst") return substituted(first, parts[1], text);
  if (name == "findstring") return text.find(first) != text.npos ? first : "";
  if (name == "filter" || name == "filter-out") {
    const Words patterns = make_words(first);
    return each_word(text, [&](const std::string& word) {
      spend(patterns.size());
      const auto matches = [&](const std::string& pattern) {
        return stem_in(word, pattern).has_value();
      };
      return std::ranges::any_of(patterns, matches) == (name == "filter") ? word : "";
    });
  }
  if (name == "sort") {
    const std::set<std::string> sorted(words.begin(), words.end());
    return spaced({sorted.begin(), sorted.end()});
  }
  if (name == "strip") return spaced(words);
  if (name == "words") return std::to_string(words.size());
  if (name == "word") return words_from_to(words, number_in(first), number_in(first));
  if (name == "wordlist") return words_from_to(words, number_in(first), number_in(parts[1]));
  if (name == "firstword") return words_from_to(words, 1, 1);
  if (name == "lastword") return words_from_to(words, words.size(), words.size());
  if (name == "join") return joined_in_pairs(make_words(first), words);
  return each_word(text, [&](const std::string& word) -> std::string {
    if (name == "addprefix") return first + word;
    if (name == "addsuffix") return word + first;
    if (name == "wildcard") return spaced(files_matching(word));
    if (name != "abspath" && name != "realpath") return part_of_name(name, word);
    // The folder's own path may have blanks in it, so these stay relative to it.
    std::error_code missing;
    if (name == "realpath" && !fs::exists(folder_ / word, missing)) return "";
    const fs::path normal = fs::path(word).lexically_normal();
    return normal.has_filename() ? normal : normal.parent_path();
  });
}

// The few commands that Makefiles run only to learn where they are have known answers.
std::string MakeVariables::shell_output(const std::string& command) {
  const std::string plain = spaced(make_words(command));
  utsname system{};
  uname(&system);
  if (plain == "pwd") return ".";
  if (plain == "uname" || plain == "uname -s") return system.sysname;
  if (plain == "uname -m") return system.machine;
  unread_.insert(fmt::format("$(shell {})", plain));
  return "";
}

// Each entry that is looked at counts as work, so no pattern walks the whole disk.
Words MakeVariables::files_matching(const fs::path& pattern) {
  constexpr std::size_t kWorkOfAnEntry = 64;
  const auto is_wild = [](const fs::path& path) {
    return path.native().find_first_of("*?[") != std::string::npos;
  };
  std::error_code error;
  if (!is_wild(pattern)) {
    spend(kWorkOfAnEntry);
    return fs::exists(folder_ / pattern, error) ? Words{pattern} : Words{};
  }
  std::set<fs::path> matches{""};
  for (const fs::path& part : pattern) {
    for (const fs::path& parent : std::exchange(matches, {})) {
      spend(kWorkOfAnEntry + parent.native().size());
      if (!is_wild(part)) {
        if (fs::exists(folder_ / parent / part, error)) matches.insert(parent / part);
        continue;
      }
      for (fs::directory_iterator entry(folder_ / "." / parent, error), end; entry != end;
           entry.increment(error)) {
        spend(kWorkOfAnEntry);
        const fs::path name = entry->path().filename();
        if (fnmatch(part.c_str(), name.c_str(), FNM_PERIOD) == 0) matches.insert(parent / name);
      }
    }
  }
  return {matches.begin(), matches.end()};
}

}  // namespace heapwright
