#include "subjects/source_build.hpp"

#include <dlfcn.h>
#include <fmt/core.h>

#include <algorithm>
#include <future>
#include <utility>

#include "diagnosis/repairs/sites.hpp"
#include "runtime/loading/standard_functions.hpp"
#include "subjects/interface/memlib.hpp"
#include "subjects/interface/names.hpp"
#include "subjects/subject/worker_link.hpp"
#include "support/installation.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr std::size_t kMostCompilersAtOnce = 4;

}  // namespace

bool imports_any(const std::set<std::string>& imports,
                 std::initializer_list<std::string_view> prefixes) {
  return std::any_of(imports.begin(), imports.end(), [&](const std::string& symbol) {
    return std::any_of(prefixes.begin(), prefixes.end(),
                       [&](std::string_view prefix) { return symbol.starts_with(prefix); });
  });
}

bool has_lock(const std::set<std::string>& imports) {
  const auto is_exchange = [](const std::string& symbol) {
    return (symbol.starts_with("__tsan_atomic") || symbol.starts_with("__atomic_")) &&
           symbol.find("exchange") != std::string::npos;
  };
  return std::any_of(imports.begin(), imports.end(), is_exchange) ||
         imports_any(imports, {"pthread_mutex_unlock", "pthread_spin_unlock",
                               "pthread_rwlock_unlock", "mtx_unlock", "sem_post"});
}

bool calls_libatomic(const std::set<std::string>& imports) {
  return imports_any(imports, {"__atomic_"});
}

Words SourceBuild::flags_for(Flavour flavour) const {
  const bool is_clang = compiler_.toolchain().is_clang;
  // With builtins, the malloc and memset in a calloc would become a call of calloc.
  const Words of_a_malloc = plan_.entries.empty() ? Words{} : Words{"-fno-builtin", "-fPIC"};
  if (flavour == Flavour::kPlain) return of_a_malloc + Words{"-O2"};
  const Words dirt = is_clang ? Words{kDirtyLocalsFlag} : Words{};
  // gcc's driver passes on no -Wp flags for a source that is preprocessed already.
  const std::string checks =
      is_clang ? response_file("checks-clang") : "-fsanitize=bounds,shift-exponent";
  // An adapter would take in a copy of each function, and leave the original unreached.
  if (flavour == Flavour::kWatched && plan_.counts_steps)
    return dirt + Words{plan_.entries.empty() ? "-fno-inline" : "-fPIC",
                        "-O1",
                        "-gdwarf-4",
                        "-fno-builtin",
                        "-fno-optimize-sibling-calls",
                        checks,
                        response_file(is_clang ? "steps-clang" : "steps-gcc")};
  // With any optimisation, gcc does not report a store to a word that it has just reported a load
  // of.
  Words flags = of_a_malloc + dirt +
                Words{is_clang ? "-O1" : "-O0", "-fno-inline", "-gdwarf-4",
                      response_file(is_clang ? "watch-clang" : "watch-gcc")};
  if (flavour == Flavour::kWrapping) return flags + Words{response_file("wrap-clang")};
  flags.push_back(checks);
  if (is_clang && compiler_.pointer_bits() == 64) flags.push_back(response_file("atomics-clang"));
  return flags;
}

fs::path SourceBuild::text_file(const Unit& unit) const {
  fs::path file = compiler_.new_file(is_cxx_file(unit.source) ? ".ii" : ".i");
  write_file(file, unit.text);
  return file;
}

// It has no line table, so that a fault inside it is put down to the allocator's call.
fs::path SourceBuild::compile_supply(const Unit& unit) const {
  const fs::path input =
      unit.is_object() ? fs::path(as_operand(unit.source))
                       : compiler_.compile(text_file(unit),
                                           {"-O1", "-fno-builtin", "-fno-optimize-sibling-calls"});
  Words command{"objcopy", "--localize-symbol=main"};
  for (const char* name : {"exit", "abort", "__assert_fail", "memset"})
    command.push_back(fmt::format("--redefine-sym={0}=heapwright_memlib_{0}", name));
  for (const char* name : kMemlibAccessors)
    command.push_back(fmt::format("--localize-symbol={}", name));
  fs::path object = compiler_.new_file(".o");
  compiler_.run(command + Words{input, object});
  return object;
}

// The worker has a main and a malloc of its own, and needs all the rest of libc. So an allocator's
// namesakes of those get other names, in its definitions and its calls alike.
Words SourceBuild::renamings(const Words& objects) const {
  Words changes;
  Symbols symbols = compiler_.symbols_in(objects);
  std::set<std::string>& defined = symbols.defined;
  const std::set<std::string>& used = symbols.undefined;
  std::set<std::string> of_supply;
  for (const Unit& unit : plan_.units) {
    defined.merge(unit.exports());
    if (unit.is_supply) of_supply.merge(unit.exports());
  }
  for (const std::string& symbol : defined) {
    if (plan_.entries.contains(symbol)) {
      changes.push_back(fmt::format("--redefine-sym={0}={1}{0}", symbol, kLinkedPrefix));
    } else if (symbol == "main" ||
               (!of_supply.contains(symbol) && dlsym(RTLD_DEFAULT, symbol.c_str()) != nullptr)) {
      changes.push_back(fmt::format("--redefine-sym={0}=heapwright_namesake_{0}", symbol));
    }
  }
  // A C++ source may have included a C header as it was.
  for (const std::string& symbol : used) {
    const std::string name = name_in(symbol);
    const bool is_plain = symbol.starts_with(fmt::format("_Z{}{}", name.size(), name));
    if (is_plain && !defined.contains(symbol) &&
        (defined.contains(name) || is_usual_in_memlib(name)))
      changes.push_back(fmt::format("--redefine-sym={}={}", symbol, name));
  }
  return changes;
}

fs::path SourceBuild::compile_traced() const {
  const fs::path whole = compiler_.new_file(".bc");
  Words instrument{installed_part("heapwright-instrument"), whole,
                   compiler_.folder() / kSiteTableFile};
  for (const Unit& unit : plan_.units) {
    if (unit.is_supply) continue;
    instrument.push_back(compiler_.new_file(".bc"));
    compiler_.run(compiler_.command_for(unit.source) +
                  Words{compiler_.pointer_bits() == 32 ? "-fno-pic" : "-fPIE", "-O0",
                        kDirtyLocalsFlag, "-gline-tables-only", "-fno-discard-value-names",
                        "-Xclang", "-disable-llvm-passes", "-emit-llvm", "-c", text_file(unit),
                        "-o", instrument.back()});
  }
  compiler_.run(instrument);
  return compiler_.compile(whole, {"-O0"});
}

const Words& SourceBuild::objects(Flavour flavour) {
  if (objects_.contains(flavour)) return objects_[flavour];
  const Words flags = flags_for(flavour);
  const auto launch =
      plan_.units.size() <= kMostCompilersAtOnce ? std::launch::async : std::launch::deferred;
  std::vector<std::future<fs::path>> own;
  std::vector<std::future<fs::path>> supply;
  for (const Unit& unit : plan_.units) {
    if (unit.is_supply && !supply_)
      supply.push_back(std::async(launch, [&] { return compile_supply(unit); }));
    if (!unit.is_supply && flavour != Flavour::kTraced)
      own.push_back(std::async(launch, [&] { return compiler_.compile(text_file(unit), flags); }));
  }
  const auto results = [](std::vector<std::future<fs::path>>& jobs) {
    Words files;
    for (std::future<fs::path>& job : jobs) files.push_back(job.get());
    return files;
  };
  Words compiled = flavour == Flavour::kTraced ? Words{compile_traced()} : results(own);
  if (!supply_) supply_ = results(supply);
  if (flavour == Flavour::kWatched) with_own_names_ = compiled;
  if (const Words changes = renamings(compiled); !changes.empty()) {
    for (std::string& object : compiled) {
      const std::string original = std::exchange(object, compiler_.new_file(".o"));
      compiler_.run(Words{"objcopy"} + changes + Words{original, object});
    }
  }
  return objects_[flavour] = compiled;
}

std::set<std::string> SourceBuild::imports() {
  const std::scoped_lock lock(mutex_);
  return compiler_.symbols_in(objects(Flavour::kWatched)).undefined;
}

std::set<std::string> SourceBuild::imports_of_supply() {
  const std::scoped_lock lock(mutex_);
  objects(Flavour::kWatched);
  return compiler_.symbols_in(supply_.value_or(Words{})).undefined;
}

Words SourceBuild::stubs(const Words& objects) const {
  if (plan_.unreachable.empty() && plan_.hooks.empty()) return {};
  Words flags;
  for (const std::string& symbol : compiler_.symbols_in(objects).undefined) {
    if (plan_.hooks.contains(symbol))
      flags.push_back(fmt::format("-Wl,--defsym={}=heapwright_do_nothing", symbol));
    if (plan_.unreachable.contains(symbol))
      flags.push_back(fmt::format("-Wl,--defsym={}=0", symbol));
  }
  return flags;
}

Words SourceBuild::libatomic_for(const Words& objects) const {
  if (!calls_libatomic(compiler_.symbols_in(objects).undefined)) return {};
  return {response_file("link-atomics")};
}

fs::path SourceBuild::shared_library() {
  const std::scoped_lock lock(mutex_);
  if (!shared_library_.empty()) return shared_library_;
  objects(Flavour::kWatched);
  const fs::path output = compiler_.folder() / "malloc.so";
  compiler_.run(compiler_.linker(std::ranges::any_of(plan_.units, is_cxx_file, &Unit::source)) +
                with_own_names_ + supply_.value_or(Words{}) +
                Words{installed_part("libheapwright-callbacks.a"), "-shared", "-Wl,--as-needed",
                      "-lm", "-o", output} +
                libatomic_for(with_own_names_));
  return shared_library_ = output;
}

fs::path SourceBuild::program(Flavour flavour) {
  const std::scoped_lock lock(mutex_);
  if (programs_.contains(flavour)) return programs_[flavour];
  if (flavour >= Flavour::kWrapping && !compiler_.toolchain().is_clang) return {};
  Words inputs = objects(flavour);
  inputs = inputs + supply_.value_or(Words{});
  const fs::path output = compiler_.folder() / fmt::format("worker-{}", static_cast<int>(flavour));
  Words command = compiler_.linker(std::ranges::any_of(plan_.units, is_cxx_file, &Unit::source)) +
                  inputs + stubs(inputs) + worker_libraries() +
                  Words{"-lm", response_file("link"), "-o", output};
  command = command + libatomic_for(inputs);
  for (const std::string& symbol : plan_.wrapped) command.push_back("-Wl,--wrap=" + symbol);
  if (plan_.hides_strings) {
    const fs::path script = compiler_.new_file(".map");
    write_file(script, "{ local: _ZNSt7__cxx11*; };\n");
    command.insert(command.end(), {"-Xlinker", "--version-script=" + script.string()});
  }
  if (plan_.code_address != 0)
    command.push_back(fmt::format("-Wl,-Ttext-segment={:#x}", plan_.code_address));
  for (const std::string& symbol : plan_.entries)
    command.push_back(fmt::format("-Wl,--export-dynamic-symbol={}{}", kLinkedPrefix, symbol));
  // It is timed on the real kernel, whose break libc's malloc must leave to it.
  if (flavour == Flavour::kPlain && !plan_.entries.empty())
    command = command + Words{"-Wl,--whole-archive", installed_part("libprivate-malloc.a"),
                              "-Wl,--no-whole-archive"};
  if (flavour != Flavour::kPlain && !(flavour == Flavour::kWatched && plan_.counts_steps))
    command.push_back(response_file("link-watched"));
  compiler_.run(command);
  return programs_[flavour] = output;
}

}  // namespace heapwright
