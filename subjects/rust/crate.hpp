// The user's crate, and a package of our own that depends on it. Building that one writes nothing
// into the crate's folder, and needs none of its dev-dependencies.
#pragma once

#include <map>
#include <set>

#include "support/process.hpp"

namespace heapwright {

// A folder with a Cargo.toml, that file, or one Rust source.
bool is_crate(const fs::path& target);

// Runs a tool of Rust's in `folder`, offline. Throws InputError if it is not installed.
ProgramResult run_rust_tool(const Words& command, const fs::path& folder,
                            const Words& environment = {});

// One from a registry.
struct CrateDependency {
  std::string name;
  std::string version;  // the lowest that meets the requirement
  std::set<std::string> features;
};

struct Crate {
  std::string package;
  std::string library;  // its name in source text
  std::string edition;
  fs::path folder{};
  fs::path workspace{};
  fs::path lone_source{};  // if it has no Cargo.toml, and so no folder
  std::vector<CrateDependency> dependencies{};
};

// `scratch` is a folder to run cargo in. Throws InputError.
Crate find_crate(const fs::path& target, const fs::path& scratch);

// How our package gets the crate, and the crate its dependencies.
struct CrateUse {
  Words features;
  bool has_default_features = true;
  fs::path registry{};  // a folder of crates, in place of what the user's cargo has
  std::vector<CrateDependency> absent{};  // an empty crate stands in for each
};

using PackageFiles = std::map<std::string, std::string>;  // by their paths in the package

// `target` is the part of Cargo.toml that says what is built.
PackageFiles package_for(const Crate& crate, const CrateUse& use, const std::string& target);
void write_package(const PackageFiles& files, const fs::path& folder);

}  // namespace heapwright
