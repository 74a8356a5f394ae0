// Scenarios are small whole programs that run with a malloc preloaded. They cover what no sequence
// of calls can show: how it gets on with libc, the C++ runtime, the loader and the real kernel.
#pragma once

#include <span>
#include <string_view>

#include "checker/contract/failure.hpp"
#include "subjects/subject/subject.hpp"

namespace heapwright {

struct Scenario {
  // What its source is built into, beside the program.
  enum class Parts : std::uint8_t { kProgram, kLinkedLibrary, kPlugin };

  std::string_view name;
  std::string_view situation;  // "fork while other threads are in getline and fflush(NULL)"
  std::string_view source;     // in programs/
  Parts parts = Parts::kProgram;
  std::string_view argument{};
  Level level = Level::kCore;
  Kind kind = Kind::kBadResult;  // of a failure that the program reports itself
  Op needs = Op::kMalloc;        // a function of the target's own
  bool has_threads = false;
  bool takes_much_memory = false;
  // The C++ standard asks this of every operator new. No standard asks the rest of a malloc.
  bool binds_operator_new = false;
};

std::span<const Scenario> scenarios();

// Throws InputError, with the names that there are.
const Scenario& scenario_named(std::string_view name);

// The build that is searched, since that has lines. Throws BuildError.
std::string library_to_preload(const Subject& subject);

// Whether a program can have the target in place of libc's malloc, and it has what this one needs.
bool applies_to(const Scenario& scenario, const Subject& subject);

}  // namespace heapwright
