#include "subjects/make/variables.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "subjects/make/syntax.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr unsigned kMostDepth = 100;
constexpr std::size_t kMostWork = 16 * kMiB;
// A word in a list takes the memory of about this many characters.
constexpr std::size_t kWorkOfAWord = 16;

// The length of a reference's inside. As in make, only brackets of its own kind nest.
std::size_t length_inside(std::string_view text, char opening) {
  const char closing = opening == '(' ? ')' : '}';
  std::size_t depth = 0;
  for (std::size_t at = 0; at < text.size(); ++at) {
    if (text[at] == opening) ++depth;
    if (text[at] == closing && depth-- == 0) return at;
  }
  return text.size();
}

std::string with_dollars_doubled(std::string_view text) {
  std::string doubled;
  for (const char character : text) doubled.append(character == '$' ? 2 : 1, character);
  return doubled;
}

}  // namespace

MakeVariables::Scope::~Scope() {
  for (auto& shadowed = variables_.shadowed_; shadowed.size() > first_; shadowed.pop_back()) {
    auto& [name, value] = shadowed.back();
    if (value) {
      variables_.values_[name] = std::move(*value);
    } else {
      variables_.values_.erase(name);
    }
  }
}

void MakeVariables::Scope::assign(const std::string& name, char how, const std::string& text) {
  const auto found = variables_.values_.find(name);
  const bool is_defined = found != variables_.values_.end();
  if (how == '?' && is_defined) return;
  variables_.spend(kWorkOfAWord + text.size() + (is_defined ? found->second.text.size() : 0));
  variables_.shadowed_.emplace_back(name, is_defined ? std::optional(found->second) : std::nullopt);
  Value& value = variables_.values_[name];
  if (how == '+' && !value.text.empty()) {
    value = {(value.is_expanded ? with_dollars_doubled(value.text) : value.text) + " " + text};
  } else {
    value = {text, how == ':'};
  }
}

void MakeVariables::assign(const std::string& name, char how, const std::string& text) {
  const auto found = values_.find(name);
  const bool is_defined = found != values_.end();
  if (how == '?' && is_defined) return;
  const bool is_expanded = how == ':' || (how == '+' && is_defined && found->second.is_expanded);
  const Unread outer = take_unread();
  const std::string added = how == '!'    ? shell_output(expand(text))
                            : is_expanded ? expand(text)
                                          : text;
  Value& value = values_[name];
  if (how != '+') value.text.clear();
  if (how != '+' && how != '?') doubts_.erase(name);
  value.text += (value.text.empty() || added.empty() ? "" : " ") + added;
  value.is_expanded = is_expanded;
  value.is_built_in = false;
  doubt(name, std::exchange(unread_, outer));
}

std::string MakeVariables::text_of(const std::string& name) const {
  const auto found = values_.find(name);
  return found != values_.end() ? found->second.text : "";
}

void MakeVariables::doubt(const std::string& name, const Unread& parts) {
  for (const std::string& part : parts) {
    spend(kWorkOfAWord + part.size());
    doubts_[name].insert(part);
  }
}

void MakeVariables::note_use_of(const std::string& name) {
  const auto found = doubts_.find(name);
  if (found == doubts_.end()) return;
  spend(kWorkOfAWord * found->second.size());
  unread_.insert(found->second.begin(), found->second.end());
}

Unread MakeVariables::take_unread() { return std::exchange(unread_, {}); }

void MakeVariables::spend(std::size_t steps) {
  work_ += steps;
  if (work_ > kMostWork)
    throw MakeLimitReached("all that lies past the limit of " + bytes_text(kMostWork) +
                           " of expanded text");
}

std::string MakeVariables::expand(std::string_view text) {
  if (depth_ == kMostDepth)
    throw MakeLimitReached(fmt::format("variables that nest over {} deep", kMostDepth));
  spend(text.size() + 1);
  ++depth_;
  std::string result;
  for (std::size_t dollar = 0;
       (dollar = text.find('$')) != text.npos && dollar + 1 < text.size();) {
    result += text.substr(0, dollar);
    const char first = text[dollar + 1];
    text.remove_prefix(dollar + 2);
    if (first == '(' || first == '{') {
      const std::size_t end = length_inside(text, first);
      result += reference(text.substr(0, end));
      text.remove_prefix(std::min(end + 1, text.size()));
    } else {
      result += first == '$' ? "$" : value_of({first});
    }
  }
  --depth_;
  return result.append(text);
}

Words MakeVariables::words_of(std::string_view text) {
  Words words = make_words(expand(text));
  spend(kWorkOfAWord * words.size());
  return words;
}

std::string MakeVariables::value_of(const std::string& name) {
  note_use_of(name);
  const auto found = values_.find(name);
  if (found == values_.end()) return "";
  // A copy, since the expansion may assign to the variable.
  Value value = found->second;
  spend(value.text.size());
  return value.is_expanded ? std::move(value.text) : expand(value.text);
}

std::string MakeVariables::reference(std::string_view inside) {
  const std::size_t gap = find_outside_brackets(inside, " \t:");
  if (gap != inside.npos && inside[gap] != ':') {
    const std::string_view name = inside.substr(0, gap);
    const std::string_view arguments = without_leading_blanks(inside.substr(gap));
    if (auto result = control_function(name, arguments)) return std::move(*result);
    if (auto result = word_function(name, arguments)) return std::move(*result);
    unread_.insert(fmt::format("$({})", inside));
    return "";
  }
  std::string value = value_of(expand(inside.substr(0, gap)));
  const std::string rule = gap == inside.npos ? "" : expand(inside.substr(gap + 1));
  const std::size_t equals = rule.find('=');
  if (equals == rule.npos) return value;
  const std::string wild = rule.find('%') > equals ? "%" : "";
  return substituted(wild + rule.substr(0, equals), wild + rule.substr(equals + 1), value);
}

std::string MakeVariables::each_word(std::string_view text,
                                     const std::function<std::string(const std::string&)>& change) {
  std::string result;
  for (const std::string_view word : split_words(text)) {
    const std::string changed = change(std::string(word));
    spend(kWorkOfAWord + changed.size());
    result += (result.empty() || changed.empty() ? "" : " ") + changed;
  }
  return result;
}

std::string MakeVariables::substituted(const std::string& from, const std::string& to,
                                       std::string_view text) {
  return each_word(text, [&](const std::string& word) {
    const std::optional<std::string> stem = stem_in(word, from);
    return !stem ? word : from.find('%') == from.npos ? to : with_stem(to, *stem);
  });
}

}  // namespace heapwright
