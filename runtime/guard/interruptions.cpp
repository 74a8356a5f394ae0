#include "runtime/guard/interruptions.hpp"

#include <fmt/core.h>

#include <csignal>
#include <cstring>

#include "runtime/guard/guard.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

using guard::Cause;
using guard::Interruption;

// The adapter for Rust passes a panic off as an assertion, with one of these before its message.
constexpr std::string_view kPanic = "panicked: ";
constexpr std::string_view kUnmeantPanic = "panicked by mistake: ";

std::string describe_signal(const Interruption& stop, const HeapView& heap) {
  if (stop.code == SIGABRT) return "it called abort";
  if (stop.code == SIGILL)
    return "a trap: an index outside an array, or code that cannot be reached";
  std::string name = lower_case(strsignal(stop.code));
  if (stop.code != SIGSEGV && stop.code != SIGBUS) return name;
  // The kernel reports 0 both for NULL and for an address that is not canonical.
  if (stop.address == 0) return name + " through a NULL or garbage pointer";
  if (stop.address < kPageSize) return fmt::format("{} at NULL + {}", name, stop.address);
  return fmt::format("{} at {}", name, heap.place_of(stop.address));
}

Failure describe_access(const Interruption& stop, std::string_view subject, const HeapView& heap) {
  const char* verb = stop.cause == Cause::kBadWrite ? "wrote" : "read";
  return {Kind::kOutOfBounds, fmt::format("{} {} outside the heap", subject, verb),
          fmt::format("{} {}, but {}", verb, heap.place_of(stop.address, stop.size),
                      heap.extent_near(stop.address)),
          stop.address};
}

Sign sign_of(const Interruption& stop) {
  if (stop.cause == Cause::kBadRead) return Sign::kBadRead;
  if (stop.cause == Cause::kBadWrite) return Sign::kBadWrite;
  if (stop.cause == Cause::kAssertion)
    return std::string_view(stop.text).starts_with(kUnmeantPanic) ? Sign::kNone : Sign::kAssertion;
  return stop.cause == Cause::kSignal && stop.code == SIGABRT ? Sign::kAbort : Sign::kNone;
}

Failure describe(const Interruption& stop, std::string_view subject, const HeapView& heap) {
  const auto it = [&](std::string_view did) { return fmt::format("{} {}", subject, did); };
  switch (stop.cause) {
    case Cause::kSignal:
      return {Kind::kCrash, it("crashed"), describe_signal(stop, heap)};
    case Cause::kAssertion:
      if (const std::string_view text = stop.text;
          text.starts_with(kPanic) || text.starts_with(kUnmeantPanic))
        return {Kind::kCrash, it("panicked"), printable(text.substr(text.find(": ") + 2))};
      return {Kind::kCrash, it("failed an assertion"), printable(stop.text)};
    case Cause::kExit:
      return {Kind::kExit, it("ended the process"), fmt::format("it called exit({})", stop.code)};
    case Cause::kSteps:
    case Cause::kTime:
      return {Kind::kHang, it("does not return"), "still running when it was stopped"};
    case Cause::kOwnLock:
      return {Kind::kHang, it("does not return"), "it waits for a lock that it has not released"};
    case Cause::kMemory:
      return {Kind::kUnboundedGrowth, it("keeps taking memory"),
              fmt::format("stopped at the cap of {}", bytes_text(stop.size))};
    case Cause::kBadRead:
    case Cause::kBadWrite:
      return describe_access(stop, subject, heap);
    case Cause::kOverlappingCopy:
      return {Kind::kReallocData, it("moves the block with memcpy between overlapping ranges"),
              fmt::format("the copy to {} overlaps its source: that takes memmove",
                          heap.place_of(stop.address, stop.size))};
    case Cause::kGivenUp:
      break;
  }
  throw GivenUp{};
}

}  // namespace

void throw_interruption(std::string_view subject, const HeapView& heap) {
  Failure failure = describe(guard::last_interruption(), subject, heap);
  failure.stack = guard::last_stack();
  failure.sign = sign_of(guard::last_interruption());
  throw std::move(failure);
}

}  // namespace heapwright
