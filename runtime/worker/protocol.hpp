// The messages that every worker understands. A job names itself and the type of its answer. The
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

// As the name in a DescribeJob: the contract are to be taken from the adapter's
// heapwright_describe.
inline constexpr const char* kAskThePool = "?";
// Likewise: from what the course's memlib does first.
inline constexpr const char* kAskTheMemlib = "?memlib";

// Why the target cannot be used, in place of an answer.
struct Refusal {
  static constexpr std::string_view kName = "refusal";
  std::string reason;
  auto fields() { return std::tie(reason); }
};

struct Description {
  Contract contract{};
  bool has_checker = false;
  bool has_usable_size = false;
  std::vector<std::uint64_t> branches{};  // their addresses, if they are known
  auto fields() { return std::tie(contract, has_checker, has_usable_size, branches); }
};

// The first job of every worker.
struct DescribeJob {
  static constexpr std::string_view kName = "describe";
  using Answer = Description;
  Contract contract{};
  std::string name{};     // of a textbook design, or one of the questions above
  bool is_timed = false;  // the worker holds the optimised build
  auto fields() { return std::tie(contract, name, is_timed); }
};

struct Replayed {
  Outcome outcome{};
  auto fields() { return std::tie(outcome); }
};

// Runs the calls in a fresh state.
struct ReplayJob {
  static constexpr std::string_view kName = "replay";
  using Answer = Replayed;
  Sequence calls{};
  RunOptions options{};
  double seconds = 0;  // 0 is no limit
  auto fields() { return std::tie(calls, options, seconds); }
};

}  // namespace heapwright
