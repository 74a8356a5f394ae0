#pragma once

#include "support/units.hpp"

namespace heapwright {

// Of one submission, whether it is a folder or an archive.
inline constexpr std::uint64_t kMostSubmittedEntries = 50'000;
inline constexpr std::uint64_t kMostSubmittedBytes = 512 * kMiB;

}  // namespace heapwright
