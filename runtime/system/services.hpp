// What libc keeps on a library's behalf, and the clock and the dice. The harness keeps them
// instead, so that it can undo them, and so that a sequence goes the same way every time.
#pragma once

#include <pthread.h>

#include <array>
#include <atomic>
#include <cstdint>
#include <vector>

namespace heapwright {

class Services {
 public:
  using Destructor = void (*)(void*);
  using Handler = void (*)();

  Services();

  void reset();
  // `rewind` goes back to how things stood at `mark`. Both are for the main thread.
  void mark();
  void rewind();

  int create_key(pthread_key_t* key, Destructor destructor);
  int delete_key(pthread_key_t key);
  static void* value_of(pthread_key_t key);
  int set_value(pthread_key_t key, const void* value);
  void at_thread_end(Destructor destructor, void* object);
  // For the running thread. `end_thread` calls the library.
  static void start_thread();
  void end_thread();
  std::uint64_t last_destructor() const { return last_destructor_; }

  void at_fork(Handler prepare, Handler parent, Handler child);
  void prepare_fork() const;
  void finish_fork(bool in_child);
  unsigned forks() const { return forks_; }

  // While real threads run, libc has to tell of their ends.
  void follow_real_threads(bool follows) { follows_real_threads_ = follows; }

  void let_pass(std::uint64_t nanoseconds) {
    nanoseconds_.store(nanoseconds_.load(std::memory_order_relaxed) + nanoseconds,
                       std::memory_order_relaxed);
  }
  std::uint64_t read_clock();
  std::uint64_t draw();

  static constexpr std::size_t kMaxKeys = 128;

 private:
  struct ForkHandlers {
    Handler prepare;
    Handler parent;
    Handler child;
  };

  struct Mark {
    std::array<Destructor, kMaxKeys> destructors{};
    unsigned keys = 0;
    std::size_t fork_handlers = 0;
    std::uint64_t nanoseconds = 0;
    std::uint64_t draws = 0;
  };

  Mark mark_;
  std::array<Destructor, kMaxKeys> destructors_{};
  std::atomic<unsigned> keys_ = 0;
  std::vector<ForkHandlers> fork_handlers_;
  pthread_key_t real_key_{};
  bool follows_real_threads_ = false;
  unsigned forks_ = 0;
  std::uint64_t last_destructor_ = 0;
  std::atomic<std::uint64_t> nanoseconds_ = 0;
  std::atomic<std::uint64_t> draws_ = 0;
};

}  // namespace heapwright
