#include "subjects/library/library_target.hpp"

#include <fmt/core.h>

#include "subjects/worker_client.hpp"
#include "support/installation.hpp"

namespace heapwright {

Subject load_library(Subject subject, const std::string& library, bool threaded) {
  subject.program = [](Flavour flavour) {
    return flavour >= Flavour::kWrapping ? fs::path() : installed_part("library-worker");
  };
  subject.worker_argument = library;
  // Allocators keep their threads' caches in static TLS, of which dlopen has little to give.
  subject.environment = {"GLIBC_TUNABLES=glibc.rtld.optional_static_tls=1048576"};
  subject.traits.heap = HeapKind::kProcess;
  subject.traits.isolated = true;
  subject.traits.threaded = threaded;
  subject.options.apply_to(subject.traits);
  describe(subject);
  subject.linkage.usable_size = subject.has_usable_size ? "malloc_usable_size" : "";
  subject.description =
      fmt::format("a malloc library, {}-byte alignment, {}", subject.traits.alignment,
                  subject.traits.threaded ? "with threads and fork" : "one thread");
  return subject;
}

Subject load_replacement(Subject subject, const std::shared_ptr<SourceBuild>& build) {
  const bool knows_of_threads = build->scan().text.find("pthread_mutex_lock") != std::string::npos;
  attach_build(subject, build, "");
  return load_library(std::move(subject), build->shared_library(), knows_of_threads);
}

}  // namespace heapwright
