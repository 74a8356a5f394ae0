// Each distinct stack is stored once, and never given up. It takes no lock.
#pragma once

#include <cstdint>
#include <span>

namespace heapwright::mm::debug {

// Return addresses, innermost first.
using Stack = std::span<const std::uintptr_t>;

// 0 is the empty stack.
using StackId = std::uint32_t;
inline constexpr unsigned kStackIdBits = 28;

// 0 if there is no room for it.
StackId store_stack(Stack stack);
Stack stack_with(StackId id);

}  // namespace heapwright::mm::debug
