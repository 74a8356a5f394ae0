#pragma once

#include <functional>

#include "runtime/loading/image.hpp"
#include "runtime/loading/target.hpp"
#include "runtime/system/kernel.hpp"

namespace heapwright {

struct TrialRun {
  // Its blocks lie in mappings that the kernel here knows of, or in its own data.
  bool sees_memory = false;
  // Started again, it hands out the same addresses.
  bool can_undo = false;
};

// Makes a few calls in a child, to learn whether the library gets its memory, or keeps its state,
// in ways that pass the harness by. One that does not survive them is taken to do so.
TrialRun try_out(const Target& target, const Image& image, const Kernel& kernel,
                 const std::function<void()>& restart);

}  // namespace heapwright
