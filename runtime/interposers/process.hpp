// A target's printing, its ways of ending the process, and its reports of arithmetic that wraps.
#pragma once

#include <string>

#include "checker/contract/failure.hpp"

namespace heapwright {

// A target's printing is dropped unless this is on.
void keep_target_output(bool keep);
std::string take_target_output();
void print_for_target(const char* text, std::size_t length);

// Where arithmetic first wrapped or lost bits since the last call of this, in a target that was
// built to tell.
Stack take_first_wrap();
// While this is on, the places that wrap are taken to do so on purpose, and are passed over later.
void excuse_wraps(bool excuse);

// Null for any other name.
void* process_interposer(std::string_view name);

}  // namespace heapwright
