// An allocator that is ready to be tested, as the command sees it.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>

#include "checker/contract/contract.hpp"
#include "checker/contract/run_options.hpp"
#include "subjects/subject/lab_config.hpp"
#include "support/process.hpp"
#include "support/scratch_folder.hpp"

namespace heapwright {

// What the user said about the target. Each value outranks what is found out from its files.
struct TargetOptions {
  std::string name;
  Words sources;
  Words include_folders;
  Words defines;
  std::string allocator_type;  // which of several in a source
  Words features;              // of a crate
  bool no_default_features = false;
  std::string dialect;
  std::string prefix;         // of a library's malloc, free and the rest
  std::string settings_file;  // in place of the heapwright.toml beside the source
  Words settings;             // each KEY=VALUE
  std::optional<std::uint64_t> alignment;
  std::optional<std::uint64_t> heap_limit;
  std::optional<std::uint64_t> heap_address;
  std::optional<unsigned> pointer_bits;
  bool no_checker = false;
  bool no_threads = false;
  bool drop_in = false;  // it is meant to serve every program that glibc's malloc serves
  bool strict = false;   // it has to set errno as POSIX says
  // As the lab's driver runs it: built with gcc, on a heap that starts out zero.
  bool as_in_the_lab = false;

  // The arguments of replay that name the same target.
  Words as_arguments() const;
  void apply_to(Contract& contract) const;
};

enum class Flavour : std::uint8_t {
  kWatched,   // reports its loads, stores and branches
  kPlain,     // optimised, for timing
  kWrapping,  // as kWatched, and reports arithmetic that wraps
  kTraced,    // unoptimised, and open to diagnosis/experiments
};

// How a stand-alone Rust program is built against a crate and calls it.
struct RustLinkage {
  std::string source;  // of a RustAllocator
  bool resizes = false;
  std::string host;                            // cargo's name for this machine
  std::map<std::string, std::string> package;  // its files, by their paths
};

// How a stand-alone C program is built against the target and calls it.
struct Linkage {
  std::string prefix;         // of malloc, free and the rest
  std::string declarations;   // of what the program calls
  std::string init_succeeds;  // an expression that starts a heap
  std::string checker_call;   // an expression, positive on a consistent heap
  std::string heap_size{};    // an expression, for a target that brings its own memlib
  std::string usable_size{};  // a function
  std::set<std::string> imports{};
  std::string compiler = "cc";
  Words flags{};
  // The first can be included into the program, which then reaches static and C++ functions.
  Words sources{};
  // For those of them that are C beside C++, with the compiler and its flags.
  std::map<std::string, Words> other_compilers{};
  std::string declarations_if_included{};
  bool has_static_heap = false;
  std::string heap_array{};  // its name, if a program that includes the first source can say it
  // Of a course's memlib: what its sbrk returns for a refusal, and, if it is linked in and has a
  // heap of its own, the function that hands that out and the type of its parameter.
  bool refuses_with_null = false;
  bool links_memlib = false;
  std::string grower{};
  std::string growth_type{};
  bool must_include = false;
  bool checker_is_static = false;
  std::string preload{};
  std::optional<RustLinkage> rust{};  // in place of all the rest
  std::string language = "C";         // of the program
  std::string program_ending = "c";
};

// What a source shows for or against a guess, beyond the terms of its contract.
struct SourceEvidence {
  bool speaks_of_alignment = false;
  bool has_lock = false;
  bool has_own_rules = false;     // it is no malloc, so its assertions say how it may be used
  std::string guessed_checker{};  // a function that is taken for its checker by its name alone
};

struct Subject {
  TargetOptions options;
  std::string description;  // what it is, and what was assumed
  Words caveats;            // the assumptions that limit a verdict
  Words notes;              // for the report: what was not held against it, and why
  Words accepted;           // findings, as its settings name them
  Contract contract;
  SourceEvidence evidence;
  bool has_checker = false;
  bool has_usable_size = false;
  Words uncalled;  // the public functions of its sources that no call of the harness leads to
  // The parts of the allocator that report nothing, so that no share of its branches is known.
  Words uninstrumented;
  std::vector<std::uint64_t> branches;  // their addresses, if they are known
  std::string library;                  // the file that they lie in, if that is not the worker

  // Builds the worker of a flavour when it is first asked for. Empty if there can be none.
  std::function<fs::path(Flavour)> program;
  // Of a real malloc: the file that a program preloads to have it. It may have to be built first.
  std::function<std::string()> shared_library;
  std::string worker_argument;
  Words environment;
  std::shared_ptr<ScratchFolder> scratch = std::make_shared<ScratchFolder>();

  // Functions so small that the line at fault is the one that calls them.
  std::set<std::string> accessors;
  // Where each of malloc, free and the rest begins, as "file:line".
  std::function<std::string(Op)> entry_line = [](Op /*op*/) { return ""; };
  Linkage linkage;
  LabConfig config;

  // How often its own checker runs, unless a flag says otherwise.
  Checking checking() const { return has_checker ? Checking::kSmallHeaps : Checking::kNever; }
};

}  // namespace heapwright
