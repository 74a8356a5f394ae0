#include "runtime/loading/production_target.hpp"

#include <array>
#include <cstdio>

#include "heapwright/mm.h"

namespace heapwright {
namespace {

const char* explain_check() {
  static std::array<char, 160> text;
  mm_violation broken{"none", 0, 0, 0};
  mm_check_report(&broken);
  std::snprintf(text.data(), text.size(),
                "mm_check: rule %s at heap+%#zx: expected %#llx, found %#llx", broken.rule,
                broken.offset, broken.expected, broken.actual);
  return text.data();
}

}  // namespace

EntryPoints mm_entry_points() {
  return {.init = [](void* /*pool*/, std::size_t /*length*/) { return mm_init(); },
          .malloc = mm_malloc,
          .free = mm_free,
          .realloc = mm_realloc,
          .calloc = mm_calloc,
          .usable_size = mm_usable_size,
          .check = mm_check,
          .explain_check = explain_check,
          .visit_lists = mm_visit_lists};
}

}  // namespace heapwright
