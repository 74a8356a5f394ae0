#include "subjects/guesses/guesses.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "subjects/guesses/weaker_values.hpp"
#include "support/input_error.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr int kBestMerit = static_cast<int>(Level::kEdge) + 2;

// How a sequence has fared, from worst to best: a failure by its level, then a run in which nothing
// is granted, and then one that passes.
int merit_of(const Outcome& outcome) {
  if (outcome.failure) return static_cast<int>(outcome.failure->level);
  // A start that clears all of a long pool, for one, is too costly to be searched.
  if (!outcome.complete) return 0;
  return outcome.granted == 0 ? kBestMerit - 1 : kBestMerit;
}

// Another failure may lie behind the one that has gone.
bool goes_away(const Outcome& before, const Outcome& after) {
  return merit_of(after) > merit_of(before) ||
         (after.failure && (!before.failure || after.failure->call != before.failure->call ||
                            after.failure->kind != before.failure->kind));
}

std::string text_of_value(bool value) { return value ? "true" : "false"; }
std::string text_of_value(Supplier value) {
  return std::string(kSupplierNames[static_cast<std::size_t>(value)]);
}
std::string text_of_value(std::uint64_t value) { return std::to_string(value); }

// As a setting would state it, or empty unless it is a guess.
std::string guessed_value(const Subject& subject, std::string_view name) {
  if (name == "check") return subject.has_checker ? subject.evidence.guessed_checker : "";
  std::string value;
  for_each_term(subject.contract, [&](std::string_view its_name, const auto& term) {
    if (its_name == name && term.is_guessed()) value = text_of_value(term.value);
  });
  return value;
}

std::string note_on(const Outcome& outcome, const WeakerValue& value, const std::string& setting) {
  if (!outcome.failure)
    return fmt::format("{}, so it is not tried otherwise; --set {} does that", value.reading,
                       shell_word(setting));
  return fmt::format("{}. That rests on a guess: {}. --set {} makes it a finding",
                     outcome.failure->message, value.reading, shell_word(setting));
}

// Holds failures against one contract.
class Rule {
 public:
  Rule(const Subject& subject, const RunOptions& options)
      : subject_(subject), options_(options), as_guessed_(subject, options) {}

  // The subject under the weaker value that explains the calls, with its note and its caveat.
  std::optional<Subject> weakened_by(const Sequence& calls) {
    const Outcome outcome = as_guessed_.run(calls, options_);
    if (merit_of(outcome) == kBestMerit) return std::nullopt;
    const Suspicion suspicion{subject_, calls, outcome, as_guessed_};
    for (const GuessedTerm& term : guessed_terms()) {
      const std::string guess = guessed_value(subject_, term.name);
      if (guess.empty()) continue;
      for (const WeakerValue& value : term.weaker_values(suspicion)) {
        Subject weaker = subject_;
        value.apply(weaker);
        Trials as_weakened(weaker, options_);
        if (!is_allowed(suspicion, term, value, as_weakened) ||
            !goes_away(outcome, as_weakened.run(calls, options_)))
          continue;
        std::erase(weaker.caveats, value.reading);
        weaker.caveats.push_back(value.reading);
        const std::string denial = value.denial != 0 ? std::to_string(value.denial) : guess;
        weaker.notes.push_back(note_on(outcome, value, fmt::format("{}={}", term.name, denial)));
        describe(weaker);  // which calls make sense depends on the terms
        return weaker;
      }
    }
    return std::nullopt;
  }

 private:
  bool is_allowed(const Suspicion& suspicion, const GuessedTerm& term, const WeakerValue& value,
                  Trials& as_weakened) try {
    bool is_borne_out = false;
    for (const Sequence& calls : value.witnesses) {
      const auto outcome_in = [&](Trials& trials) {
        return term.needs_all_oracles ? trials.run_with_all_oracles(calls) : trials.run(calls);
      };
      const Outcome before = outcome_in(as_guessed_);
      if (merit_of(before) == kBestMerit) continue;
      const Outcome after = outcome_in(as_weakened);
      // The value is not weak enough if a witness still fails as the suspect calls do.
      if (after.failure && suspicion.is(after.failure->kind) && !goes_away(before, after))
        return false;
      is_borne_out = is_borne_out || merit_of(after) > merit_of(before);
    }
    return is_borne_out;
  } catch (const InputError&) {
    return false;  // the machine has no room for a heap under that value
  }

  const Subject& subject_;
  const RunOptions options_;
  Trials as_guessed_;
};

void state_changed_terms(const Subject& before, Subject& after) {
  for (const GuessedTerm& term : guessed_terms()) {
    const std::string value = guessed_value(after, term.name);
    const std::string setting = fmt::format("{}={}", term.name, value);
    if (!value.empty() && value != guessed_value(before, term.name) &&
        std::ranges::count(after.options.settings, setting) == 0)
      after.options.settings.push_back(setting);
  }
}

}  // namespace

void settle_guesses(Subject& subject) {
  const RunOptions options{Checking::kSmallHeaps, false};
  std::optional<Rule> rule(std::in_place, subject, options);
  // A sequence is tried again after each change, and the later ones depend on the contract.
  for (std::size_t index = 0;;) {
    const std::vector<Sequence> openings = opening_sequences(subject.contract);
    if (index >= openings.size()) return;
    std::optional<Subject> weaker = rule->weakened_by(openings[index]);
    index = weaker ? 0 : index + 1;
    if (!weaker) continue;
    subject = std::move(*weaker);
    rule.emplace(subject, options);
  }
}

bool weaken_guess_behind(Subject& subject, const Sequence& calls, const RunOptions& options) {
  const auto is_guessed = [&](const GuessedTerm& term) {
    return !guessed_value(subject, term.name).empty();
  };
  if (std::ranges::none_of(guessed_terms(), is_guessed)) return false;
  std::optional<Subject> weaker = Rule(subject, options).weakened_by(calls);
  if (!weaker) return false;
  weaker->description += "; " + weaker->caveats.back();
  state_changed_terms(subject, *weaker);
  subject = std::move(*weaker);
  return true;
}

void hold_to_standard(Contract& contract) {
  for_each_term(contract, [&](std::string_view name, auto& term) {
    const bool stays_a_guess = name == "heap_limit" || (name == "threads" && contract.threaded);
    if (!stays_a_guess && std::ranges::count(guessed_terms(), name, &GuessedTerm::name) != 0)
      term.settle(term.value, Basis::kStandard);
  });
}

}  // namespace heapwright
