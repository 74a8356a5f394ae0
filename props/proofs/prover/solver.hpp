#pragma once

#include <optional>

#include "props/proofs/prover/term.hpp"

namespace heapwright::prover {

// Values that make the condition true, or none if there are none. Throws Refusal if Z3 gives up.
// Its limit counts steps, so the answer does not depend on the machine's load.
std::optional<z3::model> satisfy(const Term& condition);

}  // namespace heapwright::prover
