#include "campaign/tally_notes.hpp"

#include <fmt/core.h>

#include "support/text.hpp"
#include "traces/trace.hpp"

namespace heapwright {

Words notes_on_tally(const Tally& tally, const Contract& contract, const fs::path& folder) {
  Words notes;
  // Legal, but a program that frees a block to make room for another does not expect it.
  if (const Sequence& calls = tally.refused_again; !calls.empty()) {
    const fs::path trace = folder / "refused-again.rep";
    write_file(trace, format_trace(calls));
    notes.push_back(
        fmt::format("on a full heap, {} gets NULL right after a block of that size is freed; the "
                    "calls are in {}",
                    contract.text_of(calls.back()), trace.string()));
  }
  if (tally.unknown_waits > 0) {
    notes.push_back(fmt::format(
        "races with a thread that holds a lock were not checked in full: {} had no verdict, since "
        "another thread waited in a way that cannot be scheduled, such as a loop in assembly, and "
        "later ones did not pause at those places",
        counted(tally.unknown_waits, "schedule")));
  }
  return notes;
}

}  // namespace heapwright
