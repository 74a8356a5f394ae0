// What a target did during one sequence, kept only when that sequence is to be explained.
#pragma once

#include <deque>
#include <optional>
#include <string>
#include <vector>

#include "runtime/guard/guard.hpp"
#include "runtime/system/quota.hpp"

namespace heapwright {

struct EventLog {
  struct Event {
    std::size_t line = 0;
    unsigned thread = 1;
    std::string text{};
    Stack stack{};
    std::size_t step = 0;              // the length of the step log at the time
    bool is_pause = false;             // of a switch: the sequence asked for it
    Request request = Request::kSbrk;  // of a refusal
  };

  std::vector<Event> switches;
  std::vector<Event> refusals;
  std::vector<Event> holders;  // of what the threads of a deadlock wait for
  std::vector<Stack> steps;    // one for each of the first entries of the step log
  std::deque<Stack> sites;     // that mappings point to
};

// Ends the target's call with a failure that the harness has seen in the middle of it.
[[noreturn]] void abandon_call(Failure& failure, std::uint64_t pc);
// To be asked when a call was interrupted: the failure that it was abandoned for, if any.
std::optional<Failure> take_abandoned();
bool has_abandoned_call();

}  // namespace heapwright
