#include "runtime/worker/own_memlib.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstring>

#include "allocator/align.hpp"
#include "runtime/guard/guard.hpp"
#include "runtime/interposers/boundary.hpp"
#include "runtime/system/arena.hpp"

namespace heapwright::own_memlib {
namespace {

constexpr std::uint64_t kProbeStep = kPageSize;

MemlibFunctions memlib;
const Contract* contract = nullptr;
bool is_refusing = false;

bool moves_its_own_break() { return Arena::exists() && contract->supply.reserve != 0; }
bool is_failure(std::uint64_t result) { return result == 0 || result == contract->pointer_max(); }

// There is no arena yet, and a memlib may write to its heap as soon as it has it.
class EarlyHeap {
 public:
  explicit EarlyHeap(const Contract& target)
      : bytes_(target.supply.reserve + kPageSize),
        start_(mmap(reinterpret_cast<void*>(target.heap_address), bytes_, PROT_READ | PROT_WRITE,
                    MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_FIXED_NOREPLACE, -1, 0)) {}
  ~EarlyHeap() {
    if (exists()) munmap(start_, bytes_);
  }
  EarlyHeap(const EarlyHeap&) = delete;
  EarlyHeap& operator=(const EarlyHeap&) = delete;

  bool exists() const { return start_ != MAP_FAILED; }

 private:
  std::uint64_t bytes_;
  void* start_;
};

// A memlib that ends the process when memory runs out leaves the allocator nothing to get right.
[[noreturn]] void leave(const guard::Interruption& why) {
  if (!guard::armed()) _exit(why.code);
  guard::interrupt(Arena::current().has_refused() ? guard::Interruption{guard::Cause::kGivenUp}
                                                  : why);
}

// Whether what an allocator wrote is gone once the memlib has been reset.
bool is_zero_after_reset(std::uint64_t first) {
  auto* byte = reinterpret_cast<volatile char*>(first);
  *byte = 1;
  memlib.reset();
  return memlib.grow(kProbeStep) == first && *byte == 0;
}

}  // namespace

const char* probe(const MemlibFunctions& functions, Contract& target) {
  memlib = functions;
  contract = &target;
  const EarlyHeap early(target);
  std::vector<boundary::Taken> taken;
  // A static array is known from the source.
  if (target.supply.reserve != 0)
    taken.push_back(
        {{target.heap_address, target.heap_address + target.supply.reserve}, true, true});
  boundary::list_requests_in(&taken);
  if (memlib.set_up != nullptr) memlib.set_up();
  // One on malloc may take its heap only when it is first asked for some.
  const bool may_be_lazy =
      taken.empty() && target.supply.malloc_is_heap && target.supply.can_refuse;
  if (target.supply.can_refuse && !may_be_lazy) boundary::list_requests_in(nullptr);
  // One that has taken nothing passes each request on, and there is no arena yet to pass it to.
  const bool can_grow = !taken.empty() || !target.supply.can_refuse || may_be_lazy;
  const std::uint64_t step = may_be_lazy ? kProbeStep / 2 : kProbeStep;
  const std::uint64_t first = can_grow ? memlib.grow(step) : 0;
  boundary::list_requests_in(nullptr);
  const auto reserve = std::find_if(taken.begin(), taken.end(), [&](const boundary::Taken& one) {
    return one.block.holds(first, may_be_lazy ? 2 * step : 1);
  });
  if (reserve == taken.end()) return nullptr;
  target.starts_dirty =
      memlib.reset != nullptr && !may_be_lazy ? !is_zero_after_reset(first) : !reserve->is_zero;
  target.supplier.guess(Supplier::kMemlib);
  target.supply.has_break = false;
  target.supply.reserve = reserve->block.size();
  if (reserve->address_to_keep >= kLowHeapAddress && reserve->address_to_keep % kPageSize == 0) {
    target.heap_address = reserve->address_to_keep;
    // The arena is about to take that place.
    munmap(reinterpret_cast<void*>(reserve->block.begin), reserve->block.size());
  }
  target.supply.start_varies = !reserve->is_aligned && memlib.set_up != nullptr;
  target.supply.malloc_is_heap = target.supply.maps = false;
  return nullptr;
}

const char* load(const MemlibFunctions& functions, const Contract& target) {
  memlib = functions;
  contract = &target;
  if (target.supply.reserve == 0 || memlib.set_up == nullptr) return nullptr;
  // Once, as in the course's driver.
  const EarlyHeap early(target);
  if (!early.exists()) return "the addresses for its heap are not to be had";
  memlib.set_up();
  return nullptr;
}

void start_heap() {
  const bool has_moved =
      contract->supply.start_varies && Arena::current().start() != contract->heap_address;
  if (memlib.set_up != nullptr && (contract->supply.reserve == 0 || has_moved)) memlib.set_up();
  if (memlib.reset != nullptr) memlib.reset();
}

// The command's adapter calls the first two round each growth function of the memlib.
extern "C" {

// What to ask the memlib for. To refuse a request, it is asked for more than it has, so that it
// fails in its own way.
std::uint64_t heapwright_before_growth(std::uint64_t bytes) {
  is_refusing = false;
  if (!moves_its_own_break()) return bytes;
  Arena& arena = Arena::current();
  const bool shrinks = static_cast<std::int64_t>(bytes) < 0;
  if (!contract->supply.can_refuse) {
    arena.prepare_for(contract->supply.reserve);
  } else if (shrinks) {
    return bytes;
  } else if (arena.admits(bytes)) {
    arena.prepare_for(bytes);
  } else {
    is_refusing = true;
    return std::max(bytes, align_up(contract->supply.reserve + 1, kPageSize));
  }
  return bytes;
}

void heapwright_after_growth(std::uint64_t result, std::uint64_t bytes) {
  if (!Arena::exists()) return;
  if (is_failure(result))
    return Arena::current().note_refusal(contract->supply.can_refuse ? bytes : kPageSize);
  // It grows by a step of its own and does not say how far, so all of its heap may be in use.
  if (bytes == 0 && !contract->supply.can_refuse)
    bytes = Arena::current().start() + contract->supply.reserve - result;
  // It has no limit to run into.
  if (is_refusing && guard::armed()) guard::interrupt({guard::Cause::kGivenUp});
  if (moves_its_own_break()) Arena::current().follow_break({result, result + bytes});
}

// For an init that returns nothing, and so cannot say that it failed.
std::uint64_t heapwright_refused_growth() { return Arena::current().has_refused() ? 1 : 0; }

// The memlib's own calls of libc go to these.

void* heapwright_memlib_memset(void* to, int value, std::uint64_t size) {
  size &= contract->pointer_max();
  const bool clears_the_heap = Arena::exists() && contract->supply.reserve != 0 &&
                               size > contract->supply.reserve / 2 &&
                               Arena::current().fenced().holds(address_of(to), size);
  if (!clears_the_heap) return std::memset(to, value, size);
  Arena::current().forget_contents();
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
