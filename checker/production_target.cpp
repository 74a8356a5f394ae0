#include "checker/production_target.hpp"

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

Target production_target() {
  Target target;
  target.entry.init = [](void* /*pool*/, std::size_t /*length*/) { return mm_init(); };
  target.entry.malloc = mm_malloc;
  target.entry.free = mm_free;
  target.entry.realloc = mm_realloc;
  target.entry.calloc = mm_calloc;
  target.entry.memalign = mm_memalign;
  target.entry.usable_size = mm_usable_size;
  target.entry.check = mm_check;
  target.entry.explain_check = explain_check;
  return target;
}

}  // namespace heapwright
