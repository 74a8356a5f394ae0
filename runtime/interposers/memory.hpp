// What the interposers of mmap and those of libc's malloc have in common.
#pragma once

#include "runtime/environment/environment.hpp"
#include "runtime/interposers/abi.hpp"

namespace heapwright {

struct MemoryRequest {
  Request request;
  std::uint64_t pc;
  Range range{};               // that it works on
  const char* harm = nullptr;  // what it does to the bytes there, or null if it keeps them
};

// Takes a step, ends the call if a live block would be harmed, and runs `body` on the memory.
void ask_system(const MemoryRequest& request, const std::function<void(Memory&)>& body);

// The course's memlib takes its whole heap at once, and gets the region for it. Otherwise null.
void* reserve_for(std::uint64_t bytes);

struct Taken {
  Range block;
  bool is_aligned = false;  // to more than malloc promises
  bool is_zero = false;
  std::uint64_t address_to_keep = 0;  // if it asked for a place, or for a low one
};

// While a memlib is probed, the real system serves it, and what it gets is added to this list.
inline constinit std::vector<Taken>* probed_requests = nullptr;

// As libc's memalign, or null.
void* take_from_libc(std::uint64_t bytes, std::uint64_t alignment, bool is_zero, std::uint64_t pc);
// As its free. It ends the call if `bytes` is not what was asked for the block.
void give_to_libc(std::uint64_t address, std::optional<std::uint64_t> bytes, std::uint64_t pc);

// Null for any other name.
void* cxx_heap_interposer(std::string_view name);
void* libc_heap_interposer(std::string_view name);
void* copy_interposer(std::string_view name);

}  // namespace heapwright
