#include "subjects/load_target.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <fstream>

#include "subjects/lab_folder.hpp"
#include "subjects/lab_target.hpp"
#include "subjects/library/library_target.hpp"
#include "subjects/worker_client.hpp"
#include "support/installation.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr std::uint64_t kDefaultPoolLength = 64 * kMiB;
constexpr std::uint64_t kMaxSourceBytes = 16 * kMiB;

Subject load_pool(Subject subject, const std::shared_ptr<SourceBuild>& build) {
  if (build->scan().find("heapwright_init") == nullptr ||
      build->scan().find("heapwright_free") == nullptr) {
    throw InputError(printable(subject.options.name) +
                     ": an adapter defines heapwright_init, heapwright_malloc and heapwright_free");
  }
  attach_build(subject, build, "heapwright_");
  Traits& traits = subject.traits;
  traits.heap = HeapKind::kPool;
  traits.pointer_bits = build->plan().pointer_bits;
  traits.alignment = traits.pointer_bits / 8;
  traits.heap_limit = subject.options.heap_limit.value_or(kDefaultPoolLength);
  if (traits.pointer_bits == 32) traits.heap_address = kLowHeapAddress;
  subject.worker_argument = kAskThePool;
  describe(subject);
  subject.worker_argument.clear();
  subject.options.apply_to(traits);
  subject.description =
      fmt::format("a pool allocator, {}-byte alignment, pools of up to {}{}", traits.alignment,
                  bytes_text(traits.heap_limit), subject.has_checker ? ", its own checker" : "");
  subject.linkage.declarations = "#include <heapwright/adapter.h>\n";
  subject.linkage.init_succeeds = "heapwright_init(hw_heap, hw_size) == 0";
  subject.linkage.checker_call = subject.has_checker ? "heapwright_check()" : "";
  return subject;
}

Subject load_source_with(const Subject& subject, BuildPlan plan) {
  auto build = std::make_shared<SourceBuild>(plan, subject.scratch);
  const SourceScan& scan = build->scan();
  if (!subject.options.prefix.empty()) return load_replacement(subject, build);
  if (scan.find("heapwright_malloc") != nullptr) return load_pool(subject, build);
  if (scan.find("mm_malloc") != nullptr && scan.find("mm_free") != nullptr)
    return load_lab_target(subject, build);
  if (scan.find("malloc") != nullptr && scan.find("free") != nullptr) {
    if (scan.find("mm_init") == nullptr) return load_replacement(subject, build);
    for (const char* name : {"malloc", "free", "realloc", "calloc", "memalign"})
      plan.flags.push_back(fmt::format("-D{0}=mm_{0}", name));
    return load_lab_target(subject, std::make_shared<SourceBuild>(plan, subject.scratch));
  }
  // A file that is cut short or garbled hides its functions, and the compiler says more about it.
  build->imports();
  throw InputError(printable(plan.sources.front().string()) +
                   " defines neither mm_malloc and mm_free, nor malloc and free, nor the functions "
                   "of heapwright/adapter.h");
}

Subject load_source(const Subject& subject, const fs::path& source) {
  const TargetOptions& options = subject.options;
  const bool is_adapter = mentions(read_file(source, kMaxSourceBytes), "heapwright_malloc");
  BuildPlan plan{
      {}, {source}, is_adapter ? Words{"-I", installed_headers()} : lab_flags_for(source)};
  for (const std::string& folder : options.include_folders) {
    if (!fs::is_directory(folder))
      throw InputError(fmt::format("-I {}: no such folder", printable(folder)));
    plan.flags.insert(plan.flags.end(), {"-I", folder});
  }
  for (const std::string& define : options.defines) plan.flags.push_back("-D" + define);
  for (const std::string& extra : options.sources) {
    if (!is_source_file(extra)) throw InputError(printable(extra) + " is not a C or C++ source");
    read_file(extra, kMaxSourceBytes);
    plan.sources.emplace_back(extra);
  }
  plan.pointer_bits = options.pointer_bits.value_or(
      !is_adapter && read_makefile(source.parent_path()).builds_32_bit ? 32 : 64);

  std::string first_complaint;
  std::vector<Toolchain> toolchains = Toolchain::installed();
  if (options.as_in_the_lab) std::reverse(toolchains.begin(), toolchains.end());
  for (const Toolchain& toolchain : toolchains) {
    plan.toolchain = toolchain;
    try {
      return load_source_with(subject, plan);
    } catch (const BuildError& error) {
      if (first_complaint.empty()) first_complaint = error.what();
    }
  }
  const bool lacks_headers =
      plan.pointer_bits == 32 && first_complaint.find("/usr/include") != std::string::npos;
  throw InputError(
      fmt::format("{} does not build:{}{}", printable(source.string()), first_complaint,
                  lacks_headers ? "\n4-byte pointers need the headers of gcc-multilib" : ""));
}

bool is_elf_file(const fs::path& path) {
  std::string magic(4, '\0');
  std::ifstream(path).read(magic.data(), 4);
  return magic == "\177ELF";
}

}  // namespace

Subject load_target(const TargetOptions& options) {
  Subject subject;
  subject.options = options;
  const fs::path path = options.name;
  std::error_code unreadable;
  const fs::file_status status = fs::status(path, unreadable);
  const bool is_named = is_builtin(options.name) || options.name == "libc";
  if (!is_named && fs::is_directory(status)) return load_source(subject, find_allocator_in(path));
  if (is_source_file(path)) return load_source(subject, path);

  if (!options.sources.empty() || !options.include_folders.empty() || !options.defines.empty() ||
      !options.dialect.empty() || options.pointer_bits) {
    throw InputError(fmt::format(
        "{} is not a source, so more sources, -I, -D, --dialect and --pointer-bits do not apply",
        printable(options.name)));
  }
  if (is_builtin(options.name) && !options.prefix.empty())
    throw InputError(
        "--prefix applies to a library or its source, and not to a built-in allocator");
  if (is_builtin(options.name)) return load_builtin(std::move(subject));
  if (options.name == "libc") return load_library(std::move(subject), "libc.so.6", true);
  // A bare name such as libjemalloc.so.2 is left to the loader to find.
  const bool is_soname = !fs::exists(status) && !path.has_parent_path() &&
                         options.name.find(".so") != std::string::npos;
  if (is_soname || (fs::is_regular_file(status) && is_elf_file(path))) {
    subject.linkage.preload = is_soname ? path : fs::absolute(path);
    return load_library(subject, subject.linkage.preload, true);
  }
  throw InputError(fmt::format(
      "{}: {}; a target is a name from heapwright list, a C or C++ source, a lab folder or a "
      "shared library",
      printable(options.name), fs::exists(status) ? "not a source or a library" : "no such file"));
}

}  // namespace heapwright
