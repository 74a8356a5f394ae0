// A program's own operator new may call malloc, and leave the block to our delete, or the reverse.
#include <atomic>
#include <cstdio>

#include "allocator/preload/loaded_symbols.hpp"
#include "checker/debug/checked_heap.hpp"
#include "checker/debug/modules.hpp"

namespace heapwright::mm::debug {
namespace {

bool defines_an_operator(const dl_phdr_info& module) {
  constexpr std::array kOperators{"_Znwm", "_Znam", "_ZdlPv", "_ZdaPv", "_ZdlPvm", "_ZdaPvm"};
  constexpr std::array kFurtherParameters{"", "RKSt9nothrow_t", "St11align_val_t",
                                          "St11align_val_tRKSt9nothrow_t"};
  for (const char* start : kOperators) {
    for (const char* end : kFurtherParameters) {
      std::array<char, 48> name{};
      std::snprintf(name.data(), name.size(), "%s%s", start, end);
      if (preload::find_symbol(module, name.data()) != nullptr) return true;
    }
  }
  return false;
}

}  // namespace

bool has_operators_of_its_own() {
  static constinit std::atomic<bool> has_any = false;
  if (has_any) return true;
  return has_any = preload::any_module([](const dl_phdr_info& module) {
           return !is_runtime(module.dlpi_name) && defines_an_operator(module);
         });
}

}  // namespace heapwright::mm::debug
