#include "findings/scenarios/catalogue.hpp"

#include <fmt/format.h>

#include "support/input_error.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr std::array<Scenario, 8> kScenarios{{
    {.name = "fork-handler-order",
     .situation = "fork when a library's earlier handlers allocate under its own lock",
     .source = "fork-handler-order.c",
     .parts = Scenario::Parts::kLinkedLibrary,
     .kind = Kind::kCrash,
     .has_threads = true},
    {.name = "fork-beside-stdio",
     .situation = "fork while other threads are in getline and fflush(NULL)",
     .source = "fork-beside-stdio.c",
     .has_threads = true},
    {.name = "fork-in-signal-handler",
     .situation = "fork from a signal handler in a program with one thread",
     .source = "fork-in-signal-handler.c"},
    {.name = "replaced-new",
     .situation = "a program that replaces only the basic operator new and delete",
     .source = "replaced-new.cc"},
    {.name = "bad-alloc",
     .situation = "operator new with no memory left",
     .source = "bad-alloc.cc",
     .level = Level::kExhaustion,
     .binds_operator_new = true},
    {.name = "bad-alloc-in-plugin",
     .situation = "operator new with no memory left, in a C++ plugin of a C program",
     .source = "bad-alloc.cc",
     .parts = Scenario::Parts::kPlugin,
     .level = Level::kExhaustion,
     .binds_operator_new = true},
    {.name = "many-large-blocks",
     .situation = "many large blocks, with every other one freed",
     .source = "many-mappings.c",
     .level = Level::kExhaustion,
     .kind = Kind::kUnboundedGrowth,
     .takes_much_memory = true},
    {.name = "many-aligned-blocks",
     .situation = "many small blocks at a large alignment",
     .source = "many-mappings.c",
     .argument = "aligned",
     .level = Level::kExhaustion,
     .kind = Kind::kUnboundedGrowth,
     .needs = Op::kPosixMemalign,
     .takes_much_memory = true},
}};

}  // namespace

std::span<const Scenario> scenarios() { return kScenarios; }

const Scenario& scenario_named(std::string_view name) {
  Words names;
  for (const Scenario& scenario : kScenarios) {
    if (scenario.name == name) return scenario;
    names.emplace_back(scenario.name);
  }
  throw InputError(fmt::format("there is no scenario '{}'; there are: {}", printable(name),
                               fmt::join(names, ", ")));
}

std::string library_to_preload(const Subject& subject) {
  return subject.library.empty() ? subject.shared_library() : subject.library;
}

bool applies_to(const Scenario& scenario, const Subject& subject) {
  const Contract& contract = subject.contract;
  // "Replacing malloc" in glibc's manual asks for these two beside malloc and free.
  const bool can_be_preloaded = subject.shared_library && subject.options.prefix.empty() &&
                                contract.ops.has(Op::kCalloc) && contract.ops.has(Op::kRealloc);
  return can_be_preloaded && contract.ops.has(scenario.needs) &&
         (contract.threaded || !scenario.has_threads);
}

}  // namespace heapwright
