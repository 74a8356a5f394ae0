// The file descriptors that a target has opened, so that a reset can close them.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <cstdio>

namespace heapwright {

// All others belong to the harness, which may open one at any time. There is no lock, since a real
// thread could hold it at a fork.
class Descriptors {
 public:
  // The usual limit of a process, so that a leak shows alike on every machine.
  static constexpr int kLimit = 1024;

  ~Descriptors();

  // Takes the result of a call that opens a descriptor, and returns what the target is to get.
  int adopt(int file, std::FILE* stream = nullptr);
  bool may_close(int file) const;
  // As close or fclose. A descriptor that may not be closed only seems to be.
  int close(int file, std::FILE* stream = nullptr);
  void close_all();
  // Those that are open now may no longer be closed.
  void keep_all();

 private:
  enum class State : std::uint8_t { kForeign, kOpen, kKept };

  std::array<State, kLimit> states_{};
  std::array<std::FILE*, kLimit> streams_;  // only those of adopted descriptors are set
  std::atomic<bool> has_adopted_ = false;   // since close_all
};

}  // namespace heapwright
