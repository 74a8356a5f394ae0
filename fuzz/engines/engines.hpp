// The sources of sequences that run inside a worker.
#pragma once

#include "fuzz/engines/fuzz_driver.hpp"
#include "fuzz/engines/schedule_engine.hpp"
#include "runtime/worker/dispatcher.hpp"

namespace heapwright {

// A level's boundary sweeps from number `first` on, with random sequences between and after them.
// The amount is fixed, and ends sooner only with the budget.
Swept run_sweeps(FuzzDriver& driver, Level level, std::uint64_t first);

// Searches exhaustively as deep as the budget allows, and says exactly what was covered.
std::string run_exhaustive_search(Runner& runner, FuzzDriver& driver);

// libFuzzer owns the process from here on. It answers the job when the budget is spent, and exits.
[[noreturn]] void run_libfuzzer(FuzzDriver& driver, ScheduleEngine& schedules, const FuzzJob& job);

// Removes each input of a corpus whose coverage the shorter ones already have.
void minimise_corpus(Runner& runner, const std::string& folder);

void serve_searches(Dispatcher& jobs, Runner& runner, FuzzDriver& driver);

}  // namespace heapwright
