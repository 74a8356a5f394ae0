#include "bench/profile/step_counter.hpp"

namespace heapwright {
namespace {

// Unwinding is slow, so samples thin out: about this many are taken each time the steps triple.
constexpr std::uint64_t kSampleDensity = 1000;

}  // namespace

void StepCounter::begin_line(Range payload) {
  payload_ = payload;
  recent_ = {};
  visited_ = copied_ = 0;
}

void StepCounter::on_access(AccessKind kind, std::uint64_t address, std::uint64_t size,
                            std::uint64_t pc, std::size_t /*call*/) {
  if (++steps_ == next_sample_ && samples_stacks_) sample(pc);
  if (kind == AccessKind::kLoad) note_load(address);
  if (kind == AccessKind::kCopy) copied_ += size;
}

void StepCounter::note_load(std::uint64_t address) {
  const auto is_in = [&](std::uint64_t block) {
    return std::max(address, block) - std::min(address, block) < least_block_;
  };
  if (is_in(recent_[0]) || payload_.holds(address, 1) || !memory_.fenced().holds(address, 1))
    return;
  if (!is_in(recent_[1])) {
    recent_[1] = address;
    ++visited_;
  }
  std::swap(recent_[0], recent_[1]);
}

// The intervals are random, or they could keep in step with a loop.
void StepCounter::sample(std::uint64_t pc) {
  samples_[guard::stack_from(pc)] += steps_ - last_sample_;
  last_sample_ = steps_;
  next_sample_ += random_.between(1, 1 + 2 * steps_ / kSampleDensity);
}

std::vector<StepSample> StepCounter::take_samples() {
  std::vector<StepSample> samples;
  for (const auto& [stack, steps] : std::exchange(samples_, {})) samples.push_back({stack, steps});
  return samples;
}

}  // namespace heapwright
