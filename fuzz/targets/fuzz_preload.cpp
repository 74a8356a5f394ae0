// Call sequences with threads, pauses, forks and time on the preload library, against the shadow
// model and mm_check.
#include <algorithm>

#include "fuzz/sequences/codec.hpp"
#include "fuzz/sequences/mutator.hpp"
#include "fuzz/targets/preload_target.hpp"
#include "fuzz/targets/run_or_abort.hpp"

namespace heapwright {
namespace {

const SearchSpace& space() {
  static const SearchSpace whole = [] {
    const Contract& contract = preload_executor().target().contract;
    OpSet ops = contract.ops;
    // A repeat costs as much as a hundred other inputs; `heapwright fuzz preload` runs those.
    ops.remove(Op::kRepeat);
    return SearchSpace{contract, ops};
  }();
  return whole;
}

// The usual mutations keep to calls, since `heapwright check` has an engine for schedules.
Sequence any_events(Random& random) {
  const Call other_thread{Op::kThread, 0, random.between(1, kMaxNamedThreads)};
  switch (random.below(8)) {
    case 0:
      return {{Op::kThreadExit}, other_thread};
    case 1:
      return {{random.among({Op::kFork, Op::kFork, Op::kForkParent})}};
    case 2:
      return {{Op::kSleep, 0, random.up_to_bits(14)}};
    case 3:
      return {{Op::kTrim}};
    default:
      return {other_thread};
  }
}

Sequence with_events(Sequence calls, Random& random) {
  if (random.percent(3)) calls.insert(calls.begin(), {Op::kProcessors, 0, 1});
  auto place = calls.begin() + static_cast<std::ptrdiff_t>(random.below(calls.size() + 1));
  if (place != calls.end() && random.percent(40)) {
    place = calls.insert(place, {Op::kPause, 0, random.up_to_bits(8) + 1}) + 2;
    place = calls.insert(place, {Op::kThread, 0, random.between(1, kMaxNamedThreads)}) + 1;
  }
  const Sequence events = any_events(random);
  calls.insert(place, events.begin(), events.end());
  return space().confine(calls);
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  run_or_abort(preload_executor(), space().confine(decode({data, size}).value_or(Sequence{})));
  return 0;
}

extern "C" std::size_t LLVMFuzzerCustomMutator(std::uint8_t* data, std::size_t size,
                                               std::size_t max_size, unsigned seed) {
  Random random(~std::uint64_t{seed});
  if (random.percent(60)) return mutate_input({data, max_size}, size, space(), seed);
  const Sequence parent = decode({data, size}).value_or(Sequence{});
  const Bytes bytes = encode(with_events(parent, random), max_size);
  std::copy(bytes.begin(), bytes.end(), data);
  return bytes.size();
}

extern "C" std::size_t LLVMFuzzerCustomCrossOver(const std::uint8_t* first, std::size_t first_size,
                                                 const std::uint8_t* second,
                                                 std::size_t second_size, std::uint8_t* output,
                                                 std::size_t max_size, unsigned seed) {
  return cross_over_inputs({first, first_size}, {second, second_size}, {output, max_size}, space(),
                           seed);
}

}  // namespace heapwright
