#pragma once

#include <span>

#include "runtime/loading/target.hpp"

namespace heapwright {

// Remembers the target's static data as it is now, and lets the executor put it back before each
// sequence. Otherwise a fault could depend on earlier sequences, and would not reproduce. Where
// that would cost more than a fork, the target is marked as isolated instead.
void snapshot_statics(std::span<char> data, Target& target);

// An isolated target may have one too, though its executor does not use it.
bool has_snapshot_of_statics();
void restore_statics();

bool is_static(std::uint64_t address, std::uint64_t size);

// A fingerprint of that data as it is now.
std::uint64_t hash_statics();

}  // namespace heapwright
