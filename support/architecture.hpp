// All that differs between x86-64 and arm64. No other file may test for the processor.
#pragma once

#include <ucontext.h>

#include <cstdint>
#include <string_view>

namespace heapwright {
namespace architecture {

#if defined(__x86_64__)

inline constexpr std::string_view kName = "x86-64";
// The compiler's flag for 64-bit code with 4-byte pointers, or empty if there is no such code.
inline constexpr std::string_view kNarrowPointerFlag = "-mx32";
// No mapping lies above this, unless its address was asked for.
inline constexpr std::uint64_t kAddressSpace = std::uint64_t{1} << 47;

inline std::uint64_t program_counter(const ucontext_t& context) {
  return static_cast<std::uint64_t>(context.uc_mcontext.gregs[REG_RIP]);
}

// For a loop that waits for another thread.
inline void relax() { __builtin_ia32_pause(); }

#elif defined(__aarch64__)

inline constexpr std::string_view kName = "arm64";
inline constexpr std::string_view kNarrowPointerFlag;
inline constexpr std::uint64_t kAddressSpace = std::uint64_t{1} << 48;

inline std::uint64_t program_counter(const ucontext_t& context) { return context.uc_mcontext.pc; }

inline void relax() { asm volatile("yield"); }

#else
#error "The harness runs on x86-64 and arm64. Only libmm is built with -DHEAPWRIGHT_HARNESS=OFF."
#endif

// What a thread finds its thread-local data through.
std::uint64_t thread_pointer();
void set_thread_pointer(std::uint64_t pointer);

// True for the relocations that fill a word with the address of a symbol.
bool binds_symbol(std::uint64_t relocation_type);

// Whether the machine code from `begin` to `end` has a direct call of the function.
bool has_call(std::uint64_t begin, std::uint64_t end, std::uint64_t function);

// Whether SIGTRAP follows the next instruction, once the signal handler with this context returns.
// Returns false if the processor cannot do that.
bool set_single_step(void* context, bool is_on);

inline constexpr bool kHasNarrowPointers = !kNarrowPointerFlag.empty();

}  // namespace architecture

}  // namespace heapwright
