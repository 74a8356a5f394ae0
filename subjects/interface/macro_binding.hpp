// A header may offer a function as a macro that calls a more general one.
#pragma once

#include "subjects/interface/binding.hpp"
#include "subjects/reading/unit.hpp"

namespace heapwright {

// The call that the unit's macro of this name comes to, if the macro can do the job and passes on
// only its own parameters and constants. `callee` is the function that it names.
std::optional<Binding> bind_macro(const Unit& unit, const std::string& name, const Function& callee,
                                  Job job, const Type* handle);

}  // namespace heapwright
