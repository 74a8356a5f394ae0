#include "subjects/source_start.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "subjects/guesses/trials.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

// Those that its source declares, wherever in the project they are defined.
Words uncalled_inits(const SourceReading& reading) {
  const std::vector<Family> families =
      families_of(reading.interface.find(Job::kMalloc)->function.name, Job::kMalloc);
  const std::string family = families.empty() ? "|" : families.front().key;
  WordSet names;
  for (const Function& function : reading.assembly.units().front().declarations.functions) {
    if (function.is_static || closeness(function.name, Job::kInit, family) == 0 ||
        reading.assembly.reached().contains(function.symbol))
      continue;
    const auto defines_it = [&](const fs::path& file) {
      return reading.project.home.outline(file).functions.contains(function.name);
    };
    if (function.is_defined || std::ranges::any_of(reading.project.home.files(), defines_it))
      names.insert(function.name);
  }
  return {names.begin(), names.end()};
}

}  // namespace

void require_a_start(const SourceReading& reading, const Subject& subject) {
  if (reading.is_adapter() || reading.basis_of_dialect() == Basis::kStandard ||
      reading.project.settings.text("init"))
    return;
  const Outcome outcome = Trials(subject).run(equal_requests(1, 1));
  if (!outcome.failure || outcome.granted > 0) return;
  const Words uncalled = uncalled_inits(reading);
  const Binding* init = reading.interface.find(Job::kInit);
  const bool is_declined = init != nullptr && outcome.failure->kind == Kind::kInitFailed;
  if (uncalled.empty() && !is_declined) return;
  const std::string call = init != nullptr ? init->text() : "";
  throw InputError(printable(fmt::format(
      "{}: no verdict: {}. That rests on a guess: {}. Say how it starts with --set init=CALL, or "
      "in an adapter. --set {} makes it a finding",
      reading.project.source().string(), outcome.failure->message,
      uncalled.empty() ? "it may want other arguments than " + call
                       : fmt::format("it may need a call of {}", fmt::join(uncalled, " or ")),
      shell_word("init=" + call))));
}

}  // namespace heapwright
