#pragma once

#include "checker/contract/contract.hpp"
#include "subjects/interface/interface.hpp"

namespace heapwright {

// What the parameters of its functions imply: how large a size can be, and how many blocks.
void apply_interface(const Interface& interface, Contract& contract);

// What heapwright.toml and --set say. Throws InputError if that contradicts itself.
void apply_settings(const Settings& settings, const Interface& interface, Contract& contract);
void apply_settings(const Settings& settings, bool takes_pool, Contract& contract);

// The largest number that a parameter of this type can hold.
std::uint64_t largest_in(const Type& type);

}  // namespace heapwright
