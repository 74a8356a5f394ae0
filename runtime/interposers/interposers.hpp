// The functions that a target calls in place of libc's.
#pragma once

#include <array>
#include <cstdint>
#include <initializer_list>
#include <optional>
#include <string_view>

#include "runtime/guard/guard.hpp"
#include "runtime/interposers/abi.hpp"
#include "runtime/loading/target.hpp"
#include "runtime/monitor/hooks.hpp"

namespace heapwright {

// Sends the target's calls of libc to the simulated system, whether it is linked in or a shared
// object. A timed target keeps libc's copies, and one with unseen memory keeps all of libc.
void bind_interposers(const Target& target, bool is_timed);

// The rest is for the files of this folder.
void* memory_interposer(std::string_view name);
void* thread_interposer(std::string_view name);
void* lock_interposer(std::string_view name);
void* wait_interposer(std::string_view name);
void* clock_interposer(std::string_view name);
void* identity_interposer(std::string_view name);
void* descriptor_interposer(std::string_view name);

struct Interposer {
  template <typename Function>
  Interposer(std::string_view its_name, Function* its_function)
      : name(its_name), function(reinterpret_cast<void*>(its_function)) {}

  std::string_view name;
  void* function;
};

inline void* find_interposer(std::string_view name, std::initializer_list<Interposer> table) {
  for (const Interposer& entry : table) {
    if (entry.name == name) return entry.function;
  }
  return nullptr;
}

// As `syscall` takes it: six words, whatever the call.
struct SystemCall {
  long number;
  std::array<std::uint64_t, 6> arguments;
  std::uint64_t pc;

  int integer(std::size_t index) const { return static_cast<int>(arguments[index]); }
  template <typename Type>
  Type* pointer(std::size_t index) const {
    return reinterpret_cast<Type*>(arguments[index]);
  }
};

// Each of these returns nothing for a call that is not its own.
std::optional<long> make_memory_call(SystemCall call);
std::optional<long> make_futex_call(SystemCall call);
std::optional<long> make_clock_call(SystemCall call);
std::optional<long> make_identity_call(SystemCall call);
std::optional<long> make_descriptor_call(SystemCall call);

long make_system_call(SystemCall call);
long ask_real_kernel(const SystemCall& call);

// For a function of libc that is the system call and no more.
template <long kNumber>
long as_system_call(std::uint64_t first, std::uint64_t second, std::uint64_t third,
                    std::uint64_t fourth, std::uint64_t fifth, std::uint64_t sixth) {
  const std::uint64_t pc = HEAPWRIGHT_CALLER;
  return make_system_call({kNumber, {first, second, third, fourth, fifth, sixth}, pc});
}

// The result of a system call with this error number, or with none.
inline int as_result(int error) { return error != 0 ? failure(-1, error) : 0; }

inline int do_nothing() { return 0; }

}  // namespace heapwright
