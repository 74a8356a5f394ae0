#include "subjects/lab/dialect.hpp"

#include <algorithm>

#include "subjects/interface/interface.hpp"

namespace heapwright {
namespace {

std::string_view guess(const Interface& interface, const Unit& unit, bool has_memlib_on_sbrk) {
  const Binding* init = interface.find(Job::kInit);
  if (interface.style != Interface::Style::kLab || init == nullptr) return "";
  if (init->takes_ranges()) return "ranges";
  if (has_memlib_on_sbrk || unit.find("get_utilization") != nullptr) return "ustc";
  if (init->function.result.kind == Type::Kind::kBool) return "cmu2020";
  const auto renamed = unit.macros.find("malloc");
  return renamed != unit.macros.end() && renamed->second.text == "mm_malloc" ? "cmu" : "classic";
}

}  // namespace

const Dialect* dialect_of(std::string_view stated, const Interface& interface, const Unit& unit,
                          bool has_memlib_on_sbrk) {
  const std::string_view name =
      stated.empty() ? guess(interface, unit, has_memlib_on_sbrk) : stated;
  const auto* found = std::ranges::find(kDialects, name, &Dialect::name);
  return found != kDialects.end() ? found : nullptr;
}

}  // namespace heapwright
