#include "fuzz/targets/preload_front.hpp"

#include <cstdlib>

#include "allocator/align.hpp"
#include "allocator/preload/loaded_symbols.hpp"
#include "checker/rules/process_checker.hpp"
#include "runtime/wrapper/report.hpp"

#pragma GCC visibility push(hidden)
extern "C" {
// The linker makes these: see preload_front.ld.
extern void (*const held_constructors_begin[])();
extern void (*const held_constructors_end[])();
[[gnu::weak]] extern std::uint8_t __start___llvm_prf_cnts[], __stop___llvm_prf_cnts[];

void free_sized(void* block, std::size_t size) noexcept;
void free_aligned_sized(void* block, std::size_t alignment, std::size_t size) noexcept;
}
#pragma GCC visibility pop

namespace heapwright {
namespace {

std::span<std::uint8_t> counters() { return {__start___llvm_prf_cnts, __stop___llvm_prf_cnts}; }

// Counting a branch is no step, or a pause would mean another place in a build for coverage.
template <Touch kTouch>
void report_step(const void* address, std::uint64_t size, std::uint64_t pc) {
  if (address_of(address) - address_of(counters().data()) >= counters().size())
    report_access<kTouch>(address, size, pc);
}

int construct(void* /*pool*/, std::size_t /*length*/) {
  for (const auto constructor : std::span(held_constructors_begin, held_constructors_end))
    constructor();
  return 0;
}

}  // namespace

PreloadFront preload_front() {
  using std::align_val_t;
  using std::size_t;
  return {.entry = {.init = construct,
                    .malloc = malloc,
                    .free = free,
                    .realloc = realloc,
                    .calloc = calloc,
                    .memalign = memalign,
                    .aligned_alloc = aligned_alloc,
                    .posix_memalign = posix_memalign,
                    .valloc = valloc,
                    .pvalloc = pvalloc,
                    .reallocarray = reallocarray,
                    .free_sized = free_sized,
                    .free_aligned_sized = free_aligned_sized,
                    .trim = malloc_trim,
                    .usable_size = malloc_usable_size,
                    .new_plain = operator new,
                    .new_aligned =
                        [](size_t size, size_t alignment) {
                          return operator new (size, align_val_t{alignment});
                        },
                    .delete_plain = operator delete,
                    .delete_sized = operator delete,
                    .delete_aligned =
                        [](void* block, size_t alignment) {
                          operator delete (block, align_val_t{alignment});
                        },
                    .delete_sized_aligned =
                        [](void* block, size_t size, size_t alignment) {
                          operator delete (block, size, align_val_t{alignment});
                        },
                    .can_throw = true,
                    .serves_libc = true,
                    .check = heapwright_check,
                    .explain_check = heapwright_explain_check},
          .mallopt = mallopt,
          .mallinfo2 = mallinfo2,
          .mallinfo = mallinfo,
          .malloc_info = malloc_info,
          .malloc_stats = malloc_stats,
          .new_array = operator new[],
          .new_aligned_array = operator new[],
          .delete_array = operator delete[],
          .delete_sized_array = operator delete[],
          .delete_aligned_array = operator delete[],
          .delete_sized_aligned_array = operator delete[],
          .find_symbol = preload::find_symbol,
          .counters = counters()};
}

}  // namespace heapwright

// Each load and store is a step, at which a call can be paused.
#define HEAPWRIGHT_STEP_HOOKS(bytes)                                                       \
  void __sanitizer_cov_load##bytes(const void* address) {                                  \
    heapwright::report_step<heapwright::Touch::kLoad>(address, bytes, HEAPWRIGHT_CALLER);  \
  }                                                                                        \
  void __sanitizer_cov_store##bytes(const void* address) {                                 \
    heapwright::report_step<heapwright::Touch::kStore>(address, bytes, HEAPWRIGHT_CALLER); \
  }

extern "C" {
HEAPWRIGHT_STEP_HOOKS(1)
HEAPWRIGHT_STEP_HOOKS(2)
HEAPWRIGHT_STEP_HOOKS(4)
HEAPWRIGHT_STEP_HOOKS(8)
HEAPWRIGHT_STEP_HOOKS(16)
}
