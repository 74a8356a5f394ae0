// Call sequences on the production allocator, against the shadow model and mm_check.
#include "fuzz/sequences/codec.hpp"
#include "fuzz/sequences/mutator.hpp"
#include "fuzz/targets/run_or_abort.hpp"
#include "runtime/loading/production_target.hpp"

namespace heapwright {
namespace {

const SearchSpace& space() {
  static const SearchSpace whole = [] {
    OpSet ops = production_target().contract.ops;
    // A repeat costs as much as a hundred other inputs; `heapwright fuzz` runs those on the side.
    ops.remove(Op::kRepeat);
    return SearchSpace{production_target().contract, ops};
  }();
  return whole;
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static Executor executor(production_target());
  run_or_abort(executor, space().confine(decode({data, size}).value_or(Sequence{})));
  return 0;
}

extern "C" std::size_t LLVMFuzzerCustomMutator(std::uint8_t* data, std::size_t size,
                                               std::size_t max_size, unsigned seed) {
  return mutate_input({data, max_size}, size, space(), seed);
}

extern "C" std::size_t LLVMFuzzerCustomCrossOver(const std::uint8_t* first, std::size_t first_size,
                                                 const std::uint8_t* second,
                                                 std::size_t second_size, std::uint8_t* output,
                                                 std::size_t max_size, unsigned seed) {
  return cross_over_inputs({first, first_size}, {second, second_size}, {output, max_size}, space(),
                           seed);
}

}  // namespace heapwright
