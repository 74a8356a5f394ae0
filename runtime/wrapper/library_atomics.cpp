// An atomic that the processor may lack, such as a pointer with a counter, becomes a call of
// libatomic, which -fsanitize=thread leaves alone. The linker sends those calls here first.
#include <cstddef>

#include "runtime/wrapper/report.hpp"

using heapwright::report_access;
using heapwright::report_order;
using heapwright::Touch;

extern "C" {

void __real___atomic_load(std::size_t size, void* address, void* seen, int order);
void __real___atomic_store(std::size_t size, void* address, void* value, int order);
void __real___atomic_exchange(std::size_t size, void* address, void* value, void* seen, int order);
bool __real___atomic_compare_exchange(std::size_t size, void* address, void* expected,
                                      void* desired, int order, int failure_order);

void __wrap___atomic_load(std::size_t size, void* address, void* seen, int order) {
  report_access<Touch::kAtomicLoad>(address, size, HEAPWRIGHT_CALLER);
  __real___atomic_load(size, address, seen, order);
  report_order(address, size, true, false, order, HEAPWRIGHT_CALLER);
}

void __wrap___atomic_store(std::size_t size, void* address, void* value, int order) {
  report_access<Touch::kAtomicStore>(address, size, HEAPWRIGHT_CALLER);
  __real___atomic_store(size, address, value, order);
  report_order(address, size, false, true, order, HEAPWRIGHT_CALLER);
}

void __wrap___atomic_exchange(std::size_t size, void* address, void* value, void* seen, int order) {
  report_access<Touch::kAtomicStore>(address, size, HEAPWRIGHT_CALLER);
  __real___atomic_exchange(size, address, value, seen, order);
  report_order(address, size, true, true, order, HEAPWRIGHT_CALLER);
}

bool __wrap___atomic_compare_exchange(std::size_t size, void* address, void* expected,
                                      void* desired, int order, int failure_order) {
  report_access<Touch::kAtomicStore>(address, size, HEAPWRIGHT_CALLER);
  const bool writes =
      __real___atomic_compare_exchange(size, address, expected, desired, order, failure_order);
  report_order(address, size, true, writes, writes ? order : failure_order, HEAPWRIGHT_CALLER);
  return writes;
}
}
