// Reads a crate, and builds it with an adapter into workers.
#pragma once

#include <mutex>

#include "subjects/rust/crate.hpp"
#include "subjects/rust/crate_api.hpp"
#include "subjects/subject/subject.hpp"

namespace heapwright {

// Its functions throw InputError, or BuildError with the compiler's words.
class Cargo {
 public:
  // Finds dependencies with which the crate builds. `use` has the features that are asked for.
  Cargo(Crate crate, const CrateUse& use, std::shared_ptr<ScratchFolder> scratch);

  const Crate& crate() const { return crate_; }
  const CrateUse& use() const { return use_; }
  const std::string& host() const { return host_; }
  const Words& caveats() const { return caveats_; }

  CrateApi read_api() const;

  // Builds the watched worker. `calls` is the source of a RustAllocator, and `features` are those
  // of data/adapter.rs.
  void adapt(const std::string& calls, const Words& features);
  // After that: what the crate and its dependencies call, but not Rust's own libraries.
  const std::set<std::string>& imports() const { return imports_; }
  // What build scripts have made of code in another language.
  const Words& foreign_parts() const { return foreign_parts_; }
  // Empty for a flavour that Rust does not have. It may be called from several threads.
  fs::path program(Flavour flavour);

 private:
  struct Built {
    fs::path archive;  // of the adapter
    Words libraries;
    Words native_libraries;
  };

  std::string resolve();
  void build_crate(const CrateUse& use);
  Built run_cargo(const Words& words, Flavour flavour = Flavour::kWatched) const;
  std::string document_expansion() const;
  fs::path build_worker(Flavour flavour);

  Crate crate_;
  CrateUse use_;
  std::shared_ptr<ScratchFolder> scratch_;
  fs::path folder_;
  std::string host_;
  Words caveats_;
  Words features_;
  std::set<std::string> imports_;
  Words foreign_parts_;
  std::mutex mutex_;
  std::map<Flavour, fs::path> programs_;
};

}  // namespace heapwright
