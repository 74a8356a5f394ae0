// The functions that a library under test calls in place of libc's.
#pragma once

#include <array>
#include <cstdint>
#include <initializer_list>
#include <string_view>

namespace heapwright {

// Null if the library may have the real one.
void* interposer_for(std::string_view name);

// As dlsym. Nothing comes after the library, so what it takes to be next is libc.
void* find_symbol(void* handle, const char* name);

// The rest is for the files of this folder.
void* memory_interposer(std::string_view name);
void* thread_interposer(std::string_view name);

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

// For `syscall`, which takes six words whatever the call. They return false for other calls.
struct SystemCall {
  long number;
  std::array<std::uint64_t, 6> arguments;
  std::uint64_t pc;
  long result;
};
bool make_memory_call(SystemCall& call);
bool make_thread_call(SystemCall& call);

}  // namespace heapwright
