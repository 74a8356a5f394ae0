// Works out how a value of one of a crate's types is made, and how it is given its memory.
#pragma once

#include "subjects/rust/crate_api.hpp"
#include "support/process.hpp"

namespace heapwright {

// The functions that a type has with these arguments, with those in place of the parameters.
std::vector<RustFunction> functions_on(const CrateApi& api, const RustType& type);

// A call of a method on `object`, which is a place such as "(*heap)".
std::string method_call(const RustFunction& method, const std::string& object,
                        const Words& arguments);

// The type with all of its arguments, in each way that is worth trying, the likeliest first. Those
// that it lacks come from defaults, from the crate's examples, and from types that meet the bounds.
std::vector<RustType> instances_of(const CrateApi& api, const RustType& type);

struct Construction {
  std::string value;     // an expression
  std::string handover;  // a statement that then gives `(*heap)` its pool, or empty
  bool takes_pool = false;
  Words names{};  // of the functions, for people
};

// `wanted` is the name of the function that takes the pool, or empty for any.
std::optional<Construction> construction_of(const CrateApi& api, const RustType& type,
                                            const std::string& wanted = "");

}  // namespace heapwright
