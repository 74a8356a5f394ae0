// How an object of a class, an arena or a pool is made and set up.
#pragma once

#include "subjects/interface/interface.hpp"
#include "subjects/shapes/arguments.hpp"
#include "subjects/shapes/verbs.hpp"

namespace heapwright {

// `interface` has all other jobs. Adds a class's constructor, and takes out an init or a destroy
// that would not go with the rest. Returns why the allocator cannot be started, or nothing.
std::string choose_start(const Known& known, const Context& context, const Settings& settings,
                         Interface& interface);

}  // namespace heapwright
