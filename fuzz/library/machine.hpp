// All that the library worker knows about the processor.
#pragma once

#include <cstdint>

namespace heapwright::machine {

// What a thread finds its thread-local data through.
std::uint64_t thread_pointer();
void set_thread_pointer(std::uint64_t pointer);

// True for the relocations that fill a word with the address of a symbol.
bool binds_symbol(std::uint64_t relocation_type);

// `context` is a signal handler's.
std::uint64_t pc_of(const void* context);
// Whether SIGTRAP follows the next instruction. Returns false if the processor cannot do that.
bool set_single_step(void* context, bool is_on);

}  // namespace heapwright::machine
