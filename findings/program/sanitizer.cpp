// The program of a latent fault, which does no harm by itself and so runs under ThreadSanitizer.
#include <fmt/core.h>

#include "findings/program/plan.hpp"
#include "runtime/loading/standard_functions.hpp"
#include "subjects/subject/compiler.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

Words sanitizer_flags(const ProgramPlan& plan) {
  Words flags{"-O1", "-fsanitize=thread"};
  if (contains(plan.calls, Op::kPause)) flags.emplace_back("-fsanitize-coverage=trace-pc");
  return flags;
}

// The sanitizer has to be libc's malloc, so the library is opened beside it.
std::string with_opened_library(const ProgramPlan& plan, const fs::path& path) {
  const Linkage& linkage = plan.linkage;
  const std::string program =
      fs::path(path.has_parent_path() ? path : "." / path).replace_extension();
  const std::string library = linkage.sources.empty() ? linkage.preload : program + ".so";
  const Words common = sanitizer_flags(plan) + Words{"-g", "-w", "-fno-builtin", "-pthread"};
  const bool is_cxx = std::ranges::any_of(linkage.sources, is_cxx_file);
  std::string steps;
  if (!linkage.sources.empty()) {
    steps = command_line(
                Words{linkage.compiler} + common +
                Words{"-shared", "-fPIC", "-Wl,-Bsymbolic", is_cxx ? "-std=gnu++20" : "-fcommon"} +
                linkage.flags + linkage.sources + Words{"-lm", "-o", library}) +
            " && ";
  }
  // The sanitizer looks the C++ library's functions up as it starts.
  const Words compiler = plan.has_new ? Words{"c++", "-std=gnu++17", "-fsized-deallocation"}
                         : is_cxx     ? Words{"cc", "-Wl,--no-as-needed", "-lstdc++"}
                                      : Words{"cc"};
  return fmt::format("{}{} && GLIBC_TUNABLES=glibc.rtld.optional_static_tls=1048576 LIBRARY={} {}",
                     steps,
                     command_line(compiler + common +
                                  Words{"-rdynamic", "-D_GNU_SOURCE", path, "-ldl", "-o", program}),
                     shell_word(library), shell_word(program));
}

// As for any other finding, but with the sanitizer where a pause would ask for heapwright-cc.
std::string with_linked_sources(const ProgramPlan& plan, const fs::path& path) {
  Finding unpaused = plan.finding;
  std::erase_if(unpaused.calls, [](const Call& call) { return call.op == Op::kPause; });
  Linkage linkage = plan.linkage;
  linkage.flags = linkage.flags + sanitizer_flags(plan);
  for (auto& [source, compiler] : linkage.other_compilers)
    compiler = compiler + sanitizer_flags(plan);
  return build_command({unpaused, plan.contract, linkage}, path);
}

}  // namespace

TemplateValues sanitizer_values(const ProgramPlan& plan, const fs::path& path) {
  std::string own_functions;
  for (const std::string& function : block_functions(""))
    own_functions += fmt::format("#define {0} HW_OWN({0})\n", function);
  const auto build = plan.contract.replaces_malloc ? with_opened_library : with_linked_sources;
  return {{"sanitized", true},
          {"schedule", false},
          {"instrumented", false},
          {"prebuilt", plan.contract.replaces_malloc && plan.linkage.sources.empty()},
          {"BUILD", printable(build(plan, path))},
          // The sanitizer keeps the usual place for itself.
          {"HEAP_ADDRESS", fmt::format("{:#x}", kLowHeapAddress)},
          {"OWN_FUNCTIONS", own_functions},
          {"LINES_ALONE", std::ranges::find_if(plan.calls, is_switch) - plan.calls.begin()}};
}

}  // namespace heapwright
