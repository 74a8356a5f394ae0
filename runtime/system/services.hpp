// What libc and the kernel keep for a target besides memory: thread keys, fork handlers, open
// files, the clock and random numbers. The harness keeps them instead, so that it can undo them,
// and so that a sequence goes the same way every time.
#pragma once

#include <pthread.h>

#include <array>
#include <atomic>
#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

#include "runtime/system/descriptors.hpp"

namespace heapwright {

class Services {
 public:
  using Destructor = void (*)(void*);
  using Handler = void (*)();

  Services();
  ~Services();

  // As in a new process, but that descriptors which were open at `mark` stay open.
  void reset();
  // `rewind` goes back to how things stood at `mark`. Both are for the main thread.
  void mark();
  void rewind() { restore(mark_); }

  int create_key(pthread_key_t* key, Destructor destructor);
  int delete_key(pthread_key_t key);
  static void* value_of(pthread_key_t key);
  int set_value(pthread_key_t key, const void* value);
  void at_thread_end(Destructor destructor, void* object);
  // For the running thread. `end_thread` calls the target's destructors.
  static void start_thread();
  void end_thread();
  std::uint64_t last_destructor() const { return last_destructor_; }

  void at_fork(Handler prepare, Handler parent, Handler child);
  void prepare_fork() const;
  void finish_fork(bool in_child);
  unsigned forks() const { return forks_; }

  // While real threads run, libc has to call `end_thread` as each one ends.
  void follow_real_threads(bool follows);

  Descriptors& descriptors() { return descriptors_; }

  // All of the target's clocks are this one, in nanoseconds.
  std::uint64_t now() const { return nanoseconds_; }
  void advance_to(std::uint64_t instant);
  void let_pass(std::uint64_t nanoseconds) {
    nanoseconds_.store(nanoseconds_.load(std::memory_order_relaxed) + nanoseconds,
                       std::memory_order_relaxed);
  }
  // A reading takes time, so that a loop which waits for the clock ends.
  std::uint64_t read_clock();
  std::uint64_t draw();

  static constexpr std::size_t kMaxKeys = 128;

 private:
  static constexpr std::size_t kMaxObjects = 64;

  struct ForkHandlers {
    Handler prepare;
    Handler parent;
    Handler child;
  };

  // A target may come here from inside malloc, so none of this allocates.
  struct OfThread {
    std::array<void*, kMaxKeys> values;
    std::array<std::pair<Destructor, void*>, kMaxObjects> objects;
    std::size_t object_count;
  };

  struct Mark {
    std::array<Destructor, kMaxKeys> destructors{};
    unsigned keys = 0;
    std::vector<ForkHandlers> fork_handlers{};
    std::uint64_t nanoseconds = 0;
    std::uint64_t draws = 0;
    OfThread main_thread{};
  };

  void restore(const Mark& mark);

  static thread_local OfThread own_;

  Mark mark_;
  std::array<Destructor, kMaxKeys> destructors_{};
  std::atomic<unsigned> keys_ = 0;
  std::vector<ForkHandlers> fork_handlers_;
  Descriptors descriptors_;
  std::optional<pthread_key_t> real_key_;  // while real threads are followed
  unsigned forks_ = 0;
  std::uint64_t last_destructor_ = 0;
  std::atomic<std::uint64_t> nanoseconds_ = 0;
  std::atomic<std::uint64_t> draws_ = 0;
};

}  // namespace heapwright
