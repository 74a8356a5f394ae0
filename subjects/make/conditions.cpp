#include "subjects/make/conditions.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "subjects/make/lines.hpp"
#include "subjects/make/syntax.hpp"

namespace heapwright {

bool MakeConditions::are_met() const {
  return std::ranges::count(open_, Branch::kTaken, &Condition::branch) == std::ssize(open_);
}

Unread MakeConditions::doubts() {
  Unread all;
  for (const Condition& condition : open_) {
    if (condition.branch != Branch::kTaken && condition.unread.empty()) return {};
    variables_.spend(kWorkOfALine * condition.unread.size());
    all.insert(condition.unread.begin(), condition.unread.end());
  }
  return all;
}

bool MakeConditions::follow(std::string_view line) {
  if (take_directive(line, "endif")) {
    if (!open_.empty()) open_.pop_back();
    return true;
  }
  if (take_directive(line, "else")) {
    if (open_.empty()) return true;
    Condition condition = std::move(open_.back());
    open_.pop_back();
    const bool is_undecided = condition.branch == Branch::kNotYet;
    condition.branch = is_undecided ? Branch::kTaken : Branch::kPast;
    if (is_undecided) decide(line, condition);
    open_.push_back(std::move(condition));
    return true;
  }
  Condition condition{Branch::kTaken};
  if (!decide(line, condition)) return false;
  open_.push_back(std::move(condition));
  return true;
}

// False if the line is no test.
bool MakeConditions::decide(std::string_view line, Condition& condition) {
  const bool is_negated = line.starts_with("ifn");
  const bool compares = take_directive(line, "ifeq") || take_directive(line, "ifneq");
  if (!compares && !take_directive(line, "ifdef") && !take_directive(line, "ifndef")) return false;
  // make does not expand a test that it skips.
  if (!are_met() && doubts().empty()) return true;
  variables_.take_unread();
  line = without_trailing_blanks(line);
  const std::optional<bool> holds = compares ? are_equal(line) : is_defined(line);
  condition.unread.merge(variables_.take_unread());
  if (!holds) condition.unread.insert(fmt::format("the condition {}", line));
  condition.branch = holds.value_or(false) != is_negated ? Branch::kTaken : Branch::kNotYet;
  return true;
}

bool MakeConditions::is_defined(std::string_view text) {
  const std::string name = variables_.expand(text);
  variables_.note_use_of(name);
  return !variables_.text_of(name).empty();
}

// The two sides stand as (a,b), or each in quotes of either kind.
std::optional<bool> MakeConditions::are_equal(std::string_view text) {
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

}  // namespace heapwright
