#include "runtime/system/fitting.hpp"

#include <fmt/core.h>
#include <sys/resource.h>

#include <algorithm>
#include <bit>
#include <system_error>

#include "runtime/system/memory.hpp"
#include "runtime/system/reservation.hpp"
#include "support/machine.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

// An allocator may count on the heap that its course promises, and none promises more than this.
constexpr std::uint64_t kSmallestFittedHeap = 128 * kMiB;
// For the model, the searches and the threads' stacks.
constexpr std::uint64_t kHarnessRoom = 128 * kMiB;
// Within the 39 bits that some arm64 kernels have, and still far above 4 GiB.
constexpr std::uint64_t kModestHeapAddress = 0x20'0000'0000;
constexpr std::uint64_t kUsualStack = 8 * kMiB;

bool fits_machine(const Contract& contract) try {
  const Memory memory(contract);
  if (contract.is_unlimited) return true;
  return can_reserve(std::clamp(contract.heap_limit / 4, kHarnessRoom, 8 * kHarnessRoom));
} catch (const std::system_error&) {
  return false;
}

}  // namespace

void fit_to_machine(Contract& contract) {
  if (fits_machine(contract)) return;
  const std::uint64_t least =
      std::min(contract.heap_limit.value, std::max(kSmallestFittedHeap, contract.min_pool.value));
  for (const std::uint64_t address : {contract.heap_address, kModestHeapAddress}) {
    Contract fitted = contract;
    fitted.heap_address = address;
    // Powers of two, so that the next run under the same limit gets the same heap.
    for (; fitted.heap_limit >= least;
         fitted.heap_limit.value = std::bit_floor(fitted.heap_limit - 1)) {
      if (!fits_machine(fitted)) continue;
      if (fitted.heap_limit < contract.heap_limit)
        fitted.unfitted_heap_limit =
            std::max(contract.heap_limit.value, contract.unfitted_heap_limit);
      contract = fitted;
      return;
    }
    if (contract.heap_address != kHighHeapAddress) return;
  }
}

void use_the_usual_stack() {
  rlimit stack{};
  getrlimit(RLIMIT_STACK, &stack);
  stack.rlim_cur = std::min<rlim_t>(kUsualStack, stack.rlim_max);
  setrlimit(RLIMIT_STACK, &stack);
}

std::string describe_fitting(const Contract& contract) {
  if (contract.unfitted_heap_limit == 0) return "";
  return with_limits_named(fmt::format(
             "note: this machine has address space for a heap of {0}, not {1}. Left "
             "out: blocks and heaps above {0}, which are only tested as requests that "
             "the heap refuses",
             bytes_text(contract.heap_limit), bytes_text(contract.unfitted_heap_limit))) +
         "\n";
}

}  // namespace heapwright
