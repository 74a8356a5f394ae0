// Symbolic execution: runs a proof on unknown inputs, down every path that some input takes.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "props/proofs/prover/module.hpp"

namespace heapwright::prover {

struct Counterexample {
  struct Setting {
    std::string name;
    std::uint64_t value;
  };
  std::string fault;
  std::vector<Setting> inputs{};
  std::vector<std::string> places{};  // "file:line" of the fault, and then of each call round it
};

struct Verdict {
  std::optional<Counterexample> counterexample;  // none if it is proved
  std::size_t paths = 0;
};

// Throws Refusal if the proof meets anything that is not modelled, or if it is vacuous: one of its
// claims is reached by no input that meets its assumptions.
Verdict prove(const Module& module, Value proof);

}  // namespace heapwright::prover
