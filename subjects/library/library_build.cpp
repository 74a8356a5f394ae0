#include "subjects/library/library_build.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <atomic>

#include "subjects/subject/compiler.hpp"
#include "support/installation.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr std::size_t kMaxMessageLines = 60;

std::string first_lines(std::string_view output) {
  std::string message;
  for (std::size_t count = 0; !output.empty() && count < kMaxMessageLines; ++count)
    message += "\n" + printable(take_line(output));
  return output.empty() ? message : message + "\n...";
}

}  // namespace

LibraryBuild::LibraryBuild(std::vector<fs::path> sources, Words flags,
                           std::shared_ptr<ScratchFolder> scratch)
    : sources_(std::move(sources)), flags_(std::move(flags)), scratch_(std::move(scratch)) {
  static std::atomic<unsigned> builds = 0;
  folder_ = scratch_->path() / fmt::format("library-{}", ++builds);
  make_folder(folder_);
  std::string first_complaint;
  for (const Toolchain& toolchain : Toolchain::installed()) {
    c_compiler_ = toolchain.c;
    cxx_compiler_ = toolchain.cxx;
    try {
      build(installed_part("../../bin/heapwright-cc"), installed_part("../../bin/heapwright-c++"),
            {}, instrumented());
      return;
    } catch (const BuildError& error) {
      if (first_complaint.empty()) first_complaint = error.what();
    }
  }
  throw BuildError(first_complaint);
}

bool LibraryBuild::has_cxx() const {
  return std::any_of(sources_.begin(), sources_.end(), is_cxx_file);
}

void LibraryBuild::build(const fs::path& c, const fs::path& cxx, const Words& flags,
                         const fs::path& output) const {
  const auto run = [&](const Words& command) {
    const ProgramResult result = run_program(
        command, {"TMPDIR=" + folder_.string(), "LC_ALL=C", "HEAPWRIGHT_CC=" + c_compiler_.string(),
                  "HEAPWRIGHT_CXX=" + cxx_compiler_.string()});
    if (!result.succeeded) throw BuildError(first_lines(result.output));
  };
  Words link{has_cxx() ? cxx : c, "-shared", "-o", output};
  for (std::size_t index = 0; index < sources_.size(); ++index) {
    const fs::path& source = sources_[index];
    const std::string object = fmt::format("{}-{}.o", output.string(), index);
    const Words language = is_cxx_file(source)
                               ? Words{cxx, "-x", "c++", "-std=gnu++20", "-fpermissive"}
                               : Words{c, "-x", "c", "-fcommon"};
    // A name that starts with a dash or an at sign would be taken for options.
    const bool is_ambiguous = source.string().starts_with('-') || source.string().starts_with('@');
    run(language + Words{"-w", "-fPIC", "-fno-builtin", "-fno-strict-aliasing"} + flags + flags_ +
        Words{"-c", is_ambiguous ? "." / source : source, "-o", object});
    link.push_back(object);
  }
  // The worker has the functions that a wrap is reported to.
  if (output != wrapping()) link.emplace_back("-Wl,--no-undefined");
  run(link + Words{"-lm"});
}

void LibraryBuild::make_plain() {
  std::call_once(is_plain_made_, [this] { build(c_compiler_, cxx_compiler_, {"-O2"}, plain()); });
}

bool LibraryBuild::make_wrapping() {
  if (c_compiler_.filename().string().find("clang") == std::string::npos) return false;
  std::call_once(is_wrapping_made_, [this] {
    build(c_compiler_, cxx_compiler_,
          {"-g", "-gdwarf-4", "@" + installed_part("flags/wrap-clang").string()}, wrapping());
  });
  return true;
}

bool LibraryBuild::knows_of_threads() const {
  const std::string symbols = run_program({"nm", instrumented()}).output;
  const auto signs = {"__tsan_atomic",       "__tls_get_addr", "pthread_mutex_lock",
                      "pthread_spin_lock",   "mtx_lock",       "pthread_rwlock_",
                      "pthread_getspecific", "sem_wait"};
  return std::any_of(signs.begin(), signs.end(),
                     [&](const char* sign) { return symbols.find(sign) != std::string::npos; });
}

}  // namespace heapwright
