#include "subjects/project/assembly.hpp"

#include <dlfcn.h>

#include <algorithm>

#include "subjects/interface/memlib.hpp"
#include "subjects/interface/names.hpp"

namespace heapwright {
namespace {

constexpr int kMostTriesForHeaders = 32;
constexpr std::size_t kMostUnits = 256;
// A variable is known only by being mentioned, so each file that might define it has to be read.
constexpr std::size_t kMostTriesForASymbol = 12;

bool is_of_the_system(const std::string& symbol) {
  const auto prefixes = {"__",        "_GLOBAL",    "_ZNSt", "_ZNKSt", "_ZSt",       "_ZNSa",
                         "_ZN9__gnu", "_ZNK9__gnu", "_Zn",   "_Zd",    "heapwright_"};
  return std::ranges::any_of(prefixes,
                             [&](const char* prefix) { return symbol.starts_with(prefix); }) ||
         symbol == "atexit" || symbol == "verbose" ||
         dlsym(RTLD_DEFAULT, symbol.c_str()) != nullptr;
}

// libc has these too, but a project that declares one itself means its own.
bool is_a_namesake(const std::string& symbol, const std::vector<Unit>& units) {
  static const WordSet kWords{"remove", "link", "unlink",   "poll",  "select", "index", "connect",
                              "accept", "send", "truncate", "round", "log",    "log2",  "error"};
  return kWords.contains(symbol) &&
         std::ranges::any_of(units, [&](const Unit& unit) { return unit.find(symbol) != nullptr; });
}

// What an allocator calls to keep other tasks out, of which there are none here.
bool is_a_hook(const std::string& name) {
  return has_word(
      name, {"lock", "unlock", "suspend", "resume", "critical", "mutex", "irq", "interrupts"});
}

std::set<std::string> families_in(const Outline& outline, Job job) {
  std::set<std::string> keys;
  for (const std::string& name : outline.functions) {
    if (outline.statics.contains(name)) continue;
    for (const Family& family : families_of(name, job)) keys.insert(family.key);
  }
  return keys;
}

// Then it is a part of the allocator, with a function that only sounds like a memlib's.
bool calls_a_memlib(const Unit& unit) {
  return unit.source.stem() != "memlib" &&
         std::ranges::any_of(unit.uses(), [&](const std::string& symbol) {
           const Function* function = unit.find(name_in(symbol));
           return function != nullptr && !function->is_defined && symbol != "sbrk" &&
                  seems_to_grow_the_heap(function->name);
         });
}

// Such a memlib is part of the assignment, so it is watched like the rest.
bool is_on_sbrk_alone(const Unit& unit) {
  const std::set<std::string> uses = unit.uses();
  const auto is_large = [](const Variable& variable) {
    return variable.is_blank_storage && variable.bytes > kPageSize;
  };
  return unit.source.stem() == "memlib" && uses.contains("sbrk") &&
         !share_any(uses, {"mmap", "mmap64", "malloc", "calloc", "Malloc"}) &&
         std::ranges::none_of(unit.declarations.variables, is_large);
}

}  // namespace

Assembly::Assembly(Project& project, Compiler compiler, Words renames)
    : project_(project), compiler_(std::move(compiler)), renames_(std::move(renames)) {
  for (const fs::path& source : project.sources) {
    const bool is_supply =
        !units_.empty() && (source.stem() == "memlib" || source.extension() == ".o");
    units_.push_back(read(source, is_supply));
  }
}

Unit Assembly::read(const fs::path& source, bool is_supply) {
  int tries_left = kMostTriesForHeaders;
  Unit unit = read_finding_headers(source, is_supply ? Words{} : renames_, tries_left);
  unit.is_supply = is_supply && !is_on_sbrk_alone(unit) && !calls_a_memlib(unit);
  return unit;
}

// A project may have a header of one name for each board, and most of those need that board's own.
Unit Assembly::read_finding_headers(const fs::path& source, const Words& flags, int& tries_left) {
  const Compiler before = compiler_;
  try {
    Compiler compiler = compiler_;
    compiler.add_flags(flags);
    return read_unit(source, compiler);
  } catch (const BuildError& error) {
    const std::string header = error.missing_header();
    if (header.empty()) throw;
    Words folders = project_.home.folders_with(header, source);
    if (folders.empty()) folders = project_.repository.folders_with(header, source);
    std::optional<BuildError> first_error;
    for (const std::string& folder : folders) {
      if (--tries_left < 0) break;
      compiler_.add_flags({"-idirafter", folder});
      try {
        return read_finding_headers(source, flags, tries_left);
      } catch (const BuildError& next) {
        if (!first_error) first_error = next;
        compiler_ = before;
      }
    }
    throw BuildError(first_error.value_or(error));
  }
}

// The likeliest first. Another take on the same allocator is never among them.
std::vector<fs::path> Assembly::files_to_search() {
  Tree& home = project_.home;
  const fs::path source = project_.source().lexically_normal();
  const bool is_a_project =
      !project_.build_files.file.empty() || steps_between(source, home.root() / "file") != 0;
  std::vector<fs::path> files = is_a_project ? home.files() : files_in(source.parent_path() / ".");
  for (fs::path& file : files) file = file.lexically_normal();
  const std::set<std::string> own = families_in(home.outline(source), Job::kMalloc);
  std::set<fs::path> stems;
  for (const fs::path& file : files)
    if (is_source_file(file)) stems.insert(file.stem());
  std::erase_if(files, [&](const fs::path& file) {
    const auto is_it = [&](const Unit& unit) { return unit.source.lexically_normal() == file; };
    const bool is_prebuilt =
        file.extension() == ".o" && !stems.contains(file.stem()) && compiler_.pointer_bits() == 64;
    return (!is_source_file(file) && !is_prebuilt) || std::ranges::any_of(units_, is_it) ||
           (steps_between(source, file) != 0 &&
            fs::exists(file.parent_path() / source.filename())) ||
           (!is_prebuilt && share_any(own, families_in(home.outline(file), Job::kMalloc)));
  });
  const auto rank = [&](const fs::path& file) {
    return std::tuple{is_source_file(file) && home.outline(file).functions.contains("main"),
                      home.is_aside(file), -static_cast<int>(project_.build_files.use_of(file)),
                      steps_between(source, file)};
  };
  std::multiset<std::pair<decltype(rank(source)), fs::path>> ranked;
  for (const fs::path& file : files) ranked.emplace(rank(file), file);
  std::ranges::transform(ranked, files.begin(), [](const auto& entry) { return entry.second; });
  return files;
}

// A source that only includes the header's code is left out, since it would define all of it again.
void Assembly::add_source_of_header() {
  for (const fs::path& file : project_.home.files()) {
    if (!is_source_file(file) || file.stem() != project_.source().stem() ||
        project_.home.is_aside(file) || project_.home.outline(file).functions.contains("main"))
      continue;
    Unit unit = read(file, false);
    const auto is_shared = [&](const Function& function) {
      const Function* other = units_.front().find(function.name);
      return function.is_defined && !function.is_static && other != nullptr && other->is_defined &&
             !is_cxx_file(file);
    };
    if (std::ranges::none_of(unit.declarations.functions, is_shared))
      units_.push_back(std::move(unit));
    return;
  }
}

void Assembly::add_relatives() {
  Tree& home = project_.home;
  if (is_header_file(project_.source()) && units_.size() == 1) add_source_of_header();
  const std::set<std::string> own = families_in(home.outline(project_.source()), Job::kMalloc);
  const auto is_in_a_unit = [&](Job job) {
    return std::ranges::any_of(units_, [&](const Unit& unit) {
      return share_any(own, families_in(home.outline(unit.source), job));
    });
  };
  if (own.empty() || is_in_a_unit(Job::kFree)) return;
  for (const Job job :
       {Job::kFree, Job::kRealloc, Job::kCalloc, Job::kMemalign, Job::kUsableSize, Job::kInit}) {
    for (const fs::path& file : is_in_a_unit(job) ? std::vector<fs::path>{} : files_to_search()) {
      const Outline& outline = home.outline(file);
      const auto is_its_init = [&](const std::string& name) {
        return std::ranges::any_of(own, [&](const std::string& key) {
          return key != "|" && closeness(name, job, key) > 2;
        });
      };
      const bool has_it = job == Job::kInit ? std::ranges::any_of(outline.functions, is_its_init)
                                            : share_any(own, families_in(outline, job));
      if (!has_it || home.is_aside(file) || outline.functions.contains("main")) continue;
      units_.push_back(read(file, false));
      break;
    }
  }
}

bool Assembly::add_definition_of(const std::string& symbol, bool is_for_supply) {
  const std::string name = name_in(symbol);
  const bool is_variable = std::ranges::any_of(units_, [&](const Unit& unit) {
    return std::ranges::count(unit.declarations.variables, symbol, &Variable::symbol) != 0;
  });
  std::size_t tries = 0;
  std::optional<BuildError> first_error;
  for (const fs::path& file : files_to_search()) {
    const bool is_object = file.extension() == ".o";
    const Outline& outline = project_.home.outline(is_object ? fs::path() : file);
    if (!is_object && !(is_variable ? outline.words : outline.functions).contains(name)) continue;
    if (++tries > kMostTriesForASymbol) break;
    try {
      const bool is_supply = is_for_supply || is_object || file.stem() == "memlib" ||
                             std::ranges::any_of(outline.functions, seems_to_grow_the_heap);
      Unit unit = read(file, is_supply);
      // A C++ source may have included a C header as it was.
      if (!share_any(unit.exports(), {symbol, name})) continue;
      units_.push_back(std::move(unit));
      return true;
    } catch (const BuildError& error) {
      if (!first_error && !is_object && !is_variable) first_error = error;
    }
  }
  if (first_error && !is_usual_in_memlib(name)) throw BuildError(*first_error);
  lacks_its_memlib_ |= first_error.has_value();
  // A build may take files from elsewhere in the repository.
  const fs::path& top = project_.repository.root();
  const bool has_a_build = !project_.build_files.file.empty() || !build_file_in(top).empty() ||
                           fs::exists(top / "CMakeLists.txt");
  const bool can_look_further =
      has_a_build && !is_usual_in_memlib(name) && !is_a_hook(name) && project_.home.root() != top;
  if (!can_look_further) return false;
  project_.home = project_.repository;
  return add_definition_of(symbol, is_for_supply);
}

Words Assembly::prebuilt_parts() const {
  const std::vector<Function> growers = find_memlib(units_).growers;
  Words parts;
  for (const Unit& unit : units_) {
    if (!unit.is_object() || unit.source.stem() == "memlib") continue;
    const std::set<std::string> exports = unit.exports();
    const auto is_its_own = [&](const Function& grower) { return exports.contains(grower.symbol); };
    if (std::ranges::none_of(growers, is_its_own) && share_any(exports, reached_))
      parts.push_back(unit.source.filename());
  }
  return parts;
}

void Assembly::complete(const Words& symbols, bool with_own_memlib,
                        const std::set<std::string>& own) {
  std::set<std::string> tried;
  std::set<std::string> defined;
  const auto is_missing = [&](const std::string& symbol) {
    return !defined.contains(symbol) && !defined.contains(name_in(symbol)) &&
           (!is_of_the_system(symbol) || own.contains(symbol) || is_a_namesake(symbol, units_));
  };
  for (bool has_grown = true; has_grown && units_.size() < kMostUnits;) {
    Words roots = symbols;
    const Memlib memlib = find_memlib(units_);
    for (const auto& function : {memlib.set_up, memlib.reset})
      if (function) roots.push_back(function->symbol);
    for (const Unit& unit : units_) {
      const std::set<std::string> uses = unit.uses();
      // With no symbols to start from, all of it has to link.
      roots = roots +
              (symbols.empty() ? Words(uses.begin(), uses.end()) : unit.declarations.other_uses);
    }
    reached_ = reachable_from(units_, roots);
    for (const Unit& unit : units_) defined.merge(unit.definitions());
    has_grown = std::ranges::any_of(reached_, [&](const std::string& symbol) {
      if (!is_missing(symbol) || !tried.insert(symbol).second) return false;
      if (!with_own_memlib && is_usual_in_memlib(name_in(symbol))) return false;
      // The hooks of a kernel or a board would bring all of that with them.
      if (is_a_hook(name_in(symbol)) && project_.build_files.file.empty()) return false;
      return add_definition_of(symbol, std::ranges::all_of(units_, [&](const Unit& unit) {
                                 return unit.is_supply || !unit.uses().contains(symbol);
                               }));
    });
  }
  for (const Unit& unit : units_) {
    for (const std::string& symbol : unit.uses()) {
      if (!is_missing(symbol) || is_usual_in_memlib(name_in(symbol))) continue;
      if (!reached_.contains(symbol)) unreachable_.insert(symbol);
      if (reached_.contains(symbol) && is_a_hook(name_in(symbol))) hooks_.insert(symbol);
    }
  }
}

}  // namespace heapwright
