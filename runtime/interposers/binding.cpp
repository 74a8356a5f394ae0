#include "runtime/interposers/binding.hpp"

#include "runtime/interposers/interposers.hpp"
#include "runtime/interposers/memory.hpp"
#include "runtime/interposers/process.hpp"

namespace heapwright {

void bind_interposers(const Target& target, bool is_timed) {
  if (target.image == nullptr) return;
  const Contract& contract = target.contract;
  target.image->rebind([&](std::string_view name) -> void* {
    if (is_timed && !contract.sees_memory()) return find_interposer(name, {{"dlsym", find_symbol}});
    for (void* function : {process_interposer(name), is_timed ? nullptr : copy_interposer(name),
                           contract.replaces_malloc ? nullptr : libc_heap_interposer(name)}) {
      if (function != nullptr) return function;
    }
    return interposer_for(name);
  });
}

}  // namespace heapwright
