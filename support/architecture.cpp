#include "support/architecture.hpp"

#include <elf.h>
#include <sys/auxv.h>
#include <sys/syscall.h>
#include <ucontext.h>
#include <unistd.h>

#include <cstring>

#if defined(__x86_64__)
#include <asm/hwcap2.h>
#include <asm/prctl.h>
#endif

namespace heapwright::architecture {

#if defined(__x86_64__)

std::uint64_t thread_pointer() {
  std::uint64_t pointer = 0;
  asm volatile("mov %%fs:0, %0" : "=r"(pointer));
  return pointer;
}

void set_thread_pointer(std::uint64_t pointer) {
  static const bool has_instruction = (getauxval(AT_HWCAP2) & HWCAP2_FSGSBASE) != 0;
  if (has_instruction) {
    asm volatile("wrfsbase %0" : : "r"(pointer) : "memory");
  } else {
    syscall(SYS_arch_prctl, ARCH_SET_FS, pointer);
  }
}

bool binds_symbol(std::uint64_t type) {
  return type == R_X86_64_JUMP_SLOT || type == R_X86_64_GLOB_DAT || type == R_X86_64_64;
}

bool has_call(std::uint64_t begin, std::uint64_t end, std::uint64_t function) {
  constexpr std::uint8_t kCall = 0xE8;
  for (std::int32_t distance = 0; begin + 1 + sizeof distance <= end; ++begin) {
    const auto* code = reinterpret_cast<const std::uint8_t*>(begin);
    std::memcpy(&distance, code + 1, sizeof distance);
    if (*code == kCall &&
        begin + 1 + sizeof distance + static_cast<std::uint64_t>(distance) == function)
      return true;
  }
  return false;
}

bool set_single_step(void* context, bool is_on) {
  constexpr greg_t kTrapFlag = 0x100;
  greg_t& flags = static_cast<ucontext_t*>(context)->uc_mcontext.gregs[REG_EFL];
  flags = is_on ? flags | kTrapFlag : flags & ~kTrapFlag;
  return true;
}

#elif defined(__aarch64__)

std::uint64_t thread_pointer() {
  std::uint64_t pointer = 0;
  asm volatile("mrs %0, tpidr_el0" : "=r"(pointer));
  return pointer;
}

void set_thread_pointer(std::uint64_t pointer) {
  asm volatile("msr tpidr_el0, %0" : : "r"(pointer) : "memory");
}

bool binds_symbol(std::uint64_t type) {
  return type == R_AARCH64_JUMP_SLOT || type == R_AARCH64_GLOB_DAT || type == R_AARCH64_ABS64;
}

bool has_call(std::uint64_t begin, std::uint64_t end, std::uint64_t function) {
  constexpr std::uint32_t kBranchWithLink = 0x9400'0000;
  constexpr std::uint32_t kDistanceBits = 0x03FF'FFFF;
  for (std::uint32_t word = 0; begin + sizeof word <= end; begin += sizeof word) {
    std::memcpy(&word, reinterpret_cast<const void*>(begin), sizeof word);
    if (word == (kBranchWithLink | ((function - begin) / sizeof word & kDistanceBits))) return true;
  }
  return false;
}

bool set_single_step(void* /*context*/, bool /*is_on*/) { return false; }

#endif

}  // namespace heapwright::architecture
