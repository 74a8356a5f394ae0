// The prove command, on theorems that it must not pass.
#include <gtest/gtest.h>

#include "support/process.hpp"
#include "support/scratch_folder.hpp"

namespace heapwright::prover {
namespace {

constexpr const char* kTheorems = R"(#include "allocator/align.hpp"
#include "props/proofs/theorems/proof.hpp"
PROOF void is_false(std::size_t value) {
  assume(value <= SIZE_MAX - 14);
  claim(heapwright::align_up(value, 16) >= value);
}
PROOF void is_too_weak(std::size_t value) {
  mutant("allocator/align.hpp", "value + alignment - 1", "value + alignment");
  claim(heapwright::align_up(value, 16) % 16 == 0);
}
PROOF void is_stale() {
  mutant("allocator/align.hpp", "no such text", "");
  claim(true);
}
PROOF void is_untried() { claim(true); }
)";

void expect_failure(const Words& proofs, const Words& texts) {
  const ScratchFolder folder;
  const fs::path file = folder.path() / "theorems.cpp";
  write_file(file, kTheorems);
  const ProgramResult result = run_program(Words{PROVE, file} + proofs);
  EXPECT_FALSE(result.succeeded);
  for (const std::string& text : texts)
    EXPECT_NE(result.output.find(text), std::string::npos) << result.output;
}

TEST(Prove, FailsAFalseClaimAndAMutantThatSurvives) {
  expect_failure({"is_false", "is_too_weak"}, {"value = 18446744073709551601 (0xfffffffffffffff1)",
                                               "the mutant survives", "0 of 2 proofs passed"});
}

TEST(Prove, RefusesAMutantWhoseTextIsGone) {
  expect_failure({"is_stale"}, {"`no such text` exactly once in allocator/align.hpp"});
}

TEST(Prove, RefusesAProofWithNoMutant) {
  expect_failure({"is_untried"}, {"is_untried has no mutant"});
}

}  // namespace
}  // namespace heapwright::prover
