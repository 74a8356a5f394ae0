// The C++ runtime of the program, for an operator new that has failed. The library links none,
// which a C program would then have to load.
#pragma once

namespace heapwright::preload {

// Calls the new-handler, or throws std::bad_alloc if there is none. It needs no free memory.
[[gnu::cold]] void call_new_handler_or_throw();

// Sets a little memory aside for the next throw, unless there is some already.
void keep_spare_memory();

}  // namespace heapwright::preload
