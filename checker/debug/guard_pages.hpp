// MM_GUARD: a block in a mapping of its own, before a page that may not be touched.
//
//   | unused | guard | the client's bytes | padding | the guard page |
#pragma once

#include "checker/debug/record.hpp"

namespace heapwright::mm::debug::guard_pages {

// Finds out how many mappings it may use.
void start();

// Sets the record's address. False if the block has to go into the heap instead.
bool try_map(Record& record);
// Makes the whole of a freed block a guard page.
void protect(const Record& record);
void unmap(const Record& record);

// Whether the address is in the block's mapping.
bool covers(const Record& record, std::uintptr_t address);

}  // namespace heapwright::mm::debug::guard_pages
