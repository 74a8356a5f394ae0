// Whether a target can be held to the language's memory model. A data race is only certain if all
// that orders its threads is reported, so its machine code is read for anything that is not.
#pragma once

#include <span>

#include "subjects/subject/subject.hpp"

namespace heapwright {

// What may order threads unseen, as in "spin has an atomic instruction in assembly", or else empty.
// `listing` is from `objdump -dT --no-show-raw-insn`. `blocks` are the addresses of the branches
// with coverage counters. The imports of a program are all the harness's or libc's.
std::string unseen_synchronisation_in(std::string_view listing,
                                      std::span<const std::uint64_t> blocks, bool is_library);

// Settles `race_free` for a target that has been described, with a caveat if it cannot be checked.
void settle_memory_model(Subject& subject);

}  // namespace heapwright
