#include <fmt/core.h>

#include "findings/program/plan.hpp"
#include "runtime/loading/standard_functions.hpp"
#include "subjects/subject/compiler.hpp"
#include "support/installation.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

// A pause is counted in steps, which only code from heapwright-cc reports.
Words compiler_of(const ProgramPlan& plan, Words command, bool is_cxx) {
  if (contains(plan.calls, Op::kPause)) {
    const std::string choice = (is_cxx ? "HEAPWRIGHT_CXX=" : "HEAPWRIGHT_CC=") + command.front();
    command.front() =
        installed_part(is_cxx ? "../../bin/heapwright-c++" : "../../bin/heapwright-cc")
            .lexically_normal();
    command = (plan.contract.replaces_malloc ? Words{"env"} : Words{"env", choice}) + command;
  }
  command = command + Words{"-g", "-w", "-fno-builtin"};
  if (plan.contract.threaded) command.emplace_back("-pthread");
  if (plan.contract.pointer_bits == 32) command.emplace_back("-m32");
  if (plan.needs_sanitizer) command.emplace_back("-fsanitize=address");
  if (plan.failure.kind == Kind::kUndefined)
    command = command + Words{"-fsanitize=bounds,shift-exponent", "-fno-sanitize-recover=all"};
  return command;
}

Words renames_to(const std::string& prefix) {
  Words flags;
  for (const std::string& function : block_functions("")) {
    if (!prefix.empty()) flags.push_back(fmt::format("-D{0}={1}{0}", function, prefix));
  }
  return flags;
}

// A malloc is a shared object, so that libc and the program's threads use it as any program's do.
std::string with_library(const ProgramPlan& plan, const fs::path& path, const std::string& program,
                         bool is_cxx) {
  const Linkage& linkage = plan.linkage;
  const std::string library = linkage.sources.empty() ? linkage.preload : program + ".so";
  const bool is_soname = library.find('/') == std::string::npos;
  // The sanitizer has a malloc of its own, and the allocator's has to keep out of its way.
  const Words renames = renames_to(plan.needs_sanitizer && linkage.prefix.empty() ? "its_" : "");

  Words link = plan.has_new ? Words{"c++", "-std=gnu++17", "-fsized-deallocation"} : Words{"cc"};
  link = link + Words{"-g", "-w", "-fno-builtin", "-pthread", "-rdynamic", "-D_GNU_SOURCE"} +
         renames + renames_to(linkage.prefix) + Words{path, "-o", program};
  if (plan.needs_sanitizer) link.emplace_back("-fsanitize=address");
  // A shared object from clang leaves the sanitizer's runtime to the program.
  if (plan.failure.kind == Kind::kUndefined) link.emplace_back("-fsanitize=bounds");
  if (!library.empty()) link.push_back(is_soname ? "-l:" + library : library);
  const std::string steps = command_line(link) + " && ";
  // The loader finds a library that is linked by its path, unless it has a soname of its own.
  if (linkage.sources.empty())
    return is_soname ? steps : steps + "LD_PRELOAD=" + shell_word(library) + " ";
  Words sources = linkage.sources;
  std::ranges::transform(sources, sources.begin(), as_operand);
  return command_line(compiler_of(plan, {linkage.compiler}, is_cxx) +
                      Words{"-shared", "-fPIC", is_cxx ? "-std=gnu++20" : "-fcommon"} + renames +
                      linkage.flags + sources + Words{"-lm", "-o", library}) +
         " && " + steps;
}

std::string with_sources(const ProgramPlan& plan, const fs::path& path, const std::string& program,
                         bool is_cxx) {
  const Linkage& linkage = plan.linkage;
  // Unused functions of the allocator may call parts of memlib that the program leaves out.
  const Words sections{"-ffunction-sections", "-Wl,--gc-sections"};
  const Words compiler = compiler_of(plan, {linkage.compiler}, is_cxx) + linkage.flags;
  std::string steps;
  // An archive has to follow the program that uses it.
  Words inputs{path};
  for (const std::string& source : linkage.sources) {
    const auto other = linkage.other_compilers.find(source);
    const bool is_other = other != linkage.other_compilers.end();
    if (plan.includes_source && source == linkage.sources.front()) {
      inputs.insert(inputs.begin(), {"-include", as_operand(source)});
    } else if (is_other || (plan.includes_source && is_source_file(source))) {
      // Beside the program, it would get the included source too, or the wrong language.
      inputs.push_back(fmt::format("{}-{}.o", program, inputs.size()));
      steps +=
          command_line((is_other ? compiler_of(plan, other->second, false) : compiler) +
                       Words{sections.front(), "-c", as_operand(source), "-o", inputs.back()}) +
          " && ";
    } else {
      inputs.push_back(as_operand(source));
    }
    // A course's object file may be from before position-independent programs.
    if (source.ends_with(".o")) inputs.emplace_back("-no-pie");
  }
  if (plan.places_array) {
    const std::string script = fmt::format(
        "SECTIONS {{ .hw_array ALIGN(4096) : SUBALIGN(1) {{ KEEP(*(.hw_pad)) *(.bss.{}) }} }} "
        "INSERT AFTER .bss",
        linkage.heap_array);
    steps += fmt::format("echo {} > {} && ", shell_word(script), shell_word(program + ".ld"));
    inputs = inputs + Words{"-fno-common", "-fdata-sections", "-T", program + ".ld"};
  }
  if (plan.counts_upstream)
    inputs.emplace_back(
        "-Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=free,--wrap=aligned_alloc,--wrap="
        "posix_memalign");
  if (!linkage.grower.empty()) inputs.push_back("-Wl,--wrap=" + linkage.grower);
  return steps + command_line(compiler + sections + inputs + Words{"-lm", "-o", program}) + " && ";
}

}  // namespace

std::string build_command(const ProgramPlan& plan, const fs::path& path) {
  const std::string program =
      as_operand(fs::path(path.has_parent_path() ? path : "." / path).replace_extension());
  const Words& sources = plan.linkage.sources;
  const bool is_cxx = std::ranges::any_of(sources, is_cxx_file);
  const auto build = plan.contract.replaces_malloc ? with_library : with_sources;
  return build(plan, as_operand(path), program, is_cxx) + shell_word(program);
}

}  // namespace heapwright
