#include "subjects/source_build.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <atomic>
#include <cctype>
#include <utility>

#include "fuzz/experiments/sites.hpp"
#include "support/compilers.hpp"
#include "support/installation.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr std::size_t kMaxMessageLines = 60;

std::string response_file(const char* name) {
  return "@" + installed_part(fs::path("flags") / name).string();
}

Words flags_for(Flavour flavour, const Toolchain& toolchain) {
  if (flavour == Flavour::kPlain) return {"-O2"};
  // With any optimisation, gcc does not report a store to a word that it has just reported a load
  // of.
  Words flags{toolchain.is_clang ? "-O1" : "-O0", "-fno-inline", "-gdwarf-4",
              response_file(toolchain.is_clang ? "watch-clang" : "watch-gcc")};
  if (flavour == Flavour::kWrapping) flags.push_back(response_file("wrap-clang"));
  return flags;
}

// Text that a compiler quotes from the source is as foreign as the source.
std::string shortened(std::string_view output) {
  std::string message;
  for (std::size_t count = 0; !output.empty(); ++count) {
    if (count == kMaxMessageLines) return message + "\n...";
    std::string line(take_line(output));
    std::replace(line.begin(), line.end(), '\t', ' ');
    message += "\n" + printable(line);
  }
  return message;
}

// Makes x32 assembly fit for a 64-bit program. The loader reads 8-byte entries from the tables of
// constructors. Debug sections with 4-byte addresses are dropped: the assembler writes its own.
std::string widened(std::string_view assembly) {
  std::string text;
  std::string_view section;
  while (!assembly.empty()) {
    const std::string_view line = take_line(assembly);
    const std::vector<std::string_view> words = split_words(line);
    const std::string_view directive = words.empty() ? "" : words.front();
    if (directive == ".text" || directive == ".data" || directive == ".bss") section = directive;
    if (directive == ".section" && words.size() > 1) section = words[1];
    if (section.starts_with(".debug") && directive != ".file") continue;
    const bool is_constructor = directive == ".long" && (section.starts_with(".init_array") ||
                                                         section.starts_with(".fini_array"));
    text += is_constructor ? fmt::format(".p2align 3; .quad {}\n", words.back())
                           : fmt::format("{}\n", line);
  }
  return text;
}

// "_Z8mem_sbrki" is mem_sbrk, from a C header that a C++ source included as it was.
std::string memlib_name_in(const std::string& symbol) {
  if (!symbol.starts_with("_Z") || std::isdigit(static_cast<unsigned char>(symbol[2])) == 0)
    return "";
  std::size_t digits = 0;
  const std::size_t length = std::stoul(symbol.substr(2), &digits);
  const std::string name = symbol.substr(2 + digits, length);
  return name.starts_with("mem_") || name.starts_with("mm_") ? name : "";
}

}  // namespace

bool is_cxx_file(const fs::path& path) {
  const std::string extension = lower_case(path.extension().string());
  return extension == ".cpp" || extension == ".cc" || extension == ".cxx" || extension == ".c++";
}

bool is_source_file(const fs::path& path) {
  return lower_case(path.extension().string()) == ".c" || is_cxx_file(path);
}

std::vector<Toolchain> Toolchain::installed() {
  std::vector<Toolchain> found{{find_clang(false), find_clang(true), true},
                               {find_program({"gcc", "cc"}), find_program({"g++", "c++"}), false}};
  std::erase_if(found, [](const Toolchain& toolchain) { return toolchain.c.empty(); });
  if (found.empty())
    throw InputError("checking a source needs clang or gcc, and neither is on the PATH");
  return found;
}

SourceBuild::SourceBuild(BuildPlan plan, std::shared_ptr<ScratchFolder> scratch)
    : plan_(std::move(plan)), scratch_(std::move(scratch)) {
  static std::atomic<unsigned> builds = 0;
  folder_ = scratch_->path() / fmt::format("build-{}", ++builds);
  make_folder(folder_);
  for (const fs::path& source : std::exchange(plan_.sources, {})) add_source(source);
}

void SourceBuild::add_source(const fs::path& source) {
  const fs::path output = folder_ / "preprocessed";
  // A name that starts with a dash or an at sign would be taken for options.
  const bool is_ambiguous = source.string().starts_with('-') || source.string().starts_with('@');
  run_or_throw(compiler_for(source) + plan_.flags +
               Words{"-E", "-dD", "-x", is_cxx_file(source) ? "c++" : "c",
                     is_ambiguous ? "." / source : source, "-o", output});
  scans_.push_back(scan_source(read_file(output)));
  plan_.sources.push_back(source);
  objects_.clear();
}

Words SourceBuild::compiler_for(const fs::path& source) const {
  Words command{plan_.toolchain.c, "-w", "-fno-strict-aliasing", "-fno-stack-protector",
                "-U_FORTIFY_SOURCE"};
  if (is_cxx_file(source)) {
    command.insert(command.end(), {"-std=gnu++20", "-fpermissive"});
  } else {
    command = command + lenient_c_flags();
  }
  if (plan_.pointer_bits == 32) command.emplace_back("-mx32");
  return command;
}

ProgramResult SourceBuild::run(const Words& command) const {
  return run_program(command, {"TMPDIR=" + folder_.string(), "LC_ALL=C"});
}

void SourceBuild::run_or_throw(const Words& command) const {
  const ProgramResult result = run(command);
  if (!result.succeeded) throw BuildError(shortened(result.output));
}

fs::path SourceBuild::compile(std::size_t source, const Words& flags, std::string_view suffix) {
  const fs::path& original = plan_.sources[source];
  const fs::path unit =
      folder_ / fmt::format("unit-{}.{}", source, is_cxx_file(original) ? "ii" : "i");
  fs::path object = folder_ / fmt::format("unit-{}-{}.o", source, suffix);
  write_file(unit, scans_[source].text);
  if (plan_.pointer_bits == 64) {
    run_or_throw(compiler_for(original) + flags + Words{"-c", unit, "-o", object});
    return object;
  }
  // Code for the x32 ABI is 64-bit code with 4-byte pointers, so it can join a 64-bit program.
  const fs::path assembly = fs::path(object).replace_extension("s");
  run_or_throw(
      compiler_for(original) + flags +
      Words{plan_.toolchain.is_clang ? "-fno-integrated-as" : "-w", "-S", unit, "-o", assembly});
  write_file(assembly, widened(read_file(assembly)));
  run_or_throw({"as", "--64", assembly, "-o", object});
  return object;
}

fs::path SourceBuild::compile_traced() {
  const Words common{plan_.pointer_bits == 32 ? "-fno-pic" : "-fPIE", "-O0"};
  const fs::path whole = folder_ / "traced.bc";
  Words instrument{installed_part("heapwright-instrument"), whole, folder_ / kSiteTableFile};
  for (std::size_t source = 0; source < scans_.size(); ++source) {
    const fs::path unit = folder_ / fmt::format("unit-{}.{}", source,
                                                is_cxx_file(plan_.sources[source]) ? "ii" : "i");
    instrument.push_back(fs::path(unit).replace_extension("bc"));
    run_or_throw(compiler_for(plan_.sources[source]) + common +
                 Words{"-gline-tables-only", "-fno-discard-value-names", "-emit-llvm", "-c", unit,
                       "-o", instrument.back()});
  }
  run_or_throw(instrument);
  fs::path object = folder_ / "traced.o";
  if (plan_.pointer_bits == 64) {
    run_or_throw(compiler_for(whole) + common + Words{"-c", whole, "-o", object});
    return object;
  }
  const fs::path assembly = folder_ / "traced.s";
  run_or_throw(compiler_for(whole) + common +
               Words{"-fno-integrated-as", "-S", whole, "-o", assembly});
  write_file(assembly, widened(read_file(assembly)));
  run_or_throw({"as", "--64", assembly, "-o", object});
  return object;
}

const Words& SourceBuild::objects(Flavour flavour) {
  if (objects_.contains(flavour)) return objects_[flavour];
  if (flavour == Flavour::kTraced) return objects_[flavour] = {compile_traced()};
  Words compiled;
  const Words flags =
      flags_for(flavour, plan_.toolchain) + Words{plan_.pointer_bits == 32 ? "-fno-pic" : "-fPIE"};
  for (std::size_t source = 0; source < scans_.size(); ++source) {
    compiled.push_back(compile(source, flags, std::to_string(static_cast<int>(flavour))));
  }
  return objects_[flavour] = compiled;
}

std::set<std::string> SourceBuild::imports() {
  const std::scoped_lock lock(mutex_);
  const ProgramResult listing =
      run(Words{"nm", "--portability", "--extern-only"} + objects(Flavour::kWatched));
  std::set<std::string> used;
  std::set<std::string> defined;
  for (std::string_view rest = listing.output; !rest.empty();) {
    const std::vector<std::string_view> words = split_words(take_line(rest));
    if (words.size() >= 2 && words[1].size() == 1)
      (words[1] == "U" ? used : defined).emplace(words[0]);
  }
  std::erase_if(used, [&](const std::string& symbol) { return defined.contains(symbol); });
  return used;
}

Words SourceBuild::linker() const {
  const bool needs_cxx = std::any_of(plan_.sources.begin(), plan_.sources.end(), is_cxx_file);
  // clang takes as long to start as to compile a lab's source, so gcc drives the linker if it can.
  const Toolchain driver = Toolchain::installed().back();
  Words command{needs_cxx && !driver.cxx.empty()            ? driver.cxx
                : !needs_cxx || plan_.toolchain.cxx.empty() ? driver.c
                                                            : plan_.toolchain.cxx};
  // The default linker spends longer on the worker's libraries than the compiler on the source.
  if (!find_program({"ld.gold"}).empty()) command.emplace_back("-fuse-ld=gold");
  return command;
}

fs::path SourceBuild::program(Flavour flavour) {
  const std::scoped_lock lock(mutex_);
  if (programs_.contains(flavour)) return programs_[flavour];
  if (flavour >= Flavour::kWrapping && !plan_.toolchain.is_clang) return {};
  const Words& inputs = objects(flavour);
  if (std::any_of(plan_.sources.begin(), plan_.sources.end(), is_cxx_file)) {
    for (const std::string& symbol : imports()) {
      const std::string name = memlib_name_in(symbol);
      for (const std::string& object : name.empty() ? Words{} : inputs) {
        run_or_throw({"objcopy", "--redefine-sym", fmt::format("{}={}", symbol, name), object});
      }
    }
  }
  const fs::path library = installed_part("libheapwright-worker.so");
  const fs::path output = folder_ / fmt::format("worker-{}", static_cast<int>(flavour));
  Words command = linker() + inputs +
                  Words{installed_part("liblinked-main.a"),
                        library,
                        "-Xlinker",
                        "-rpath",
                        "-Xlinker",
                        library.parent_path(),
                        "-lm",
                        response_file("link"),
                        "-o",
                        output};
  if (flavour != Flavour::kPlain) command.push_back(response_file("link-watched"));
  run_or_throw(command);
  return programs_[flavour] = output;
}

fs::path SourceBuild::shared_library() {
  Words command = linker();
  for (std::size_t source = 0; source < scans_.size(); ++source) {
    command.push_back(
        compile(source, {"-O1", "-fno-inline", "-fno-builtin", "-gdwarf-4", "-fPIC"}, "shared"));
  }
  fs::path output = folder_ / "allocator.so";
  run_or_throw(command + Words{"-shared", "-Wl,--no-undefined", "-lm", "-o", output});
  return output;
}

void attach_build(Subject& subject, const std::shared_ptr<SourceBuild>& build,
                  const std::string& prefix) {
  const BuildPlan& plan = build->plan();
  subject.program = [build](Flavour flavour) { return build->program(flavour); };
  subject.entry_line = [build, prefix](Op op) {
    // Memory that is lost is memory that free did not make usable again.
    const Function* function =
        build->scan().find(prefix + std::string(info(op == Op::kRepeat ? Op::kFree : op).function));
    return function != nullptr ? function->place : "";
  };
  for (std::size_t source = 0; source < plan.sources.size(); ++source) {
    for (const auto& [name, function] : build->scan(source).functions) {
      if (function.is_accessor) subject.accessors.insert(name);
    }
  }
  subject.linkage.prefix = prefix;
  if (build->scan().find(prefix + "usable_size") != nullptr)
    subject.linkage.usable_size = prefix + "usable_size";
  subject.linkage.sources = {plan.sources.begin(), plan.sources.end()};
  const bool has_cxx = std::any_of(plan.sources.begin(), plan.sources.end(), is_cxx_file);
  // A fault that rests on undefined behaviour may show with one compiler alone.
  const fs::path& compiler =
      has_cxx && !plan.toolchain.cxx.empty() ? plan.toolchain.cxx : plan.toolchain.c;
  subject.linkage.compiler = compiler.filename();
  const Words semantics = has_cxx ? Words{"-std=gnu++20", "-fpermissive"} : lenient_c_flags();
  subject.linkage.flags = semantics + plan.flags;
}

}  // namespace heapwright
