// Changes whole calls, where libFuzzer's own mutations would change bytes.
#pragma once

#include <cstdint>
#include <span>

#include "fuzz/sequences/search_space.hpp"
#include "support/random.hpp"

namespace heapwright {

inline Sequence slice(const Sequence& calls, std::size_t begin, std::size_t end) {
  return {calls.begin() + static_cast<std::ptrdiff_t>(begin),
          calls.begin() + static_cast<std::ptrdiff_t>(end)};
}

inline Sequence joined(Sequence calls, const Sequence& more) {
  calls.insert(calls.end(), more.begin(), more.end());
  return calls;
}

// Both results are confined to the space.
Sequence mutate(Sequence calls, const SearchSpace& space, Random& random);
Sequence cross_over(const Sequence& first, const Sequence& second, const SearchSpace& space,
                    Random& random);

// The same over encoded inputs, as libFuzzer calls them. They return the length written.
std::size_t mutate_input(std::span<std::uint8_t> buffer, std::size_t length,
                         const SearchSpace& space, unsigned seed);
std::size_t cross_over_inputs(std::span<const std::uint8_t> first,
                              std::span<const std::uint8_t> second, std::span<std::uint8_t> output,
                              const SearchSpace& space, unsigned seed);

}  // namespace heapwright
