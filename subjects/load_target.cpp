#include "subjects/load_target.hpp"

#include <fmt/format.h>

#include <fstream>

#include "subjects/rust/crate.hpp"
#include "subjects/subject/compiler.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

bool is_elf_file(const fs::path& path) {
  std::string magic(4, '\0');
  std::ifstream(path).read(magic.data(), 4);
  return magic == "\177ELF";
}

// A folder may hold a C allocator beside the crate that binds it.
bool is_rust_target(const TargetOptions& options) {
  const fs::path path = options.name;
  if (!is_crate(path)) return false;
  return !fs::is_directory(path) ||
         (!fs::exists(path / "mm.c") && settings_for(options, {path}).list("sources").empty());
}

Subject load_by_kind(const TargetOptions& options) {
  Subject subject;
  subject.options = options;
  const fs::path path = options.name;
  std::error_code unreadable;
  const fs::file_status status = fs::status(path, unreadable);
  const bool is_named = is_builtin(options.name) || options.name == "libc";
  if (!is_named && is_rust_target(options)) return load_crate(subject);
  if (!options.features.empty() || options.no_default_features)
    throw InputError(printable(options.name) + " is not a Rust crate, so it has no features");
  if ((!is_named && fs::is_directory(status)) || is_source_file(path) || is_header_file(path))
    return load_source(subject);

  if (!options.sources.empty() || !options.include_folders.empty() || !options.defines.empty() ||
      !options.dialect.empty() || options.pointer_bits || !options.settings_file.empty() ||
      (is_builtin(options.name) && !options.settings.empty())) {
    throw InputError(fmt::format(
        "{} is not a source, so more sources, -I, -D, --dialect, --pointer-bits, --set and "
        "--settings do not apply",
        printable(options.name)));
  }
  if (is_builtin(options.name) && !options.prefix.empty())
    throw InputError(
        "--prefix applies to a library or its source, and not to a built-in allocator");
  if (is_builtin(options.name)) return load_builtin(std::move(subject));
  if (options.name == "libc") return load_library(std::move(subject), "libc.so.6");
  // A bare name such as libjemalloc.so.2 is left to the loader to find.
  const bool is_soname = !fs::exists(status) && !path.has_parent_path() &&
                         options.name.find(".so") != std::string::npos;
  if (is_soname || (fs::is_regular_file(status) && is_elf_file(path))) {
    subject.linkage.preload = is_soname ? path : fs::absolute(path);
    return load_library(subject, subject.linkage.preload);
  }
  throw InputError(fmt::format(
      "{}: {}; a target is a name from heapwright list, a C or C++ source, a lab folder, a Rust "
      "crate or a shared library",
      printable(options.name), fs::exists(status) ? "not a source or a library" : "no such file"));
}

}  // namespace

Subject load_target(const TargetOptions& options) {
  Subject subject = load_by_kind(options);
  if (subject.uninstrumented.empty()) return subject;
  subject.caveats.push_back(printable(fmt::format(
      "{} {} not instrumented, so no share of the branches is known, and a stray access there only "
      "counts once it does harm",
      fmt::join(subject.uninstrumented, " and "),
      subject.uninstrumented.size() == 1 ? "is" : "are")));
  subject.description += "; " + subject.caveats.back();
  return subject;
}

}  // namespace heapwright
