// The C face of the heap checker.
#include "allocator/default_heap.hpp"
#include "checker/heap_check.hpp"
#include "heapwright/memlib.h"
#include "heapwright/mm.h"

namespace {

using heapwright::address_of;
using heapwright::mm::Heap;
using heapwright::mm::Rule;
using heapwright::mm::Violation;

// After mem_deinit the heap's bytes may not even be read, so its place is checked first.
std::optional<Violation> check_place_and_contents(const Heap& heap) {
  if (!heap.ready()) return std::nullopt;
  const std::uintptr_t low = address_of(mem_heap_lo());
  if (address_of(heap.blocks().start()) < low ||
      address_of(heap.blocks().end()) != low + mem_heapsize()) {
    return Violation{Rule::kTiling, 0, mem_heapsize(), address_of(heap.blocks().end()) - low};
  }
  return heapwright::mm::check(heap);
}

}  // namespace

int mm_check_report(struct mm_violation* violation) {
  const auto broken = check_place_and_contents(heapwright::mm::default_heap());
  if (broken && violation != nullptr) {
    *violation = {name_of(broken->rule), broken->offset, broken->expected, broken->actual};
  }
  return broken ? 0 : 1;
}

int mm_check(void) { return mm_check_report(nullptr); }
