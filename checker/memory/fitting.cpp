#include "checker/memory/fitting.hpp"

#include <fmt/core.h>
#include <sys/resource.h>

#include <algorithm>
#include <bit>
#include <system_error>

#include "checker/memory/arena.hpp"
#include "checker/memory/reservation.hpp"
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

bool fits_machine(const Traits& traits) try {
  const Arena arena(traits);
  return can_reserve(std::clamp(traits.heap_limit / 4, kHarnessRoom, 8 * kHarnessRoom));
} catch (const std::system_error&) {
  return false;
}

}  // namespace

void fit_to_machine(Traits& traits) {
  if (traits.heap == HeapKind::kProcess || fits_machine(traits)) return;
  const std::uint64_t least =
      std::min(traits.heap_limit, std::max(kSmallestFittedHeap, traits.min_pool));
  for (const std::uint64_t address : {traits.heap_address, kModestHeapAddress}) {
    Traits fitted = traits;
    fitted.heap_address = address;
    // Powers of two, so that the next run under the same limit gets the same heap.
    for (; fitted.heap_limit >= least; fitted.heap_limit = std::bit_floor(fitted.heap_limit - 1)) {
      if (!fits_machine(fitted)) continue;
      if (fitted.heap_limit < traits.heap_limit)
        fitted.unfitted_heap_limit = std::max(traits.heap_limit, traits.unfitted_heap_limit);
      traits = fitted;
      return;
    }
    if (traits.heap_address != kHighHeapAddress) return;
  }
}

void use_the_usual_stack() {
  rlimit stack{};
  getrlimit(RLIMIT_STACK, &stack);
  stack.rlim_cur = std::min<rlim_t>(kUsualStack, stack.rlim_max);
  setrlimit(RLIMIT_STACK, &stack);
}

std::string describe_fitting(const Traits& traits) {
  if (traits.unfitted_heap_limit == 0) return "";
  return with_limits_named(
             fmt::format("note: this machine has address space for a heap of {0}, not {1}. Left "
                         "out: blocks and heaps above {0}, which are only tested as requests that "
                         "the heap refuses",
                         bytes_text(traits.heap_limit), bytes_text(traits.unfitted_heap_limit))) +
         "\n";
}

}  // namespace heapwright
