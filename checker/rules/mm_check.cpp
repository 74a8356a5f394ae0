// The C face of the heap checker.
#include "allocator/default_heap.hpp"
#include "allocator/memory_tools.hpp"
#include "checker/rules/c_report.hpp"
#include "checker/rules/heap_check.hpp"
#include "heapwright/memlib.h"
#include "heapwright/mm.h"

namespace heapwright::mm {
namespace {

Verdict check_place_and_contents(const Heap& heap) {
  if (!heap.ready()) return std::nullopt;
  if (!is_in_memlib(heap))
    return Violation{Rule::kTiling, 0, mem_heapsize(),
                     address_of(heap.blocks().end()) - address_of(mem_heap_lo())};
  const tools::Unwatched unwatched;
  return check(heap);
}

}  // namespace
}  // namespace heapwright::mm

int mm_check_report(struct mm_violation* violation) {
  using namespace heapwright::mm;
  return report_to_c(check_place_and_contents(default_heap()), violation);
}

int mm_check(void) { return mm_check_report(nullptr); }
