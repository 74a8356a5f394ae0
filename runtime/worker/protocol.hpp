// The messages that every worker understands. A job names the type of its answer. The
// engines, explaining, timing and the heap timeline keep their own in a messages.hpp each.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "checker/contract/contract.hpp"
#include "checker/contract/failure.hpp"
#include "checker/contract/run_options.hpp"
#include "support/channel.hpp"

namespace heapwright {

class Dispatcher;
class Runner;

// As the name in a DescribeJob: the contract is to be taken from the adapter's
// heapwright_describe.
inline constexpr const char* kAskThePool = "?";
// Likewise: from what the course's memlib does first.
inline constexpr const char* kAskTheMemlib = "?memlib";

// Why the target cannot be used, in place of an answer.
struct Refusal {
  std::string reason;
};

struct Description {
  Contract contract{};
  bool has_checker = false;
  bool has_usable_size = false;
  std::vector<std::uint64_t> branches{};  // their addresses, if they are known
};

// The first job of every worker.
struct DescribeJob {
  using Answer = Description;
  Contract contract{};
  std::string name{};     // of a textbook design, or one of the questions above
  bool is_timed = false;  // the worker holds the optimised build
};

// Runs the calls in a fresh state, for the kind of answer that is asked for.
template <typename Result>
struct RunJob {
  using Answer = Result;

  Sequence calls{};
  RunOptions options{};
  double seconds = 0;  // 0 is no limit
};

using ReplayJob = RunJob<Outcome>;

}  // namespace heapwright
