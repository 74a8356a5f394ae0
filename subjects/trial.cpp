#include "subjects/trial.hpp"

#include "subjects/guesses/trials.hpp"

namespace heapwright {
namespace {

constexpr std::uint64_t kUsualSize = 24;
constexpr RunOptions kNoChecker{Checking::kNever, false};

}  // namespace

std::size_t failures_in_trial(const Subject& subject) {
  Trials trials(subject);
  std::size_t count = 0;
  for (const std::uint64_t size : {1U, 24U, 200U}) {
    for (const bool merges : {false, true})
      count += trials.run(reuse_equal_blocks(size, merges), kNoChecker).failure ? 1 : 0;
  }
  return count;
}

bool serves_one_block(const Subject& subject) {
  return !Trials(subject)
              .run({{Op::kDirt, 0, 0}, {Op::kMalloc, 0, kUsualSize}}, kNoChecker)
              .failure;
}

Outcome outcome_of_one_request(const Subject& subject) {
  return Trials(subject).run(equal_requests(1, 1), kNoChecker);
}

}  // namespace heapwright
