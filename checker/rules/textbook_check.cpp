// mm_check for the textbook design that is being built.
#include "checker/rules/textbook_check.hpp"

#include "allocator/textbook/catalogue.hpp"
#include "checker/rules/c_report.hpp"
#include "heapwright/mm.h"

int mm_check_report(struct mm_violation* violation) {
  using namespace heapwright::textbook;
  if (default_heap().row().start() == nullptr) return 1;
  return report_to_c(StructureCheck(default_heap(), chosen_options()).run(), violation);
}

int mm_check(void) { return mm_check_report(nullptr); }

int mm_visit_lists(mm_list_visitor visit, void* context) {
  using namespace heapwright::textbook;
  if (default_heap().row().start() == nullptr || mm_check() == 0) return 0;
  StructureCheck(default_heap(), chosen_options())
      .visit_lists([&](const char* list, size_t number, Heap::Block block) {
        visit(context, list, number, block.payload(), block.size());
      });
  return 1;
}
