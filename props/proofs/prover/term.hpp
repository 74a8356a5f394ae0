// Z3's terms. Every value of a program is a bit vector: a pointer is its address, and a double or a
// struct is its bytes in memory.
#pragma once

#include <z3++.h>

#include <cstdint>
#include <functional>
#include <optional>

namespace heapwright::prover {

using Term = z3::expr;

// States a condition without which the program is undefined, and what it means to break it.
using Require = std::function<void(const Term& condition, const char* fault)>;

z3::context& context();

Term number(std::uint64_t value, unsigned width = 64);
Term truth(bool value);
// A new variable.
Term unknown(unsigned width);

unsigned width_of(const Term& term);
std::optional<std::uint64_t> constant_of(const Term& term);

// Cut off, or extended with zeros.
Term resized(const Term& term, unsigned width);
// `whole`, with `part` in place of its bits from `low` on.
Term with_bits(const Term& whole, unsigned low, const Term& part);

Term is_set(const Term& bit);
Term bit_of(const Term& condition);

}  // namespace heapwright::prover
