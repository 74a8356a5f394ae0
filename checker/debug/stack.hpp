// Takes a stack trace without allocating.
#pragma once

#include <array>

#include "allocator/origin.hpp"
#include "checker/debug/settings.hpp"
#include "checker/debug/stack_depot.hpp"

namespace heapwright::mm::debug {

// The standard library's templates are compiled into the program, and only a report can tell their
// frames from the program's own. Unoptimised, they lie up to this deep under new and delete.
inline constexpr std::size_t kTemplateFrames = 20;

class Frames {
 public:
  // The runtimes' frames do not count towards `wanted`.
  explicit Frames(std::size_t wanted) : wanted_(wanted) {}

  // False once there are enough. A function that calls itself is kept once, so that the stacks of a
  // walk through a tree are few and short.
  bool add(std::uintptr_t address, bool is_in_runtime) {
    if (size_ > 0 && addresses_[size_ - 1] == address) return ++repeats_ < kMostRepeats;
    addresses_[size_++] = address;
    if (!is_in_runtime) --wanted_;
    return wanted_ > 0 && size_ < addresses_.size();
  }
  Stack stack() const { return {addresses_.data(), size_}; }

 private:
  // A red-black tree of 2^32 nodes is no deeper.
  static constexpr std::size_t kMostRepeats = 64;

  std::array<std::uintptr_t, 48> addresses_;  // not cleared, since this is in every call
  std::size_t size_ = 0;
  std::size_t repeats_ = 0;
  std::size_t wanted_;
};

// From the frame that returns to `caller`, with libgcc's unwinder. That is slow, and knows every
// kind of frame.
void unwind_from(std::uintptr_t caller, Frames& frames);

// Each library defines this. False if it has no quicker way for this stack.
bool try_unwind_quickly(const Origin& origin, Frames& frames);

StackId remember_stack(const Origin& origin, std::size_t wanted);

}  // namespace heapwright::mm::debug
