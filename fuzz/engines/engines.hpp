// The two sources of sequences that run inside a worker.
#pragma once

#include "fuzz/engines/fuzz_driver.hpp"

namespace heapwright {

// A level's boundary sweeps from number `first` on, with random sequences between and after them.
// The amount is fixed, and ends sooner only with the budget.
Swept run_sweeps(FuzzDriver& driver, Level level, std::uint64_t first);

// libFuzzer owns the process from here on. It reports kDone when the budget is spent, and exits.
[[noreturn]] void run_libfuzzer(FuzzDriver& driver, const FuzzJob& job);

}  // namespace heapwright
