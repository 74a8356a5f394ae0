// What a library is told of a thread besides its calls: its start, its end, and a fork.
#pragma once

#include <functional>

#include "runtime/environment/environment.hpp"
#include "runtime/loading/image.hpp"
#include "runtime/loading/target.hpp"

namespace heapwright {

// The time for work of the library that is no call on a block.
inline constexpr unsigned kErrandTicks = guard::kTicksPerSecond;

// Runs the calls as a new thread's. Returns false if the guard interrupted its start or its end.
bool live_as_thread(Image& image, const Target& target, const std::function<void()>& calls);

// For kThread, kThreadExit and the forks. Returns false if the library would not create a thread.
bool make_thread_event(Op op, const Target& target);

// From here on the system runs the threads, and no request for memory is refused.
void allow_real_threads();

// A fork of real threads must not catch the kernel's records half-written.
void follow_real_forks();

}  // namespace heapwright
