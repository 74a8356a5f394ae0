#include "runtime/monitor/undefined.hpp"

#include <fmt/core.h>

#include <cstring>

#include "allocator/align.hpp"
#include "runtime/monitor/access_monitor.hpp"
#include "runtime/monitor/event_log.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr const char* kBadIndex = "indexed an array outside its bounds";

std::size_t target_pointer_bytes = sizeof(void*);

std::uint64_t number_at(const void* address, std::size_t bytes) {
  std::uint64_t number = 0;
  std::memcpy(&number, address, std::min(bytes, sizeof number));
  return number;
}

// A TypeDescriptor of compiler-rt's ubsan_value.h: 16 bits of kind, 16 of sign and width, a name.
class CheckedType {
 public:
  // A check's data is a file name, a line and a column, and then its two types.
  CheckedType(const void* data, std::size_t which)
      : bytes_(pointer_to<const char>(number_at(static_cast<const char*>(data) +
                                                    2 * sizeof(std::uint32_t) +
                                                    (1 + which) * target_pointer_bytes,
                                                target_pointer_bytes))) {}

  std::string_view name() const { return bytes_ + 2 * sizeof(std::uint16_t); }
  unsigned bits() const { return 1U << (sign_and_width() >> 1); }

  // A value that is wider than a pointer is passed by its address.
  std::string text_of(std::uint64_t passed) const {
    passed = number_at(&passed, target_pointer_bytes);
    if (bits() > 8 * target_pointer_bytes) passed = number_at(pointer_to(passed), bits() / 8);
    const unsigned unused = 64 - std::min(bits(), 64U);
    if ((sign_and_width() & 1) == 0) return std::to_string(passed << unused >> unused);
    return std::to_string(static_cast<std::int64_t>(passed << unused) >> unused);
  }

 private:
  std::uint64_t sign_and_width() const {
    return number_at(bytes_ + sizeof(std::uint16_t), sizeof(std::uint16_t));
  }

  const char* bytes_;
};

// Code reaches past such an array on purpose: into the payload behind a block's header, or to
// compare an address with the end of its heap. The heap's own bounds judge what it touches there.
bool is_raw_storage(std::string_view type) {
  const auto has = [&](std::string_view part) { return type.find(part) != type.npos; };
  return !has("const") && (has("char[") || has("char [") || has("int8_t[") || has("int8_t ["));
}

void on_failed_check(CompilerCheck check, const void* data, std::uint64_t value, std::uint64_t pc) {
  if (!guard::armed() || !monitor.is_watching()) return;
  const CheckedType subject(data, 0);
  const bool is_index = check == CompilerCheck::kIndex;
  if (is_index && is_raw_storage(subject.name())) return;
  guard::thread_state.armed = false;
  Failure failure{Kind::kUndefined,
                  is_index ? kBadIndex : "shifted a value by more than its type allows"};
  failure.detail = printable(fmt::format(
      fmt::runtime(is_index ? "index {} of {}"
                            : "a shift by {} of {}, whose result differs between processors"),
      CheckedType(data, 1).text_of(value), subject.name()));
  abandon_call(failure, pc);
}

}  // namespace

void stop_at_undefined_behaviour(bool stops, unsigned pointer_bits) {
  target_pointer_bytes = pointer_bits / 8;
  heapwright_check_hook_v1 = stops ? on_failed_check : nullptr;
}

void stop_at_traced_index(std::uint64_t site) {
  if (heapwright_check_hook_v1 == nullptr || !guard::armed() || !monitor.is_watching()) return;
  guard::thread_state.armed = false;
  Failure failure{Kind::kUndefined, kBadIndex};
  abandon_call(failure, site);
}

}  // namespace heapwright

heapwright::CheckHook heapwright_check_hook_v1 = nullptr;
