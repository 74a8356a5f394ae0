// Usage: prove FILE.cpp... [PROOF]...
// Proves the files' theorems, or those that are named, and refutes each with its mutants planted.
// The exit status is 1 for a counterexample or a mutant that survives, and 2 if it cannot decide.
#include <fmt/format.h>

#include <cstdio>
#include <set>

#include "props/proofs/prover/compiler.hpp"
#include "props/proofs/prover/executor.hpp"
#include "support/input_error.hpp"
#include "support/text.hpp"

namespace heapwright::prover {
namespace {

void print(const Counterexample& found) {
  fmt::print("    counterexample: {}\n", found.fault);
  for (const auto& [name, value] : found.inputs)
    fmt::print("      {0} = {1} ({1:#x})\n", name, value);
  // The places in the standard library are those with a path from the root.
  for (const std::string& place : found.places) {
    if (!place.empty() && !place.starts_with('/')) fmt::print("      at {}\n", place);
  }
}

std::vector<Mutant> mutants_of(Value proof) {
  std::vector<Mutant> mutants;
  for (Value call : calls_in(proof, "mutant")) {
    const auto argument = [&](unsigned index) { return string_at(LLVMGetOperand(call, index)); };
    mutants.push_back({argument(0), argument(1), argument(2)});
  }
  if (mutants.empty()) throw InputError(name_of(proof) + " has no mutant");
  return mutants;
}

Value proof_named(const Module& module, const std::string& name) {
  for (Value proof : module.proofs()) {
    if (name_of(proof) == name) return proof;
  }
  throw InputError("there is no proof named " + printable(name));
}

bool is_refuted(const Compiler& compiler, const std::string& name, const Mutant& mutant) {
  fmt::print("  with `{}` for `{}` in {}\n", mutant.wrong, mutant.right, mutant.file);
  const Module module(compiler.compile(mutant));
  const Verdict verdict = prove(module, proof_named(module, name));
  if (verdict.counterexample) {
    print(*verdict.counterexample);
  } else {
    fmt::print("    FAILED: the mutant survives\n");
  }
  return verdict.counterexample.has_value();
}

bool holds(const Compiler& compiler, const Module& module, Value proof) {
  fmt::print("{}\n", name_of(proof));
  const Verdict verdict = prove(module, proof);
  if (verdict.counterexample) {
    fmt::print("  FAILED\n");
    print(*verdict.counterexample);
    return false;
  }
  fmt::print("  proved, on {}\n", counted(verdict.paths, "path"));
  bool are_all_refuted = true;
  for (const Mutant& mutant : mutants_of(proof))
    are_all_refuted &= is_refuted(compiler, name_of(proof), mutant);
  return are_all_refuted;
}

int run(const Words& arguments) {
  Words files;
  Words names;
  for (const std::string& word : arguments)
    (word.ends_with(".cpp") ? files : names).push_back(word);
  if (files.empty()) throw InputError("usage: prove FILE.cpp... [PROOF]...");
  std::set<std::string> missing(names.begin(), names.end());
  Compiler compiler(PROOF_CLANG, PROOF_ROOT);
  std::size_t tried = 0;
  std::size_t passed = 0;
  for (const std::string& file : files) {
    compiler.set_source(file);
    const Module module(compiler.compile());
    if (module.proofs().empty()) throw InputError(printable(file) + " has no proof");
    for (Value proof : module.proofs()) {
      if (!names.empty() && missing.erase(name_of(proof)) == 0) continue;
      ++tried;
      passed += holds(compiler, module, proof) ? 1U : 0U;
    }
  }
  if (!missing.empty()) throw InputError("there is no proof named " + printable(*missing.begin()));
  fmt::print("{} of {} passed\n", passed, counted(tried, "proof"));
  return passed == tried ? 0 : 1;
}

}  // namespace
}  // namespace heapwright::prover

int main(int count, char** words) {
  std::setvbuf(stdout, nullptr, _IOLBF, 0);
  try {
    return heapwright::prover::run({words + 1, words + count});
  } catch (const std::exception& error) {
    fmt::print(stderr, "prove: {}\n", error.what());
    return 2;
  }
}
