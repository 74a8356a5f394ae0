// What the debugging mode is told about a client's call.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "allocator/align.hpp"

namespace heapwright::mm {

enum class Function : std::uint8_t {
  kMalloc,
  kCalloc,
  kRealloc,
  kMemalign,
  kFree,
  kUsableSize,
  kNew,
  kDelete,
  kNewArray,
  kDeleteArray,
  kExit,
};

constexpr const char* name_of(Function function) {
  constexpr std::array kNames{"malloc", "calloc", "realloc", "memalign", "free", "usable_size",
                              "new",    "delete", "new[]",   "delete[]", "exit"};
  static_assert(static_cast<std::size_t>(Function::kExit) + 1 == kNames.size());
  return kNames[static_cast<std::size_t>(function)];
}

// The function that was called, and the client's registers as they will be when it returns.
struct Origin {
  Function function;
  std::uintptr_t caller = 0;
  std::uintptr_t stack_pointer = 0;  // right only on x86-64, which alone uses it
  std::uintptr_t frame_pointer = 0;
};

// For the function that the client calls, and no other.
[[gnu::always_inline]] inline Origin origin_of(Function function) {
  const auto* frame = static_cast<const std::uintptr_t*>(__builtin_frame_address(0));
  return {function, address_of(__builtin_return_address(0)), address_of(frame + 2), frame[0]};
}

// What a sized or aligned free says of its block.
struct Claim {
  static constexpr std::size_t kNoSize = SIZE_MAX;

  std::size_t size = kNoSize;
  std::size_t alignment = 0;
};

}  // namespace heapwright::mm
