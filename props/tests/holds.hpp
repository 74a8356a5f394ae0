// HEAPWRIGHT_SEED and HEAPWRIGHT_CASES change the seed and the number of cases of every property.
#pragma once

#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <cstdlib>

#include "props/heap_machine.hpp"

namespace heapwright {

inline std::uint64_t setting(const char* name, std::uint64_t otherwise) {
  const char* text = std::getenv(name);
  return text != nullptr ? std::stoull(text) : otherwise;
}

// A property whose cases cost `cost` times the usual gets that many times fewer.
inline testing::AssertionResult holds(const std::function<void()>& property,
                                      std::uint64_t cost = 1) {
  const std::string failure =
      find_counterexample(property, setting("HEAPWRIGHT_SEED", 1),
                          static_cast<int>(setting("HEAPWRIGHT_CASES", 200) / cost));
  return failure.empty()
             ? testing::AssertionSuccess()
             : testing::AssertionFailure() << failure << "; set HEAPWRIGHT_SEED to that";
}

inline std::uint64_t below(std::uint64_t bound) {
  return *rc::gen::resize(rc::kNominalSize, rc::gen::inRange<std::uint64_t>(0, bound));
}

}  // namespace heapwright
