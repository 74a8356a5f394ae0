// Checking 32-bit code on a machine that cannot build it.
#pragma once

#include "subjects/subject/compiler.hpp"
#include "subjects/subject/subject.hpp"

namespace heapwright {

// Why 4-byte pointers cannot be had here, or nothing if they can.
std::string why_no_narrow_pointers(const Toolchain& toolchain);

// For an allocator that was built with 8-byte pointers in their place, for that reason. Leaves out
// the requests whose fate depends on the width of size_t, and adds a caveat that says so.
// Throws InputError if it fails in a way that may be due to the width, which would be no fault.
void make_allowance_for_widening(Subject& subject, std::string_view preprocessed,
                                 const std::string& reason);

}  // namespace heapwright
