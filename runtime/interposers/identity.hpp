// The process and thread ids that a target sees.
#pragma once

namespace heapwright {

// Linux gives no id from 2^22 up (PID_MAX_LIMIT). So a made-up one names no real process, whatever
// call it reaches.
inline constexpr int kFirstMadeUpId = 5'000'000;

int own_thread_id();

}  // namespace heapwright
