#include "subjects/source_evidence.hpp"

#include <algorithm>

#include "subjects/interface/names.hpp"
#include "subjects/reading/outline.hpp"
#include "subjects/source_build.hpp"

namespace heapwright {

void weigh_source(const Assembly& assembly, const std::set<std::string>& imports,
                  Subject& subject) {
  WordSet words;
  for (const Unit& unit : assembly.units()) {
    if (!unit.is_supply && !unit.is_object()) words.merge(outline_of(unit.source).words);
  }
  SourceEvidence& evidence = subject.evidence;
  evidence.speaks_of_alignment = std::ranges::any_of(words, [](const std::string& word) {
    return has_part(word, {"align", "round"});
  });
  evidence.has_lock = has_lock(imports);
  const bool has_atomic = imports_any(imports, {"__tsan_atomic", "__atomic_"});
  const bool may_hide_a_lock = imports.contains("syscall") || !assembly.hooks().empty() ||
                               words.contains("asm") || words.contains("__asm__");
  // A thread-local variable may be no more than a counter, so it takes some synchronisation too.
  const bool has_own_data = imports_any(imports, {"__tls_get_addr", "pthread_getspecific"});
  Contract& contract = subject.contract;
  const bool is_for_threads =
      evidence.has_lock ||
      (contract.replaces_malloc && (has_atomic || (has_own_data && may_hide_a_lock)));
  // Code with 4-byte pointers cannot reach its thread-local data.
  contract.threaded.guess(is_for_threads && contract.pointer_bits == 64);
  if (contract.threaded.is_guessed() && !evidence.has_lock && !has_atomic && !may_hide_a_lock)
    subject.notes.emplace_back(
        "it has no lock and no atomic, so it is not for threads; --set threads=true tries them");
}

void weigh_checker(const Interface& interface, const Settings& settings, Subject& subject) {
  const Binding* checker = interface.find(Job::kCheck);
  if (checker != nullptr && !settings.text("check"))
    subject.evidence.guessed_checker = checker->function.name;
}

}  // namespace heapwright
