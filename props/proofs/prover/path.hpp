// One way through a proof: where it has got to, and which inputs take it.
#pragma once

#include <map>
#include <string>
#include <unordered_map>
#include <vector>

#include "props/proofs/prover/memory.hpp"
#include "props/proofs/prover/module.hpp"

namespace heapwright::prover {

struct Frame {
  Value instruction;  // the one that runs now, which is a call in all frames but the last
  std::unordered_map<Value, Term> values{};
  std::vector<std::uint64_t> variables{};
};

struct Input {
  std::string name;
  Term value;
};

struct Path {
  Memory memory;
  Term condition = truth(true);
  z3::model example{context()};  // makes the condition true
  std::vector<Frame> frames{};
  std::vector<Input> inputs{};
  std::map<Value, Value> stubs{};  // for each function that the proof has replaced
};

}  // namespace heapwright::prover
