// Ctrl-C and its relatives ask the command to stop, so that it can save its results and clean up.
#pragma once

#include <chrono>
#include <exception>

namespace heapwright {

void catch_interrupts();

// The signal that asked for the stop, or 0.
int interrupting_signal();

// Even while interrupts are held: for the part of such work that can be done without.
bool has_been_interrupted();

// While one of these lives, its thread is told only of a second signal.
struct InterruptsHeld {
  InterruptsHeld();
  ~InterruptsHeld();
  InterruptsHeld(const InterruptsHeld&) = delete;
  InterruptsHeld& operator=(const InterruptsHeld&) = delete;
};

// While one of these lives, its thread is told of SIGALRM from the given time on.
struct InterruptAt {
  explicit InterruptAt(std::chrono::steady_clock::time_point time);
  ~InterruptAt();
  InterruptAt(const InterruptAt&) = delete;
  InterruptAt& operator=(const InterruptAt&) = delete;
};

// Unwinds work that has no partial result to give.
struct Interrupted : std::exception {};

}  // namespace heapwright
