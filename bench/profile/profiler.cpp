#include <algorithm>

#include "bench/profile/space_census.hpp"
#include "bench/profile/step_counter.hpp"

namespace heapwright {
namespace {

// From a header and one link, up to a header and three links of 8 bytes.
constexpr std::uint64_t kLeastReach = 16;
constexpr std::uint64_t kMostReach = 32;

void add_call(Visits& visits, std::uint64_t blocks) {
  ++visits.calls;
  visits.blocks += blocks;
  visits.most = std::max(visits.most, blocks);
}

// It is a trap so as to count the trace's own calls alone, and not init or usable_size.
class Profiler final : CallTrap {
 public:
  Profiler(Executor& executor, const HeapReader& reader, const BlockSizes& sizes,
           const ProfileJob& job)
      : executor_(executor),
        job_(job),
        census_(executor, reader, sizes),
        counter_(executor.memory(), std::clamp(sizes.least(), kLeastReach, kMostReach),
                 job.samples_stacks) {
    profile_.knows_tags = reader.layout().has_value();
  }

  TraceProfile run() {
    executor_.client().observers.trap = this;
    executor_.client().observers.after_call = [this](std::size_t line) { count_if_by_hand(line); };
    executor_.begin({Checking::kNever});
    for (std::size_t index = 0; index < job_.calls.size() && play(index);) ++index;
    profile_.outcome = executor_.finish();
    if (profile_.peak) profile_.peak->later_growth = census_.heap_size() - size_at_peak_;
    profile_.growths = census_.growths();
    profile_.steps = counter_.steps();
    profile_.samples = counter_.take_samples();
    for (StepSample& sample : profile_.samples)
      sample.stack = relative_to_target(sample.stack, executor_.target());
    return std::move(profile_);
  }

 private:
  bool sees_heap() const { return !executor_.target().contract.replaces_malloc; }

  void arm(std::size_t /*line*/) override {
    if (!std::exchange(has_begun_, true) && sees_heap()) {
      census_.note_init();
      profile_.first_size = census_.heap_size();
    }
    monitor.observe(&counter_);
  }
  void disarm() override { monitor.observe(nullptr); }

  bool is_by_hand(const Call& call) const {
    const Contract& contract = executor_.target().contract;
    return role_of(call) == Role::kResizes && !contract.ops.has(contract.within_reach(call).op);
  }

  // Where a target has no realloc, both blocks are live between a malloc and a free.
  void count_if_by_hand(std::size_t index) {
    if (has_begun_ && sees_heap() && index < job_.calls.size() && is_by_hand(job_.calls[index]))
      count_space(index, {}, executor_.model().find(job_.calls[index].slot));
  }

  bool play(std::size_t index) {
    const Call& call = job_.calls[index];
    const bool takes_block = frees_block(call) || role_of(call) == Role::kResizes;
    const LiveBlock* live = takes_block ? executor_.model().find(call.slot) : nullptr;
    const LiveBlock old = live != nullptr ? *live : LiveBlock{};
    const Range old_footprint = live != nullptr ? census_.footprint_of(old) : Range{};
    counter_.begin_line({old.address, old.address + old.size});
    if (!executor_.step(call)) return false;

    const LiveBlock* named = info(call.op).has_slot ? executor_.model().find(call.slot) : nullptr;
    const LiveBlock* block = takes_block || executor_.last_address() != 0 ? named : nullptr;
    const bool has_moved = live != nullptr && block != nullptr && block->address != old.address;
    if (has_moved && !is_by_hand(call)) count_move(old, old_footprint, *block);
    if (frees_block(call)) add_call(profile_.frees, counter_.visited());
    if (role_of(call) == Role::kAllocates || has_moved)
      add_call(profile_.searches, counter_.visited());
    if (sees_heap()) count_space(index, old_footprint, block);
    return true;
  }

  // A copy that is written as a loop is not seen as one, so the bytes that are kept count.
  void count_move(const LiveBlock& old, Range old_footprint, const LiveBlock& block) {
    const std::uint64_t bytes = std::max(counter_.copied(), std::min(old.size, block.size));
    Copying& copying = profile_.copying;
    ++copying.moves;
    copying.bytes += bytes;
    if (!sees_heap() || !census_.can_stay(old_footprint, block.size)) return;
    ++copying.needless_moves;
    copying.needless_bytes += bytes;
  }

  void count_space(std::size_t index, Range old_footprint, const LiveBlock* block) {
    const std::uint64_t size_before = census_.heap_size();
    census_.note_line(index, old_footprint, block);
    const std::uint64_t grown = census_.heap_size() - size_before;
    std::uint64_t& least = profile_.least_growth;
    if (grown > 0 && old_footprint.size() == 0 && (least == 0 || grown < least)) least = grown;
    if (profile_.peak || executor_.model().live_bytes() < job_.peak_bytes) return;
    profile_.peak = census_.count_bytes();
    profile_.peak->call = index;
    size_at_peak_ = census_.heap_size();
  }

  Executor& executor_;
  const ProfileJob& job_;
  SpaceCensus census_;
  StepCounter counter_;
  TraceProfile profile_;
  bool has_begun_ = false;
  std::uint64_t size_at_peak_ = 0;
};

}  // namespace

TraceProfile profile_of(Runner& runner, const ProfileJob& job) {
  const HeapReader reader(runner, job.calls);
  const BlockSizes sizes(runner, reader, job.calls);
  return runner.in_child([&] { return Profiler(runner.executor(), reader, sizes, job).run(); },
                         /*full_stacks=*/true);
}

}  // namespace heapwright
