// Finds the instruction of a library that changes one byte, without any instrumentation.
#pragma once

#include <csignal>
#include <cstdint>

#include "runtime/executor/client.hpp"

namespace heapwright {

// During a call, the byte's page is read-only. Each write to it is let through by a single step.
// It takes over SIGSEGV and SIGTRAP, so it is for a process of its own, and there is one at most.
class WriteTrap final : public CallTrap {
 public:
  struct Write {
    std::size_t line = 0;
    Stack stack{};
  };

  explicit WriteTrap(std::uint64_t address);

  void arm(std::size_t line) override;
  void disarm() override;
  // With an empty stack if there was none.
  const Write& last_write() const { return last_write_; }

 private:
  static void on_fault(int signal, siginfo_t* details, void* context);
  static void on_step(int signal, siginfo_t* details, void* context);
  bool set_writable(bool is_writable) const;
  std::uint8_t byte() const;

  static inline WriteTrap* current_ = nullptr;

  std::uint64_t address_;
  std::size_t line_ = 0;
  bool is_armed_ = false;
  bool is_stepping_ = false;
  std::uint8_t old_byte_ = 0;
  Stack writer_;
  Write last_write_;
  struct sigaction outer_fault_ {};
  struct sigaction outer_step_ {};
};

}  // namespace heapwright
