#include <fmt/format.h>

#include <algorithm>

#include "subjects/lab/headers.hpp"
#include "subjects/load_target.hpp"
#include "subjects/port/missing_port.hpp"
#include "subjects/shape_choice.hpp"
#include "subjects/shape_loader.hpp"
#include "subjects/source_description.hpp"
#include "subjects/source_loader.hpp"
#include "subjects/source_start.hpp"
#include "subjects/source_terms.hpp"
#include "subjects/trial.hpp"
#include "subjects/widening.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

using Style = Interface::Style;

// Whether programs could have it in place of libc's.
bool is_a_replacement(const Interface& interface, unsigned pointer_bits) {
  const Binding& malloc = interface.bindings.at(Job::kMalloc);
  const Binding* init = interface.find(Job::kInit);
  const bool needs_init =
      init != nullptr && (init->function.name == "mm_init" || !init->arguments.empty());
  return interface.style == Style::kLibc && !needs_init && pointer_bits == 64 &&
         malloc.arguments.size() == 1 &&
         malloc.function.parameters.front().type.bytes == sizeof(std::size_t);
}

// The worker has a malloc of its own.
Words renames_for(const Interface& interface, const Unit& unit) {
  const Function* taken = unit.find("mm_malloc");
  const Binding* init = interface.find(Job::kInit);
  const bool is_lab = init != nullptr && init->function.name == "mm_init" &&
                      (taken == nullptr || !taken->is_defined);
  Words flags;
  for (const char* name : kRenamedFunctions)
    flags.push_back(fmt::format("-D{0}={1}{0}", name, is_lab ? "mm_" : kRenamedPrefix));
  return flags;
}

Interface prefixed_in(const Unit& unit, const std::string& prefix) {
  Interface interface;
  for (const Job job : {Job::kMalloc, Job::kFree, Job::kRealloc, Job::kCalloc, Job::kMemalign}) {
    if (const Function* function = unit.find(prefix + std::string(name_of(job))))
      interface.bindings[job].function = *function;
  }
  return interface;
}

class Attempts {
 public:
  Attempts(const Subject& blank, Project& project, Toolchain toolchain)
      : blank_(blank), project_(project), toolchain_(std::move(toolchain)) {}

  Subject load() {
    const unsigned bits = project_.pointer_bits.value_or(64);
    try {
      return load_with(bits);
    } catch (const InputError&) {
      const std::string reason = bits == 32 ? why_no_narrow_pointers(toolchain_) : "";
      if (reason.empty()) throw;
      Loaded wide = load_from(assemble(64, {}));
      widen(wide.subject, reason);
      return described(wide.loader->reading(), wide.subject);
    }
  }

 private:
  struct Loaded {
    std::shared_ptr<SourceLoader> loader;
    Subject subject;
  };

  Subject load_with(unsigned bits) {
    Assembly assembly = assemble(bits, {});
    if (!blank_.options.prefix.empty())
      return load_malloc_source(blank_, assembly,
                                prefixed_in(assembly.units().front(), blank_.options.prefix),
                                project_.settings);
    if (is_adapter_of_a_shape(assembly.units().front()))
      return load_shape(blank_, project_, assembly, std::nullopt);
    if (std::optional<ShapeReading> shape = shape_in(assembly, project_.settings, blank_.options))
      return load_shape(blank_, project_, assembly, std::move(shape));
    const Interface interface = interface_in(assembly);
    if (is_a_replacement(interface, bits)) {
      Subject library = load_malloc_source(blank_, assembly, interface, project_.settings);
      return library.contract.is_bounded ? on_its_array(library, assembly).value_or(library)
                                         : library;
    }

    Loaded best = load_from(assembly);
    if (bits == 32 && best.loader->uses_cxx_library()) {
      best = load_from(assemble(64, {}));
      move_heap_low(best.subject.contract);
      best.subject.caveats.emplace_back("the C++ library rules out 4-byte pointers");
    } else if (bits == 64 && project_.build_files.file.empty() && best.loader->may_move_heap()) {
      fit_by_trial(best);
    }
    require_a_start(best.loader->reading(), best.subject);
    return described(best.loader->reading(), best.subject);
  }

  // A malloc that lives on a static array shows more of its faults with that array between guards,
  // as long as none of its functions is then left out. C's terms still hold.
  std::optional<Subject> on_its_array(const Subject& library, const Assembly& assembly) try {
    Subject blank = blank_;
    blank.contract.follow_c_standard();
    blank.contract.replaces_malloc = blank.contract.survives_fork = {false};
    Loaded loaded = Attempts(blank, project_, toolchain_).load_from(assembly);
    for (std::size_t index = 0; index < kOps.size(); ++index) {
      const auto op = static_cast<Op>(index);
      if (requests_memory({op}) && library.contract.ops.has(op) &&
          !loaded.subject.contract.ops.has(op))
        return std::nullopt;
    }
    if (!loaded.subject.linkage.has_static_heap) return std::nullopt;
    loaded.subject.notes = library.notes;
    return described(loaded.loader->reading(), loaded.subject);
  } catch (const InputError&) {
    return std::nullopt;
  }

  void widen(Subject& subject, const std::string& reason) {
    if (!blank_.options.heap_address) move_heap_low(subject.contract);
    make_allowance_for_widening(subject, assemble(64, {}).units().front().text, reason);
  }

  Assembly assemble(unsigned bits, const Words& renames) {
    Assembly assembly(project_, Compiler(toolchain_, project_.flags, bits, blank_.scratch),
                      renames);
    const Function* malloc = assembly.units().front().find("mm_malloc");
    const bool clashes =
        malloc != nullptr && malloc->is_defined && !malloc->is_static &&
        (malloc->parameters.size() != 1 ||
         malloc->parameters[0].type.spelling != (bits == 64 ? "unsigned long" : "unsigned int"));
    if (clashes && std::count(project_.flags.begin(), project_.flags.end(), kOtherTypesFlag) == 0) {
      project_.flags.emplace_back(kOtherTypesFlag);
      return assemble(bits, renames);
    }
    assembly.add_relatives();
    return assembly;
  }

  Interface interface_in(const Assembly& assembly) const {
    // In a file that is cut short or garbled the functions are hidden, and the compiler says why.
    const auto compile_it = [&] { SourceBuild(assembly.compiler(), {assembly.units()}).imports(); };
    std::optional<Interface> interface;
    try {
      interface = find_interface(assembly.units(), project_.settings);
    } catch (const InputError&) {
      compile_it();
      throw;
    }
    if (interface &&
        (interface->style != Style::kAdapter || interface->find(Job::kInit) != nullptr))
      return *interface;
    compile_it();
    throw InputError(
        printable(project_.source().string()) +
        (interface ? ": an adapter defines heapwright_init, heapwright_malloc and heapwright_free"
                   : " defines nothing that looks like a malloc and a free; name them with --set "
                     "malloc=NAME --set free=NAME, or write an adapter against "
                     "heapwright/adapter.h"));
  }

  Loaded load_from(const Assembly& assembly) {
    const Interface interface = interface_in(assembly);
    if (interface.style == Style::kLibc && assembly.renames().empty())
      return load_from(assemble(assembly.compiler().pointer_bits(),
                                renames_for(interface, assembly.units().front())));
    Loaded loaded = load_from(assembly, interface);
    const Binding* init = interface.find(Job::kInit);
    if (init == nullptr || !init->policy || grants_a_block(loaded.subject)) return loaded;
    // Its policies may be numbered from 1.
    Interface other = interface;
    other.bindings.at(Job::kInit).arguments[*init->policy] = "1";
    Loaded second = load_from(assembly, other);
    return grants_a_block(second.subject) ? second : loaded;
  }

  static bool grants_a_block(const Subject& subject) {
    const Outcome outcome = outcome_of_one_request(subject);
    return outcome.failure ? outcome.failure->kind == Kind::kMisaligned : outcome.granted > 0;
  }

  Loaded load_from(const Assembly& assembly, const Interface& interface) {
    const auto with_own =
        std::make_shared<SourceLoader>(blank_, project_, assembly, interface, true);
    try {
      return {with_own, with_own->load()};
    } catch (const InputError&) {
      if (!with_own->has_replaceable_memlib()) throw;
    }
    const auto with_ours =
        std::make_shared<SourceLoader>(blank_, project_, assembly, interface, false);
    Subject subject = with_ours->load();
    subject.caveats.emplace_back("a usual memlib stands in for its own, which does not work here");
    return {with_ours, subject};
  }

  // With no Makefile to say so, an allocator that only works as 32-bit code is taken to be that.
  void fit_by_trial(Loaded& best) {
    std::size_t fewest_failures = failures_in_trial(best.subject);
    const auto consider = [&](Loaded other, const char* why) {
      const std::size_t failures = failures_in_trial(other.subject);
      if (failures >= fewest_failures) return;
      // Code for 8-byte pointers can get through a trial with 4 if the dirty memory happens to suit
      // it.
      if (!serves_one_block(other.subject) && serves_one_block(best.subject)) return;
      fewest_failures = failures;
      best = std::move(other);
      best.subject.caveats.emplace_back(why);
    };
    if (fewest_failures > 0 && !blank_.options.heap_address) {
      Loaded low = best;
      move_heap_low(low.subject.contract);
      consider(low, "it fails at once with a heap above 4 GiB");
    }
    if (fewest_failures == 0 || project_.pointer_bits || !best.loader->may_assume_32_bits() ||
        best.loader->uses_cxx_library())
      return;
    if (const std::string lack = why_no_narrow_pointers(toolchain_); !lack.empty()) {
      Subject wide = best.subject;
      return widen(wide, lack);  // it throws if the width may be why
    }
    try {
      consider(load_from(assemble(32, {})), "it fails at once with 8-byte pointers");
    } catch (const BuildError&) {
      // It stays as 64-bit code.
    }
  }

  const Subject& blank_;
  Project& project_;
  Toolchain toolchain_;
};

// A header may count on what its users include before it.
void include_usual_headers(Project& project) {
  const Words of_c{"stdbool.h", "stddef.h", "stdint.h"};
  const Words of_cxx{"cassert", "cstddef", "cstdint", "cstdlib",     "cstring",
                     "limits",  "memory",  "new",     "type_traits", "utility"};
  for (const std::string& header : is_cxx_file(project.source()) ? of_cxx : of_c) {
    if (std::ranges::count(project.flags, header) == 0)
      project.flags = project.flags + Words{"-include", header};
  }
}

std::string unread_parts_of(const Project& project) {
  constexpr std::size_t kMostNamed = 4;
  constexpr std::size_t kLongestPart = 80;
  Words parts = project.build_files.compilation_of(project.source()).unread;
  if (parts.empty()) return "";
  if (parts.size() > kMostNamed) {
    parts[kMostNamed] = fmt::format("and {} more", parts.size() - kMostNamed);
    parts.resize(kMostNamed + 1);
  }
  for (std::string& part : parts)
    if (part.size() > kLongestPart) part = part.substr(0, kLongestPart) + "...";
  return printable(
      fmt::format("its flags may differ from those of {}, of which this was not followed: {}",
                  project.build_files.file.filename().string(), fmt::join(parts, ", ")));
}

}  // namespace

Subject load_source(const Subject& blank) {
  Project project = open_project(blank.options);
  const std::string unread = unread_parts_of(project);
  std::string first_complaint;
  std::vector<Toolchain> toolchains = Toolchain::installed();
  if (blank.options.as_in_the_lab) std::reverse(toolchains.begin(), toolchains.end());
  for (const Toolchain& toolchain : toolchains) {
    // Labs are written for the old meaning of `inline`, and newer sources for that of C99. Newer
    // C++ may call the sized operator delete.
    for (const bool is_newer : {false, true}) {
      for (const char* each : {kC99InlineFlag, kSizedDeleteFlag}) std::erase(project.flags, each);
      if (is_newer) project.flags.emplace_back(kC99InlineFlag);
      if (is_newer && is_cxx_file(project.source())) project.flags.emplace_back(kSizedDeleteFlag);
      if (is_newer && is_header_file(project.source())) include_usual_headers(project);
      try {
        Subject subject = Attempts(blank, project, toolchain).load();
        subject.accepted = project.settings.list("accept");
        if (!unread.empty()) subject.caveats.push_back(unread);
        if (!unread.empty()) subject.description += "; " + unread;
        return subject;
      } catch (const BuildError& error) {
        if (first_complaint.empty()) first_complaint = error.what();
      }
    }
  }
  if (!BuildError(first_complaint).missing_header().empty()) {
    if (MissingPort port = survey_port(project, blank.scratch); !port.headers.empty())
      throw MissingPortError(std::move(port));
  }
  for (const std::string& reason :
       {unread, project.home.limit_reached(), project.repository.limit_reached()})
    if (!reason.empty() && !first_complaint.ends_with(reason)) first_complaint += "\n" + reason;
  throw InputError(
      fmt::format("{} does not build:{}", printable(project.source().string()), first_complaint));
}

}  // namespace heapwright
