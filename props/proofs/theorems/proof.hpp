// The language of the theorems. docs/proofs.md explains it.
#pragma once

#include <cstddef>
#include <cstdint>

// Marks a function whose claims hold, with no undefined behaviour, for all values of its
// parameters.
#define PROOF extern "C" [[gnu::section("proofs")]]

// The prover gives these their meaning.
extern "C" {
// One more input.
std::uint64_t any(const char* name);
void assume(bool precondition);
void claim(bool conclusion);
// That range may be read and written from now on, and may hold anything.
void declare_mapped(std::uintptr_t start, std::size_t length);
// Calls of that function go to the stub from now on. A member's stub takes the object first.
void replace(const char* function, void (*stub)());
// The proof has to fail if `wrong` takes the place of `right` in that shipped file.
void mutant(const char* file, const char* right, const char* wrong);
}

template <typename Result, typename... Parameters>
void (*stub(Result (*function)(Parameters...)))() {
  return reinterpret_cast<void (*)()>(function);
}

// A claim computes in this type, so that it cannot wrap as the code under proof might.
using Wide = __uint128_t;

// Above what any machine maps: x86-64 has 56 bits for a process, and arm64 has 52.
inline constexpr std::uintptr_t kAddressLimit = std::uintptr_t{1} << 56;

// These do not branch, which saves paths.
constexpr bool is_between(Wide value, Wide least, Wide most) {
  return (value >= least) & (value <= most);
}
constexpr bool is_power_of_two(std::uint64_t value) {
  return (value != 0) & ((value & (value - 1)) == 0);
}
constexpr bool is_multiple(std::uint64_t value, std::uint64_t power_of_two) {
  return (value & (power_of_two - 1)) == 0;
}
constexpr bool implies(bool premise, bool conclusion) { return premise <= conclusion; }
