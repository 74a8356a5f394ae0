// What went wrong, on standard error. Nothing here allocates.
#pragma once

#include "checker/debug/inner_heap.hpp"
#include "checker/debug/record.hpp"

namespace heapwright::mm::debug {

// A pointer that is no live block's.
[[noreturn, gnu::cold]] void report_bad_pointer(const Origin& origin, const void* block);

// These abort too, but return at once if there has been a report: a handler of SIGABRT may
// allocate, which must not start another.
[[gnu::cold]] void report_changed_bytes(const Origin& origin, const Record& record);
[[gnu::cold]] void report_mismatch(const Origin& origin, const Record& record, Claim claim);
[[gnu::cold]] void report_broken_rule(const Origin& origin, const inner::BrokenRule& broken);
// What the inner heap has noticed by itself.
[[gnu::cold]] void report_damage(const char* damage, const void* payload);

struct Access {
  const char* kind;
  std::uintptr_t address;
  std::uintptr_t instruction;
};
// A touch of a guard page. It returns.
void report_access(const Record& record, const Access& access);

// Lets another thread finish its report. True if there has been one.
bool wait_for_report();

}  // namespace heapwright::mm::debug
