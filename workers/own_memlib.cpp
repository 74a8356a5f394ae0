#include "workers/own_memlib.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstring>

#include "allocator/align.hpp"
#include "runtime/guard/guard.hpp"
#include "runtime/interposers/memory.hpp"

namespace heapwright::own_memlib {
namespace {

constexpr std::uint64_t kProbeStep = kPageSize;

MemlibFunctions memlib;
bool is_refusing = false;

Memory& memory() { return environment->memory; }
const Contract& contract() { return memory().contract(); }
bool moves_its_own_break() { return contract().sees_memory() && contract().supply.reserve != 0; }
bool is_failure(std::uint64_t result) { return result == 0 || result == contract().pointer_max(); }

// A memlib that ends the process when memory runs out leaves the allocator nothing to get right.
[[noreturn]] void leave(const guard::Interruption& why) {
  if (!guard::armed()) _exit(why.code);
  guard::interrupt(
      memory().quota().refused_bytes() != 0 ? guard::Interruption{guard::Cause::kGivenUp} : why);
}

// Whether what an allocator wrote is gone once the memlib has been reset.
bool is_zero_after_reset(std::uint64_t first) {
  auto* byte = reinterpret_cast<volatile char*>(first);
  *byte = 1;
  memlib.reset();
  return memlib.grow(kProbeStep) == first && *byte == 0;
}

}  // namespace

void adopt(const MemlibFunctions& functions) { memlib = functions; }

void probe(Contract& target) {
  // A memlib may write to a static array as soon as it is set up.
  const Range early_heap{target.heap_address,
                         target.heap_address + align_up(target.supply.reserve + 1, kPageSize)};
  if (target.supply.reserve != 0) map_at(early_heap, PROT_READ | PROT_WRITE);
  std::vector<Taken> taken;
  // A static array is known from the source.
  if (target.supply.reserve != 0)
    taken.push_back(
        {{target.heap_address, target.heap_address + target.supply.reserve}, true, true});
  probed_requests = &taken;
  if (memlib.set_up != nullptr) memlib.set_up();
  // One on malloc may take its heap only when it is first asked for some.
  const bool may_be_lazy =
      taken.empty() && target.supply.malloc_is_heap && target.supply.can_refuse;
  if (target.supply.can_refuse && !may_be_lazy) probed_requests = nullptr;
  // One that has taken nothing passes each request on, and there is no simulated memory yet to pass
  // it to.
  const bool can_grow = !taken.empty() || !target.supply.can_refuse || may_be_lazy;
  const std::uint64_t step = may_be_lazy ? kProbeStep / 2 : kProbeStep;
  const std::uint64_t first = can_grow ? memlib.grow(step) : 0;
  probed_requests = nullptr;
  const auto reserve = std::find_if(taken.begin(), taken.end(), [&](const Taken& one) {
    return one.block.holds(first, may_be_lazy ? 2 * step : 1);
  });
  if (reserve == taken.end()) return;
  target.starts_dirty =
      memlib.reset != nullptr && !may_be_lazy ? !is_zero_after_reset(first) : !reserve->is_zero;
  target.supplier.guess(Supplier::kMemlib);
  target.supply.has_break = false;
  target.supply.reserve = reserve->block.size();
  if (reserve->address_to_keep >= kLowHeapAddress && reserve->address_to_keep % kPageSize == 0)
    target.heap_address = reserve->address_to_keep;
  target.supply.start_varies = !reserve->is_aligned && memlib.set_up != nullptr;
  target.supply.malloc_is_heap = target.supply.maps = false;
}

void start_heap() {
  const bool has_moved =
      contract().supply.start_varies && memory().region().start() != contract().heap_address;
  if (memlib.set_up != nullptr && (contract().supply.reserve == 0 || has_moved)) memlib.set_up();
  if (memlib.reset != nullptr) memlib.reset();
}

// The command's adapter calls the first two round each growth function of the memlib.
extern "C" {

// What to ask the memlib for. To refuse a request, it is asked for more than it has, so that it
// fails in its own way.
std::uint64_t heapwright_before_growth(std::uint64_t bytes) {
  is_refusing = false;
  if (!moves_its_own_break()) return bytes;
  Region& region = memory().region();
  const bool shrinks = static_cast<std::int64_t>(bytes) < 0;
  if (!contract().supply.can_refuse) {
    region.prepare_for(contract().supply.reserve);
  } else if (shrinks) {
    return bytes;
  } else if (memory().admits_growth(bytes)) {
    region.prepare_for(bytes);
  } else {
    is_refusing = true;
    return std::max(bytes, align_up(contract().supply.reserve + 1, kPageSize));
  }
  return bytes;
}

void heapwright_after_growth(std::uint64_t result, std::uint64_t bytes) {
  if (!contract().sees_memory()) return;
  if (is_failure(result))
    return memory().quota().note_refusal(Request::kSbrk,
                                         contract().supply.can_refuse ? bytes : kPageSize);
  // It grows by a step of its own and does not say how far, so all of its heap may be in use.
  if (bytes == 0 && !contract().supply.can_refuse)
    bytes = memory().region().start() + contract().supply.reserve - result;
  // It has no limit to run into.
  if (is_refusing && guard::armed()) guard::interrupt({guard::Cause::kGivenUp});
  if (moves_its_own_break()) memory().region().follow_break({result, result + bytes});
}

// For an init that returns nothing, and so cannot say that it failed.
std::uint64_t heapwright_refused_growth() { return memory().quota().refused_bytes() != 0 ? 1 : 0; }

// The memlib's own calls of libc go to these.

void* heapwright_memlib_memset(void* to, int value, std::uint64_t size) {
  size &= contract().pointer_max();
  const bool clears_the_heap = contract().sees_memory() && contract().supply.reserve != 0 &&
                               size > contract().supply.reserve / 2 &&
                               memory().fenced().holds(address_of(to), size);
  if (!clears_the_heap) return std::memset(to, value, size);
  memory().region().forget_contents();
  return to;
}

[[noreturn]] void heapwright_memlib_exit(int status) {
  leave({guard::Cause::kExit, status, 0, 0, HEAPWRIGHT_CALLER});
}

[[noreturn]] void heapwright_memlib_abort() {
  leave({guard::Cause::kSignal, SIGABRT, 0, 0, HEAPWRIGHT_CALLER});
}

[[noreturn]] void heapwright_memlib___assert_fail(const char* expression) {
  leave({guard::Cause::kAssertion, SIGABRT, 0, 0, HEAPWRIGHT_CALLER, expression});
}
}

}  // namespace heapwright::own_memlib
