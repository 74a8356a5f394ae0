// The preload library, under the sanitizers and in the simulated system.
#pragma once

#include <csignal>

#include "fuzz/targets/preload_target.hpp"
#include "props/tests/holds.hpp"
#include "runtime/interposers/process.hpp"

namespace heapwright {

// A case with threads and bursts is several times as long as one of libmm.
inline constexpr std::uint64_t kCost = 2;

class Preload : public testing::Test {
 protected:
  void begin() { executor.begin({.own_checker = Checking::kSmallHeaps}); }

  void finish() {
    const std::optional<Failure> failure = executor.finish().failure;
    if (failure) RC_FAIL(failure->message + "; " + failure->detail);
  }

  void play(const Sequence& lines) {
    for (const Call& line : lines) executor.step(line);
  }

  // Afterwards no call is paused, so the test may make its own.
  void use_heap(Level level) {
    begin();
    drive_heap_machine(executor, level);
    finish();
  }

  // What the library has said, if `calls` made it abort.
  static std::string last_words(const std::function<void()>& calls) {
    keep_target_output(true);
    const bool returned = guard::run(guard::kTicksPerSecond, calls);
    keep_target_output(false);
    const std::string words = take_target_output();
    return !returned && guard::last_interruption().code == SIGABRT ? words : "";
  }

  const PreloadFront front = preload_front();
  const EntryPoints& entry = front.entry;
  Executor& executor = preload_executor();
};

template <typename Value>
Value any_of(std::initializer_list<Value> values) {
  return std::data(values)[below(values.size())];
}

}  // namespace heapwright
