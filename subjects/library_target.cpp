// A real malloc, which takes the place of libc's: a shared library, or the source of one.
#include <fmt/format.h>

#include <algorithm>

#include "runtime/loading/standard_functions.hpp"
#include "subjects/guesses/guesses.hpp"
#include "subjects/interface/adapter_text.hpp"
#include "subjects/linkage.hpp"
#include "subjects/load_target.hpp"
#include "subjects/memory_model.hpp"
#include "subjects/source_build.hpp"
#include "subjects/source_evidence.hpp"
#include "subjects/stated_contract.hpp"
#include "subjects/subject/worker_client.hpp"
#include "support/installation.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

std::string description_of(const Subject& subject) {
  const char* threads = !subject.contract.threaded             ? "one thread"
                        : subject.contract.ops.has(Op::kPause) ? "with scheduled threads and fork"
                                                               : "with threads and fork";
  const bool is_instrumented = subject.contract.ops.has(Op::kPause) || !subject.branches.empty();
  return fmt::format("{} malloc library, {}-byte alignment, {}{}",
                     is_instrumented ? "an instrumented" : "a", subject.contract.alignment.value,
                     threads, subject.has_checker ? ", its own checker" : "");
}

void assume_a_real_malloc(Subject& subject) {
  Contract& contract = subject.contract;
  contract.follow_c_standard();
  contract.supplier.guess(Supplier::kSystem);
  contract.supply.maps = contract.supply.serves_constructors = true;
  contract.is_unlimited.guess(true);
  contract.largest_size.settle(UINT64_MAX, Basis::kStandard);
  subject.options.apply_to(contract);
  subject.linkage.prefix = subject.options.prefix;
  subject.environment = {fmt::format("{}={}", kPrefixVariable, subject.options.prefix)};
}

// C lets any request fail, but a malloc that is to serve every program has no such limits.
void hold_to_evidence(Subject& subject) {
  settle_memory_model(subject);
  subject.options.drop_in ? hold_to_standard(subject.contract) : settle_guesses(subject);
}

// Of the settings, only the terms of the contract can apply to what is built already.
void apply_stated_terms(Subject& subject) {
  Settings settings;
  for (const std::string& setting : subject.options.settings) {
    settings.read_flag(setting);
    bool is_a_term = false;
    for_each_term(subject.contract, [&](const std::string& name, const auto& /*term*/) {
      is_a_term = is_a_term || setting.starts_with(name + "=");
    });
    if (!is_a_term)
      throw InputError(printable(fmt::format("{} is not a source, so --set {} does not apply",
                                             subject.options.name, setting)));
  }
  apply_settings(settings, {}, subject.contract);
  subject.options.apply_to(subject.contract);
}

void link_checker(Subject& subject) {
  if (!subject.has_checker) return;
  // The label keeps the symbol's name in a program that is compiled as C++.
  subject.linkage.declarations = fmt::format("int {0}(void) __asm__(\"{0}\");\n", kCheckerSymbol);
  subject.linkage.checker_call = fmt::format("{}()", kCheckerSymbol);
}

// A function that needs one which the sources lack would get libc's, and mix the two heaps. It is
// left out, with a caveat, unless nothing would be left.
std::set<std::string> choose_entries(const Assembly& assembly, const std::string& prefix,
                                     Words& caveats) {
  std::set<std::string> missing = prefix.empty() ? block_functions("") : std::set<std::string>{};
  for (const Unit& unit : assembly.units()) {
    for (const std::string& symbol : unit.exports()) missing.erase(symbol);
  }
  std::set<std::string> entries;
  for_each_standard_function(prefix, [&](const std::string& symbol, auto... /*rest*/) {
    if (!means_what_its_name_says(assembly.units(), symbol)) return;
    const std::set<std::string> reached = reachable_from(assembly.units(), {symbol});
    const auto lacked =
        std::find_first_of(reached.begin(), reached.end(), missing.begin(), missing.end());
    if (lacked == reached.end() || missing.contains(symbol) || symbol == "malloc" ||
        symbol == "free") {
      entries.insert(symbol);
    } else {
      caveats.push_back(fmt::format("{} is left out, since it calls libc's {}", symbol, *lacked));
    }
  });
  return entries;
}

}  // namespace

Subject load_library(Subject subject, const std::string& library) {
  assume_a_real_malloc(subject);
  // Nothing of its inside is known.
  subject.contract.keeps_caches.guess(true);
  subject.contract.threaded.settle(true, Basis::kStandard);
  apply_stated_terms(subject);
  subject.library = library;
  subject.shared_library = [library] { return library; };
  subject.program = [](Flavour flavour) {
    return flavour <= Flavour::kPlain ? installed_part("library-worker") : fs::path();
  };
  describe(subject);
  link_checker(subject);
  hold_to_evidence(subject);
  subject.description = printable(
      fmt::format("{}", fmt::join(Words{description_of(subject)} + subject.caveats, "; ")));
  return subject;
}

Subject load_malloc_source(Subject subject, Assembly& assembly, const Interface& interface,
                           const Settings& settings) {
  const std::string prefix = subject.options.prefix;
  const Interface further{.bindings = {},
                          .further_calls = find_further_calls(assembly.units(), settings, nullptr)};
  assembly.complete(further.symbols(), true, block_functions(prefix));
  subject.uninstrumented = assembly.prebuilt_parts();
  std::vector<Unit> units = assembly.units();
  units.front().text += AdapterText(further, &units.front(), 0, 0).further_calls_alone(true);
  const std::set<std::string> entries = choose_entries(assembly, prefix, subject.caveats);
  subject.uncalled =
      unreached_exports(units, further.symbols() + Words(entries.begin(), entries.end()));
  assume_a_real_malloc(subject);
  Contract& contract = subject.contract;
  apply_settings(settings, interface, contract);
  subject.options.apply_to(contract);
  const auto build = std::make_shared<SourceBuild>(
      assembly.compiler(), BuildPlan{.units = units, .entries = entries, .counts_steps = true});
  const std::set<std::string> imports = build->imports();
  contract.supply.has_break = imports.contains("sbrk") || imports.contains("brk");
  weigh_source(assembly, imports, subject);
  subject.program = [build](Flavour flavour) { return build->program(flavour); };
  subject.shared_library = [build] { return build->shared_library(); };
  describe(subject);
  hold_to_evidence(subject);
  link_checker(subject);
  subject.description = printable(
      fmt::format("{}", fmt::join(Words{description_of(subject)} + subject.caveats, "; ")));
  attach_lines(subject, assembly.units(), interface);
  subject.linkage.declarations += AdapterText(further, nullptr, 0, 0).further_calls_alone(false);
  for (const Unit& unit : assembly.units()) {
    subject.linkage.sources.push_back(unit.source);
    if (is_cxx_file(unit.source)) subject.linkage.compiler = "c++";
  }
  subject.linkage.flags = assembly.compiler().flags();
  if (calls_libatomic(imports)) subject.linkage.flags.emplace_back(kLinkLibatomic);
  return subject;
}

}  // namespace heapwright
