// Compiles a user's sources in a scratch folder and links them against the prebuilt worker.
#pragma once

#include <map>
#include <mutex>
#include <set>

#include "subjects/source_scan.hpp"
#include "subjects/subject.hpp"
#include "support/input_error.hpp"

namespace heapwright {

bool is_source_file(const fs::path& path);
bool is_cxx_file(const fs::path& path);

// The compiler's own words are in the message.
class BuildError : public InputError {
 public:
  using InputError::InputError;
};

struct Toolchain {
  fs::path c;
  fs::path cxx;
  bool is_clang = false;

  // clang, then gcc: those that are installed. Throws InputError if neither is.
  static std::vector<Toolchain> installed();
};

struct BuildPlan {
  Toolchain toolchain;
  std::vector<fs::path> sources;
  Words flags;  // -I and -D
  unsigned pointer_bits = 64;
};

// All of its functions throw BuildError.
class SourceBuild {
 public:
  SourceBuild(BuildPlan plan, std::shared_ptr<ScratchFolder> scratch);

  const BuildPlan& plan() const { return plan_; }
  const SourceScan& scan(std::size_t source = 0) const { return scans_[source]; }

  void add_source(const fs::path& source);
  // Changes what is compiled for the first source.
  void replace_text(std::string text) { scans_.front().text = std::move(text); }

  // The symbols that the sources use and do not define.
  std::set<std::string> imports();
  fs::path program(Flavour flavour);
  fs::path shared_library();

  // The compiler with the flags that decide what a source means.
  Words compiler_for(const fs::path& source) const;
  ProgramResult run(const Words& command) const;
  const fs::path& folder() const { return folder_; }

 private:
  const Words& objects(Flavour flavour);
  fs::path compile(std::size_t source, const Words& flags, std::string_view suffix);
  fs::path compile_traced();
  void run_or_throw(const Words& command) const;
  Words linker() const;

  BuildPlan plan_;
  std::shared_ptr<ScratchFolder> scratch_;
  fs::path folder_;
  std::vector<SourceScan> scans_;
  std::recursive_mutex mutex_;
  std::map<Flavour, Words> objects_;
  std::map<Flavour, fs::path> programs_;
};

// Fills in the parts of a subject that every target from source has. `prefix` is that of its
// malloc.
void attach_build(Subject& subject, const std::shared_ptr<SourceBuild>& build,
                  const std::string& prefix);

}  // namespace heapwright
