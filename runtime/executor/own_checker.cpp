#include "runtime/executor/own_checker.hpp"

#include <fmt/core.h>

#include "runtime/guard/guard.hpp"
#include "runtime/guard/interruptions.hpp"

namespace heapwright {

void OwnChecker::judge(const Target& target, int verdict, bool is_unused) {
  if (means_consistent(target.contract.checker_sense, verdict, is_unused)) return;
  Failure failure{Kind::kHeapCheck, "the allocator's own checker rejects the heap",
                  target.entry.explain_check != nullptr
                      ? target.entry.explain_check()
                      : fmt::format("after this, it returns {}", verdict)};
  failure.in_checker = true;
  failure.verdict = verdict;
  throw std::move(failure);
}

void OwnChecker::judge_interruption(std::uint64_t calls, const HeapView& heap) {
  const guard::Cause cause = guard::last_interruption().cause;
  // Some checkers are quadratic, which is slow but no fault.
  if ((cause == guard::Cause::kSteps || cause == guard::Cause::kTime) && calls > kSmallHeapBlocks) {
    checking_ = Checking::kNever;
    return;
  }
  try {
    throw_interruption("the allocator's own checker", heap);
  } catch (Failure& failure) {
    if (failure.kind == Kind::kHang) failure.sign = Sign::kEndless;
    failure.kind = Kind::kHeapCheck;
    failure.in_checker = true;
    throw;
  }
}

bool OwnChecker::means_consistent(CheckerSense sense, int verdict, bool is_unused) {
  if (sense == CheckerSense::kPositive) return verdict > 0;
  const bool is_expected =
      sense == CheckerSense::kUnknown || (sense == CheckerSense::kLikelyZero) == (verdict == 0);
  if (!zero_is_consistent_ && (is_expected || !is_unused)) zero_is_consistent_ = verdict == 0;
  // Not every checker was written with an unused heap in mind.
  return is_unused || (zero_is_consistent_ == true ? verdict == 0 : verdict > 0);
}

}  // namespace heapwright
