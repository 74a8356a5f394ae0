// What a confined process may do with files, and whom it may signal.
#pragma once

#include <span>

namespace heapwright {

inline constexpr long kLandlockScopesSignals = 6;  // the first version that does

// Of the kernel's interface. 0 if it has no Landlock, or has it turned off.
long landlock_version();

// From now on this process can write only below `scratch`, and can read only there and below
// `readable`. It uses what `version` has. False, with errno set, if the kernel refuses.
bool restrict_files(long version, const char* scratch, std::span<char*> readable);

}  // namespace heapwright
