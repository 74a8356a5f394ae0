// A library may put its own pthread_create in front of libc's, to run code as each thread starts
// and ends. The scheduler's threads then come to life through it, as a program's would.
#pragma once

#include <functional>
#include <optional>

#include "runtime/loading/target.hpp"

namespace heapwright {

class ThreadWrapper {
 public:
  using Routine = void* (*)(void*);

  // Both run library code, and so under the guard.
  // On the creating thread. False if the library would not start one.
  bool create(const EntryPoints& entry);
  // On the new thread: what the library gave libc to run, with `calls` as the program's part.
  void live(const std::function<void()>& calls);

  // In place of libc's pthread_create. False if the thread is not the one that `create` asked for.
  bool take_over(Routine routine, void* argument);

 private:
  struct Start {
    Routine routine;
    void* argument;
  };

  std::optional<Start> start_;
};

}  // namespace heapwright
