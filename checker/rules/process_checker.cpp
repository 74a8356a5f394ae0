#include "checker/rules/process_checker.hpp"

#include <array>
#include <cinttypes>
#include <cstdio>

#include "checker/rules/process_check.hpp"

namespace {

// The harness calls a checker only while no thread is in a call, and never after a fork.
std::optional<heapwright::preload::Breach> first_breach() {
  return check_process(heapwright::preload::Others::kAreQuiet);
}

}  // namespace

int heapwright_check() { return first_breach() ? 0 : 1; }

const char* heapwright_explain_check() {
  static std::array<char, 160> text;
  const auto breach = first_breach();
  if (!breach) return "mm_check: no rule is broken";
  const heapwright::mm::Violation& broken = breach->violation;
  std::snprintf(text.data(), text.size(),
                "mm_check: rule %s at %s%#zx: expected %#" PRIx64 ", found %#" PRIx64,
                name_of(broken.rule), breach->start != nullptr ? "heap+" : "", broken.offset,
                broken.expected, broken.actual);
  return text.data();
}
