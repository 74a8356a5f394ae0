#pragma once

namespace heapwright {

// The file name, in debugging information, of the code that Heapwright writes to call a target.
inline constexpr const char* kAdapterFile = "<adapter>";

}  // namespace heapwright
