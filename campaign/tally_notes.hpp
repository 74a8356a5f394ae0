// Notes on what a search has seen that is no fault.
#pragma once

#include "checker/contract/contract.hpp"
#include "findings/finding/tally.hpp"
#include "support/process.hpp"

namespace heapwright {

// A trace that a note names is written into `folder`.
Words notes_on_tally(const Tally& tally, const Contract& contract, const fs::path& folder);

}  // namespace heapwright
