// The ifeq, ifdef and else that are open at a line of a Makefile.
#pragma once

#include "subjects/make/variables.hpp"

namespace heapwright {

class MakeConditions {
 public:
  explicit MakeConditions(MakeVariables& variables) : variables_(variables) {}

  // False if the line is no test, no `else` and no `endif`.
  bool follow(std::string_view line);

  std::size_t depth() const { return open_.size(); }
  // Whether the current line counts.
  bool are_met() const;
  // The unread parts that could make GNU make decide otherwise about the current line. Nothing if
  // it surely skips the line.
  Unread doubts();

 private:
  enum class Branch : std::uint8_t { kNotYet, kTaken, kPast };

  struct Condition {
    Branch branch;
    Unread unread{};
  };

  bool decide(std::string_view line, Condition& condition);
  bool is_defined(std::string_view text);
  std::optional<bool> are_equal(std::string_view text);

  MakeVariables& variables_;
  std::vector<Condition> open_;
};

}  // namespace heapwright
