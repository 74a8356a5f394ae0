// The callbacks of -fsanitize=array-bounds,shift-exponent.
#include "runtime/monitor/hooks.hpp"

using heapwright::CompilerCheck;

namespace {

void report(CompilerCheck check, const void* data, std::uint64_t value, std::uint64_t pc) {
  if (&heapwright_check_hook_v1 == nullptr) return;
  if (const heapwright::CheckHook hook = heapwright_check_hook_v1) hook(check, data, value, pc);
}

}  // namespace

extern "C" {

void __ubsan_handle_out_of_bounds(const void* data, std::uint64_t index) {
  report(CompilerCheck::kIndex, data, index, HEAPWRIGHT_CALLER);
}

void __ubsan_handle_shift_out_of_bounds(const void* data, std::uint64_t /*value*/,
                                        std::uint64_t count) {
  report(CompilerCheck::kShift, data, count, HEAPWRIGHT_CALLER);
}

// By these, the harness tells the branches that the checks add from the allocator's own.
[[gnu::visibility("default")]] extern const heapwright::CheckCallbacks heapwright_checks_v1;
const heapwright::CheckCallbacks heapwright_checks_v1{__ubsan_handle_out_of_bounds,
                                                      __ubsan_handle_shift_out_of_bounds};
}
