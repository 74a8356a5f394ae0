#include "subjects/settings/make_variables.hpp"

#include <fmt/format.h>
#include <fnmatch.h>

#include <algorithm>

#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr unsigned kMostDepth = 32;
constexpr std::size_t kMostWork = 8 * kMiB;

Words split(std::string_view text) {
  const std::vector<std::string_view> words = split_words(text);
  return {words.begin(), words.end()};
}

std::string joined(const Words& words) { return fmt::format("{}", fmt::join(words, " ")); }

template <typename Change>
std::string each_word(std::string_view text, Change change) {
  Words words = split(text);
  std::ranges::transform(words, words.begin(), change);
  return joined(words);
}

std::string substituted(const std::string& from, const std::string& to, std::string_view text) {
  return each_word(text, [&](const std::string& word) {
    const std::optional<std::string> stem = stem_in(word, from);
    return stem ? with_stem(to, *stem) : word;
  });
}

}  // namespace

std::size_t find_outside_brackets(std::string_view text, std::string_view characters) {
  int depth = 0;
  for (std::size_t at = 0; at < text.size(); ++at) {
    if (depth == 0 && characters.find(text[at]) != characters.npos) return at;
    if (text[at] == '(' || text[at] == '{') ++depth;
    if (text[at] == ')' || text[at] == '}') --depth;
  }
  return text.npos;
}

Words split_at_commas(std::string_view text) {
  Words parts;
  for (std::size_t comma = 0; (comma = find_outside_brackets(text, ",")) != text.npos;) {
    parts.emplace_back(text.substr(0, comma));
    text.remove_prefix(comma + 1);
  }
  return parts + Words{std::string(text)};
}

std::optional<std::string> stem_in(std::string_view word, std::string_view pattern) {
  const std::size_t wild = pattern.find('%');
  if (wild == pattern.npos) return word == pattern ? std::optional<std::string>("") : std::nullopt;
  if (word.size() + 1 < pattern.size() || !word.starts_with(pattern.substr(0, wild)) ||
      !word.ends_with(pattern.substr(wild + 1))) {
    return std::nullopt;
  }
  return std::string(word.substr(wild, word.size() + 1 - pattern.size()));
}

std::string with_stem(std::string pattern, const std::string& stem) {
  const std::size_t wild = pattern.find('%');
  return wild == pattern.npos ? pattern : pattern.replace(wild, 1, stem);
}

void MakeVariables::assign(const std::string& name, char how, const std::string& text) {
  if (how == '?' && values_.contains(name)) return;
  values_[name] = how == '!'   ? ""
                  : how == ':' ? expand(text)
                  : how == '+' ? values_[name] + " " + text
                               : text;
}

std::string MakeVariables::expand(std::string_view text) {
  if (depth_ == kMostDepth || work_ > kMostWork) return "";
  ++depth_;
  std::string result;
  for (std::size_t dollar = 0;
       (dollar = text.find('$')) != text.npos && dollar + 1 < text.size();) {
    result += text.substr(0, dollar);
    const char first = text[dollar + 1];
    text.remove_prefix(dollar + 2);
    if (first != '(' && first != '{') {
      result += reference({&first, 1});
      continue;
    }
    const std::size_t end = std::min(find_outside_brackets(text, ")}"), text.size());
    result += reference(text.substr(0, end));
    text.remove_prefix(std::min(end + 1, text.size()));
  }
  result += text;
  --depth_;
  work_ += result.size() + 1;
  return result;
}

Words MakeVariables::words_of(std::string_view text) { return split(expand(text)); }

std::string MakeVariables::reference(std::string_view inside) {
  const std::size_t gap = find_outside_brackets(inside, " \t:");
  if (gap != inside.npos && inside[gap] != ':') {
    Words arguments = split_at_commas(inside.substr(gap + 1));
    arguments.resize(std::max<std::size_t>(arguments.size(), 3));
    return call(inside.substr(0, gap), arguments);
  }
  const auto found = values_.find(expand(inside.substr(0, gap)));
  std::string value = found != values_.end() ? expand(std::string(found->second)) : "";
  const std::string rule = gap == inside.npos ? "" : expand(inside.substr(gap + 1));
  const std::size_t equals = rule.find('=');
  if (equals == rule.npos) return value;
  const std::string wild = rule.find('%') == rule.npos ? "%" : "";
  return substituted(wild + rule.substr(0, equals), wild + rule.substr(equals + 1), value);
}

std::string MakeVariables::call(std::string_view function, const Words& arguments) {
  const std::string first = joined(words_of(arguments[0]));
  if (function == "foreach") {
    return each_word(expand(arguments[1]), [&](const std::string& word) {
      values_[first] = word;
      return expand(arguments[2]);
    });
  }
  const std::string second = joined(words_of(arguments[1]));
  if (function == "patsubst") return substituted(first, second, expand(arguments[2]));
  if (function == "if") return first.empty() ? expand(arguments[2]) : second;
  if (function == "wildcard") return joined(matching_files(split(first)));
  if (function == "addprefix")
    return each_word(second, [&](const std::string& word) { return first + word; });
  if (function == "addsuffix")
    return each_word(second, [&](const std::string& word) { return word + first; });
  if (function == "notdir")
    return each_word(first, [](const fs::path& word) { return word.filename().string(); });
  if (function == "filter" || function == "filter-out") {
    const Words patterns = split(first);
    return each_word(second, [&](const std::string& word) {
      const auto matches = [&](const std::string& pattern) {
        return stem_in(word, pattern).has_value();
      };
      return std::ranges::any_of(patterns, matches) == (function == "filter") ? word : "";
    });
  }
  const bool keeps_words =
      function == "strip" || function == "sort" || function == "abspath" || function == "realpath";
  return keeps_words ? first : "";
}

// Only the last part of a pattern may be wild, so that no pattern walks the whole disk.
Words MakeVariables::matching_files(const Words& patterns) const {
  Words files;
  for (const fs::path pattern : patterns) {
    std::error_code unreadable;
    for (const fs::path& file :
         fs::directory_iterator(folder_ / "." / pattern.parent_path(), unreadable)) {
      if (fnmatch(pattern.filename().c_str(), file.filename().c_str(), FNM_PERIOD) == 0)
        files.push_back(pattern.parent_path() / file.filename());
    }
  }
  return files;
}

}  // namespace heapwright
