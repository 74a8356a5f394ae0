#include "subjects/lab_target.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <future>

#include "subjects/lab_folder.hpp"
#include "subjects/lab_interface.hpp"
#include "subjects/trial.hpp"
#include "subjects/worker_client.hpp"
#include "support/installation.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr std::uint64_t kCmuHeapAddress = 0x8'0000'0000;
// What fits between the low heap address and 4 GiB, with its fences.
constexpr std::uint64_t kLargestLowHeap = 2 * kGiB;
constexpr std::uint64_t kLargestHeap = 16 * (1024 * kGiB);

Dialect dialect_named(std::string_view name) {
  const auto* found =
      std::find_if(kDialects.begin(), kDialects.end(),
                   [&](const DialectInfo& dialect) { return dialect.name == name; });
  return static_cast<Dialect>(found - kDialects.begin());
}

// Without a config.h, the handout's own definition at the top of mm.c tells what the course asks.
std::optional<std::uint64_t> alignment_in(const SourceScan& scan) {
  const auto macro = scan.macros.find("ALIGNMENT");
  if (macro == scan.macros.end()) return std::nullopt;
  for (const std::uint64_t alignment : {8U, 16U}) {
    if (macro->second == std::to_string(alignment) ||
        macro->second == fmt::format("({})", alignment))
      return alignment;
  }
  return std::nullopt;
}

bool imports_any(const std::set<std::string>& imports,
                 std::initializer_list<std::string_view> prefixes) {
  return std::any_of(imports.begin(), imports.end(), [&](const std::string& symbol) {
    return std::any_of(prefixes.begin(), prefixes.end(),
                       [&](std::string_view prefix) { return symbol.starts_with(prefix); });
  });
}

class LabLoader {
 public:
  LabLoader(Subject subject, std::shared_ptr<SourceBuild> build)
      : subject_(std::move(subject)),
        build_(std::move(build)),
        source_(build_->plan().sources.front()),
        scan_(build_->scan()),
        memlib_(read_memlib(source_.parent_path())),
        interface_(scan_, memlib_.uses_sbrk, is_cxx_file(source_)),
        dialect_(subject_.options.dialect.empty() ? interface_.guess_dialect()
                                                  : dialect_named(subject_.options.dialect)) {}

  Subject load() {
    build_->replace_text(interface_.adapted_text());
    if (memlib_.uses_sbrk) build_->add_source(memlib_.source);
    auto config = std::async(std::launch::async,
                             [this] { return read_lab_config(source_.parent_path(), *build_); });
    imports_ = build_->imports();
    subject_.config = config.get();
    subject_.config.folder = source_.parent_path();
    link();
    choose_traits(subject_.config);
    attach_build(subject_, build_, "mm_");
    interface_.describe_for_c(subject_.linkage);
    subject_.linkage.imports = imports_;
    describe(subject_);
    return subject_;
  }

  // Whether nothing but running it tells how wide its pointers are, or where its heap has to be.
  bool may_assume_32_bits() const {
    const bool is_of_that_age = dialect_ == Dialect::kClassic || dialect_ == Dialect::kRanges;
    return is_of_that_age && !subject_.options.pointer_bits && subject_.traits.alignment <= 8;
  }

  // libstdc++ is not built for 4-byte pointers.
  bool uses_cxx_library() const {
    return imports_any(imports_, {"_ZNSt", "_ZSt", "_ZNKSt", "_ZNSo"});
  }

  std::string describe_assumptions(const Subject& subject) const {
    const Traits& traits = subject.traits;
    const Function* checker = subject.has_checker ? interface_.checker() : nullptr;
    return fmt::format(
        "{} lab allocator, {}-byte pointers, {}-byte alignment, heap of up to {} at {:#x}{}{}{}",
        info(dialect_).name, traits.pointer_bits / 8, traits.alignment,
        bytes_text(traits.heap_limit), traits.heap_address,
        memlib_.uses_sbrk ? ", its own memlib" : "",
        checker != nullptr ? ", its own " + checker->name : "",
        build_->plan().toolchain.is_clang ? "" : ", built with gcc");
  }

 private:
  void link() {
    try {
      build_->program(Flavour::kWatched);
    } catch (const BuildError&) {
      const std::vector<fs::path> helpers = find_helpers(source_, imports_);
      if (helpers.empty()) throw;
      for (const fs::path& helper : helpers) build_->add_source(helper);
      imports_ = build_->imports();
      build_->program(Flavour::kWatched);
    }
  }

  void choose_traits(const LabConfig& config) {
    Traits& traits = subject_.traits;
    const auto whole =
        [&](std::initializer_list<const char*> names) -> std::optional<std::uint64_t> {
      const std::optional<double> value = config.find(names);
      return value && *value >= 1 ? std::optional(static_cast<std::uint64_t>(*value))
                                  : std::nullopt;
    };
    traits.heap = imports_.contains("sbrk") ? HeapKind::kSbrk : HeapKind::kMemlib;
    traits.pointer_bits = build_->plan().pointer_bits;
    traits.sbrk_takes_int = traits.pointer_bits == 32 ||
                            (traits.heap == HeapKind::kMemlib && interface_.sbrk_takes_int());
    traits.checker_sense = interface_.checker_sense();
    // What it takes from libc cannot be taken back between sequences.
    traits.isolated =
        imports_any(imports_, {"malloc", "calloc", "realloc", "mmap", "fopen", "_Zn", "pthread_"});

    const bool is_named = !subject_.options.dialect.empty();
    const std::optional<std::uint64_t> stated = whole({"ALIGNMENT"});
    traits.alignment = stated && std::has_single_bit(*stated) ? *stated : info(dialect_).alignment;
    if (!stated && !is_named) traits.alignment = alignment_in(scan_).value_or(traits.alignment);
    // In a memlib on sbrk, MAX_HEAP is the size of a step.
    const auto limit =
        memlib_.uses_sbrk ? std::nullopt : whole({"MAX_DENSE_HEAP", "MAX_HEAP_SIZE", "MAX_HEAP"});
    traits.heap_limit = std::min(limit.value_or(info(dialect_).heap_limit), kLargestHeap);

    const bool is_cmu = dialect_ == Dialect::kCmu || dialect_ == Dialect::kCmu2020 ||
                        scan_.text.find("0x800000000") != std::string::npos;
    const std::uint64_t usual =
        memlib_.source.empty() && is_cmu ? kCmuHeapAddress : kHighHeapAddress;
    traits.heap_address = whole({"TRY_DENSE_HEAP_START"}).value_or(memlib_.address.value_or(usual));
    if (traits.pointer_bits == 32 || memlib_.maps_low) traits.heap_address = kLowHeapAddress;
    subject_.options.apply_to(traits);
    if (traits.heap_address == kLowHeapAddress)
      traits.heap_limit = std::min(traits.heap_limit, kLargestLowHeap);
  }

  Subject subject_;
  std::shared_ptr<SourceBuild> build_;
  fs::path source_;
  SourceScan scan_;
  Memlib memlib_;
  LabInterface interface_;
  Dialect dialect_;
  std::set<std::string> imports_;
};

std::shared_ptr<SourceBuild> with_pointer_bits(BuildPlan plan, unsigned bits,
                                               const Subject& subject) {
  plan.pointer_bits = bits;
  return std::make_shared<SourceBuild>(std::move(plan), subject.scratch);
}

Subject with_low_heap(Subject subject) {
  subject.traits.heap_address = kLowHeapAddress;
  subject.traits.heap_limit = std::min(subject.traits.heap_limit, kLargestLowHeap);
  return subject;
}

// With no Makefile to say so, an allocator that only works as 32-bit code is taken to be that.
Subject fit_by_trial(const Subject& blank, const BuildPlan& plan, const LabLoader& loader,
                     Subject best, std::string& reason) {
  std::size_t fewest_failures = failures_in_trial(best);
  const auto consider = [&](Subject other, const char* why) {
    const std::size_t failures = failures_in_trial(other);
    if (failures >= fewest_failures) return;
    fewest_failures = failures;
    best = std::move(other);
    reason = why;
  };
  if (fewest_failures > 0 && !blank.options.heap_address)
    consider(with_low_heap(best), "; it fails at once with a heap above 4 GiB");
  if (fewest_failures == 0 || !loader.may_assume_32_bits() || loader.uses_cxx_library())
    return best;
  try {
    consider(LabLoader(blank, with_pointer_bits(plan, 32, blank)).load(),
             "; it fails at once with 8-byte pointers");
  } catch (const BuildError&) {
    return best;
  }
  return best;
}

}  // namespace

Words lab_flags_for(const fs::path& source) {
  const std::string code = without_comments(read_file(source));
  const fs::path folder = source.parent_path();
  Words flags = read_makefile(folder).defines;
  const fs::path header = folder / "mm.h";
  const bool has_header = fs::is_regular_file(header);
  if (mentions(code, "DRIVER") || (has_header && mentions(read_file(header), "DRIVER")))
    flags.emplace_back("-DDRIVER");
  if (!has_header) {
    flags.push_back(fmt::format("-D{0}={0}", kPrototypesMarker));
    if (mentions(code, "range_t", "**") && !mentions(code, "range_t", ";"))
      flags.emplace_back("-DHEAPWRIGHT_RANGES");
    if (mentions(code, "bool", "mm_init") && !mentions(code, "bool", ";"))
      flags.emplace_back("-DHEAPWRIGHT_BOOL");
  }
  return flags + Words{"-idirafter", folder.empty() ? "." : folder, "-idirafter",
                       installed_data("lab-headers")};
}

Subject load_lab_target(const Subject& subject, const std::shared_ptr<SourceBuild>& build) {
  const BuildPlan plan = build->plan();
  auto loader = std::make_unique<LabLoader>(subject, build);
  Subject loaded = loader->load();
  std::string reason;
  if (plan.pointer_bits == 32 && loader->uses_cxx_library()) {
    loader = std::make_unique<LabLoader>(subject, with_pointer_bits(plan, 64, subject));
    loaded = with_low_heap(loader->load());
    reason = "; the C++ library rules out 4-byte pointers";
  } else if (plan.pointer_bits == 64 && !read_makefile(plan.sources.front().parent_path()).exists) {
    loaded = fit_by_trial(subject, plan, *loader, loaded, reason);
  }
  loaded.description = loader->describe_assumptions(loaded) + reason;
  return loaded;
}

}  // namespace heapwright
