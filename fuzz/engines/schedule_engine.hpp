#pragma once

#include <string>

#include "fuzz/engines/fuzz_driver.hpp"

namespace heapwright {

// Runs small programs of threads under many schedules each, until the budget is spent. A short
// program gets every schedule with up to two preemptions, as in CHESS (Musuvathi and Qadeer, PLDI
// 2007). A longer one gets random priorities that change at a few steps, as in PCT (Burckhardt and
// others, ASPLOS 2010). Returns what was covered, in words.
std::string explore_schedules(const Target& target, FuzzDriver& driver);

// One program, for an engine that has other things to do as well.
void explore_one_program(const Target& target, FuzzDriver& driver);

}  // namespace heapwright
