#pragma once

#include "subjects/subject/subject.hpp"

namespace heapwright {

// `blank.options` name a source, or a folder to find one in. Throws InputError.
Subject load_source(const Subject& blank);

}  // namespace heapwright
