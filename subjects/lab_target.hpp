#pragma once

#include "subjects/source_build.hpp"

namespace heapwright {

// `build` is a first reading of the source, with the pointer width that its files state, if any.
Subject load_lab_target(const Subject& subject, const std::shared_ptr<SourceBuild>& build);

// The -I and -D flags with which the course would compile this source.
Words lab_flags_for(const fs::path& source);

}  // namespace heapwright
