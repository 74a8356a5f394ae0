// What a source target gets in place of some libc functions; see flags/link.
#pragma once

#include <cstdint>
#include <string>

#include "checker/contract/failure.hpp"

namespace heapwright {

// A target's printing is dropped unless this is on.
void keep_target_output(bool keep);
std::string take_target_output();

// Where arithmetic first wrapped or lost bits since the last call of this, in a target that was
// built to tell.
Stack take_first_wrap();
// While this is on, the places that wrap are taken to do so on purpose, and are passed over later.
void excuse_wraps(bool excuse);

// Code with 4-byte pointers needs errno at a low address.
void place_errno_at(int* address);

}  // namespace heapwright
