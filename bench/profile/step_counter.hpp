// Counts what a target does inside its calls.
#pragma once

#include "bench/profile/messages.hpp"
#include "runtime/executor/executor.hpp"
#include "support/random.hpp"

namespace heapwright {

class StepCounter final : public AccessObserver {
 public:
  // A search reads a block's header and links, which lie within `least_block` bytes of each other.
  StepCounter(const Memory& memory, std::uint64_t least_block, bool samples_stacks)
      : memory_(memory), least_block_(least_block), samples_stacks_(samples_stacks) {}

  // Loads from `payload` are a copy, and no part of a search.
  void begin_line(Range payload);
  void on_access(AccessKind kind, std::uint64_t address, std::uint64_t size, std::uint64_t pc,
                 std::size_t call) override;

  // Of this line.
  std::uint64_t visited() const { return visited_; }
  std::uint64_t copied() const { return copied_; }

  // Of all lines.
  std::uint64_t steps() const { return steps_; }
  std::vector<StepSample> take_samples();

 private:
  void note_load(std::uint64_t address);
  void sample(std::uint64_t pc);

  const Memory& memory_;
  std::uint64_t least_block_;
  bool samples_stacks_;

  Range payload_;
  // The last two blocks that were read, since best fit goes back to its best after each one.
  std::array<std::uint64_t, 2> recent_{};
  std::uint64_t visited_ = 0;
  std::uint64_t copied_ = 0;

  std::uint64_t steps_ = 0;
  std::uint64_t last_sample_ = 0;
  std::uint64_t next_sample_ = 1;
  Random random_{1};
  std::map<Stack, std::uint64_t> samples_;
};

}  // namespace heapwright
