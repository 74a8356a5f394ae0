// Workloads made from a seed.
#pragma once

#include <array>
#include <string_view>

#include "traces/call.hpp"

namespace heapwright {

inline constexpr std::array<std::string_view, 7> kPatternNames{
    "binary", "binary2", "coalescing", "random", "random2", "realloc", "realloc2"};

// One of the lab's patterns. Seed 0 has the lab's sizes, and any other from half to twice those.
Sequence generate_pattern(std::string_view name, std::uint64_t seed);

// 20 rounds that fill 50,000 slots with blocks of 16 sizes, and then free about 80% of them.
Sequence generate_churn(std::uint64_t seed);

}  // namespace heapwright
