// The second half of `repeat`: looks for small ranges that are lost one by one.
#pragma once

#include "runtime/executor/executor.hpp"
#include "runtime/executor/lost_memory.hpp"

namespace heapwright {

// A remainder or a gap is only lost where a hole is new, and the same calls soon find the old
// holes. So each round asks for a little more than the last, and audits count the ranges that are
// lost. What an allocator keeps for each size class levels off; a leak does not.
class DriftProbe {
 public:
  explicit DriftProbe(Executor& executor)
      : executor_(executor), client_(executor.client()), audit_(client_) {}

  // Starts and ends with no block live. Throws a Failure if memory is lost.
  void run(Sequence calls);

 private:
  bool is_too_large() const;
  std::optional<Failure> look(const Sequence& calls);
  std::optional<Failure> look_at_reach(const Loss& loss) const;
  std::optional<Failure> look_at_rounds(const Sequence& calls, std::uint64_t drift, Loss& loss);
  bool run_round(const Sequence& calls, std::uint64_t more);

  Executor& executor_;
  Client& client_;
  Audit audit_;
};

}  // namespace heapwright
