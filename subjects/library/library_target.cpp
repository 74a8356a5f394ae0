#include "subjects/library/library_target.hpp"

#include <fmt/core.h>

#include <atomic>

#include "runtime/worker/loading.hpp"
#include "subjects/library/library_build.hpp"
#include "subjects/subject/worker_client.hpp"
#include "support/installation.hpp"

namespace heapwright {
namespace {

// LD_PRELOAD splits at spaces and colons and expands dollars. Workers run in the scratch folder.
std::string preloadable(const std::string& library, const ScratchFolder& scratch) {
  if (library.find_first_of(" :$") == std::string::npos) return library;
  static std::atomic<unsigned> links = 0;
  std::string link = fmt::format("./library-{}.so", ++links);
  fs::create_symlink(library, scratch.path() / link);
  return link;
}

std::string description_of(const Subject& subject) {
  const char* threads = !subject.contract.threaded             ? "one thread"
                        : subject.contract.ops.has(Op::kPause) ? "with scheduled threads and fork"
                                                               : "with threads and fork";
  const bool is_instrumented = subject.contract.ops.has(Op::kPause) || !subject.branches.empty();
  return fmt::format("{} malloc library, {}-byte alignment, {}",
                     is_instrumented ? "an instrumented" : "a", subject.contract.alignment.value,
                     threads);
}

// Of a library that is already built, there is no `build` and only the one flavour.
Subject load(Subject subject, const std::string& library, bool threaded,
             const std::shared_ptr<LibraryBuild>& build) {
  const std::string prefix = subject.linkage.prefix = subject.options.prefix;
  subject.library = library;
  subject.program = [build](Flavour flavour) {
    if (flavour == Flavour::kWatched) return installed_part("library-worker");
    if (flavour == Flavour::kWrapping && build && build->make_wrapping())
      return installed_part("library-wrap-finder");
    if (flavour != Flavour::kPlain) return fs::path();
    if (build) build->make_plain();
    return installed_part("library-timer");
  };
  const auto setting = [&](const char* variable, const std::string& file) {
    return fmt::format("{}={}", variable, preloadable(file, *subject.scratch));
  };
  subject.environment = {setting(kLibraryVariable, library),
                         setting(kPlainLibraryVariable, build ? build->plain().string() : library),
                         fmt::format("{}={}", kPrefixVariable, prefix)};
  if (build) subject.environment.push_back(setting(kWrappingLibraryVariable, build->wrapping()));
  subject.contract.follow_c_standard();
  subject.contract.supplier.guess(Supplier::kUnseen);
  subject.contract.is_unlimited.guess(true);
  subject.contract.keeps_caches.guess(true);
  subject.contract.threaded.guess(threaded);
  subject.options.apply_to(subject.contract);
  describe(subject);
  subject.description = description_of(subject);
  return subject;
}

}  // namespace

Subject load_library(Subject subject, const std::string& library, bool threaded) {
  return load(std::move(subject), library, threaded, nullptr);
}

Subject load_malloc_source(Subject subject, const std::vector<fs::path>& sources,
                           const Words& flags) {
  const auto build = std::make_shared<LibraryBuild>(sources, flags, subject.scratch);
  subject.linkage.sources = {sources.begin(), sources.end()};
  subject.linkage.flags = flags;
  subject.linkage.compiler = build->has_cxx() ? "c++" : "cc";
  return load(std::move(subject), build->instrumented(), build->knows_of_threads(), build);
}

}  // namespace heapwright
