#include "campaign/lead_handler.hpp"

#include <fmt/core.h>

#include <utility>

#include "findings/finding/finding_text.hpp"
#include "subjects/guesses/guesses.hpp"
#include "subjects/guesses/trials.hpp"
#include "support/console.hpp"
#include "support/interrupt.hpp"
#include "support/text.hpp"

namespace heapwright {

const Finding* LeadHandler::handle(const Lead& lead, Search& search) {
  return rests_on_a_guess(lead, search) ? nullptr : consider(lead);
}

void LeadHandler::replay_accepted(const Baseline& baseline) {
  for (const Baseline::Reproducer& earlier : baseline.reproducers()) {
    const std::size_t passed = triage_.unconfirmed();
    consider(lead_from(earlier.finding, earlier.calls, subject_));
    if (triage_.unconfirmed() == passed) continue;
    ++mended_;
    print(printable(fmt::format("accepted, but it no longer fails: {}, {}", earlier.file.string(),
                                earlier.finding.message)) +
          "\n");
  }
}

bool LeadHandler::rests_on_a_guess(const Lead& lead, Search& search) {
  const InterruptsHeld held;
  if (lead.seconds < last_restart_) {
    const std::optional<Failure> failure = Trials(subject_).run(lead.calls, lead.options).failure;
    if (!failure || failure->level > level_) return true;
  }
  if (!weaken_guess_behind(subject_, lead.calls, lead.options)) return false;
  last_restart_ = search.restart(subject_);
  triage_.forget_workers();
  return true;
}

// What was found before Ctrl-C is still confirmed and saved.
const Finding* LeadHandler::consider(const Lead& lead) {
  const InterruptsHeld held;
  bool has_begun = false;
  const Finding* finding = triage_.consider(lead, [&](const Finding& first) {
    print(for_the_console("\n" + describe_symptom(first)));
    show_progress("looking for the cause");
    has_begun = true;
  });
  if (finding == nullptr || finding->is_accepted) return finding;
  const std::string line = editor_line(reported(*finding));
  // Nearly every lab has some, and they must not bury the fault that its author is after.
  if (finding->failure.level == Level::kEdge && triage_.worst_level() == Level::kCore) {
    print(std::exchange(has_folded_, true) ? "" : "\n");
    print(line.empty() ? printable(headline_of(finding->failure)) + "\n" : line);
  } else {
    print(
        for_the_console(has_begun ? triage_.rest_of(*finding) : "\n" + triage_.text_of(*finding)) +
        line);
    has_folded_ = false;
  }
  return finding;
}

}  // namespace heapwright
