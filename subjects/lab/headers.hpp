// The headers that replace a course's own, where a source comes without them.
#pragma once

#include "subjects/reading/outline.hpp"
#include "subjects/reading/unit.hpp"

namespace heapwright {

// The -I and -D flags with which the course would compile this source.
Words lab_flags_for(const fs::path& source, const Outline& outline);

// For a source whose functions clash with the usual prototypes.
inline constexpr const char* kOtherTypesFlag = "-DHEAPWRIGHT_OTHER_TYPES";

// Our mm.h leaves a place for the prototypes that differ between courses. These fill it in: in the
// unit's text, and in the flags of a build from the source.
void fill_in_prototypes(Unit& unit);
Words with_prototypes(Words flags, const Unit& unit);

}  // namespace heapwright
