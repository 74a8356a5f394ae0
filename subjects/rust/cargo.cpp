#include "subjects/rust/cargo.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "diagnosis/repairs/sites.hpp"
#include "runtime/loading/adapter_file.hpp"
#include "subjects/subject/compiler.hpp"
#include "subjects/subject/worker_link.hpp"
#include "support/installation.hpp"
#include "support/json.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

// Where Debian's librust-*-dev packages, and Fedora's, put their crates.
constexpr const char* kInstalledCrates = "/usr/share/cargo/registry";
constexpr const char* kAdapterTarget = R"([lib]
path = "{}"
crate-type = ["staticlib"]

[features]
aligned = []
zeroed = []
resize = []
)";

const char* profile_for(Flavour flavour) {
  return flavour == Flavour::kPlain ? "release" : flavour == Flavour::kTraced ? "traced" : "dev";
}

// Cargo separates them with a character that no path has.
std::string rust_flags_for(Flavour flavour) {
  const std::string flags =
      flavour == Flavour::kPlain
          ? ""
          : read_file(installed_part(flavour == Flavour::kTraced ? "flags/trace-rustc"
                                                                 : "flags/watch-rustc"));
  std::vector<std::string_view> words{"--cap-lints=allow", "-Cforce-unwind-tables",
                                      "-Csymbol-mangling-version=v0"};
  for (std::string_view rest = flags; !rest.empty();)
    std::ranges::copy(split_words(take_line(rest)), std::back_inserter(words));
  return fmt::format("CARGO_ENCODED_RUSTFLAGS={}", fmt::join(words, "\x1f"));
}

std::string host_of_cargo(const fs::path& folder) {
  const std::string output = run_rust_tool({"cargo", "-vV"}, folder).output;
  for (std::string_view rest = output; !rest.empty();) {
    const std::vector<std::string_view> words = split_words(take_line(rest));
    if (words.size() == 2 && words.front() == "host:") return std::string(words.back());
  }
  throw InputError("cargo does not run:" + quoted_output(output));
}

// The shared library of LLVM that rustc runs on.
std::string llvm_of_rustc(const fs::path& folder) {
  const std::string sysroot = run_rust_tool({"rustc", "--print", "sysroot"}, folder).output;
  std::string_view rest = sysroot;
  const std::string libraries =
      run_program({"ldd", fs::path(take_line(rest)) / "bin/rustc"}).output;
  for (rest = libraries; !rest.empty();) {
    const std::vector<std::string_view> words = split_words(take_line(rest));
    if (words.size() > 2 && words.front().starts_with("libLLVM")) return std::string(words[2]);
  }
  throw BuildError("\nthis rustc has no shared library of LLVM");
}

std::string names_of_absent(const CrateUse& use) {
  Words names;
  for (const CrateDependency& absent : use.absent) names.push_back(absent.name);
  return fmt::format("{}", fmt::join(names, ", "));
}

}  // namespace

Cargo::Cargo(Crate crate, const CrateUse& use, std::shared_ptr<ScratchFolder> scratch)
    : crate_(std::move(crate)),
      scratch_(std::move(scratch)),
      folder_(scratch_->path() / "cargo"),
      host_(host_of_cargo(scratch_->path())) {
  make_folder(folder_);
  write_file(folder_ / kAdapterFile, "");
  try {
    build_crate(use);
  } catch (const BuildError& error) {
    if (use_.absent.empty()) throw;
    const std::string lack = names_of_absent(use_) + " cannot be had offline";
    const BuildError complaint(
        fmt::format("\n{}; run cargo fetch in the crate's folder first{}", lack, error.what()));
    if (!use.has_default_features) throw BuildError(complaint);
    try {
      build_crate({use.features, false});
    } catch (const BuildError&) {
      throw BuildError(complaint);
    }
    caveats_.push_back("built without its default features, since " + lack);
  }
  if (!use_.absent.empty())
    caveats_.push_back(
        fmt::format("it builds without {}, which cannot be had offline", names_of_absent(use_)));
}

// Cargo wants every dependency, also one that only another system or the documentation needs.
// Returns its complaint if that is about none of them.
std::string Cargo::resolve() {
  for (;;) {
    write_package(package_for(crate_, use_, fmt::format(kAdapterTarget, kAdapterFile)), folder_);
    const ProgramResult result = run_rust_tool(
        {"cargo", "metadata", "--quiet", "--format-version=1", "--filter-platform", host_},
        folder_);
    if (result.succeeded) return "";
    std::string_view rest = result.output;
    const std::string_view first_line = take_line(rest);
    const auto is_named = [&](const CrateDependency& each) {
      return std::ranges::count(use_.absent, each.name, &CrateDependency::name) == 0 &&
             (first_line.find("`" + each.name + "`") != std::string::npos ||
              first_line.find("`" + each.name + " ") != std::string::npos);
    };
    const auto named = std::ranges::find_if(crate_.dependencies, is_named);
    if (named == crate_.dependencies.end()) return quoted_output(result.output);
    use_.absent.push_back(*named);
  }
}

void Cargo::build_crate(const CrateUse& use) {
  use_ = use;
  std::string complaint = resolve();
  if ((!complaint.empty() || !use_.absent.empty()) && fs::is_directory(kInstalledCrates)) {
    const CrateUse with_cache =
        std::exchange(use_, {use.features, use.has_default_features, kInstalledCrates});
    if (resolve().empty() &&
        (!complaint.empty() || use_.absent.size() < with_cache.absent.size())) {
      complaint.clear();
    } else {
      use_ = with_cache;
      write_package(package_for(crate_, use_, fmt::format(kAdapterTarget, kAdapterFile)), folder_);
    }
  }
  if (!complaint.empty()) {
    use_.absent.clear();
    throw BuildError(complaint);
  }
  run_cargo({"build", "--package", crate_.package});
}

// With --target, the flags do not reach build scripts and macros.
Cargo::Built Cargo::run_cargo(const Words& words, Flavour flavour) const {
  const auto dashes = std::ranges::find(words, "--");
  const ProgramResult result = run_rust_tool(
      Words{"cargo"} + Words(words.begin(), dashes) +
          Words{"--quiet", "--lib", "--message-format=json", "--target", host_,
                "--target-dir=target", "--profile", profile_for(flavour)} +
          Words(dashes, words.end()),
      folder_, {rust_flags_for(flavour), "CARGO_ENCODED_RUSTDOCFLAGS=--cap-lints=allow"});
  Built built;
  std::string errors;
  for (std::string_view rest = result.output; !rest.empty();) {
    const std::string_view line = take_line(rest);
    const Json message = Json::parse(line, nullptr, false);
    if (!message.is_object()) {
      errors.append(line) += '\n';
    } else if (message.value("reason", "") == "compiler-message") {
      errors += message.at("message").value("rendered", "");
    }
    for (const std::string name :
         message.contains("linked_libs") ? message["linked_libs"] : Json()) {
      if (name.starts_with("static"))
        built.native_libraries.push_back("lib" + name.substr(name.find('=') + 1) + ".a");
    }
    for (const std::string file : message.contains("filenames") ? message["filenames"] : Json()) {
      if (file.ends_with(".a")) built.archive = file;
      if (file.ends_with(".rlib") && file.find(host_) != std::string::npos)
        built.libraries.push_back(file);
    }
  }
  if (!result.succeeded) throw BuildError(quoted_output(errors));
  return built;
}

// rustdoc sets cfg(doc), under which a crate may need what its build does not. The source that the
// compiler has expanded has no such parts left, but its lines are others.
std::string Cargo::document_expansion() const {
  const fs::path source = folder_ / "expanded.rs";
  const Built built =
      run_cargo({"rustc", "--package", crate_.package, "--", "-Zunpretty=expanded", "-o", source});
  Words command{"rustdoc", source, "--crate-name", crate_.library, "--edition", crate_.edition};
  for (const fs::path library : built.libraries) {
    const std::string stem = library.stem();
    const std::string name = stem.substr(3, stem.rfind('-') - 3);
    if (name != crate_.library)
      command =
          command + Words{"-L", library.parent_path(), "--extern", name + "=" + library.string()};
  }
  const ProgramResult result = run_rust_tool(
      command + Words{"-Zunstable-options", "--output-format=json", "--document-private-items",
                      "--document-hidden-items", "--cap-lints=allow", "-o", "expanded"},
      folder_);
  if (!result.succeeded) throw BuildError(quoted_output(result.output));
  return read_file(folder_ / "expanded" / (crate_.library + ".json"));
}

CrateApi Cargo::read_api() const {
  CrateApi api;
  try {
    run_cargo({"rustdoc", "--package", crate_.package, "--", "-Zunstable-options",
               "--output-format=json", "--document-private-items", "--document-hidden-items"});
    api = read_crate_api(read_file(folder_ / "target" / host_ / "doc" / (crate_.library + ".json")),
                         folder_);
  } catch (const BuildError& error) {
    try {
      api = read_crate_api(document_expansion(), {});
    } catch (const BuildError&) {
      throw InputError(fmt::format("rustdoc cannot read it:{}", error.what()));
    }
  }
  if (crate_.folder.empty()) return api;
  api.examples = text_or_nothing(crate_.folder / "README.md") +
                 text_or_nothing(crate_.workspace / "README.md") + api.examples;
  for (const char* name : {"examples", "tests", "src"}) {
    if (!fs::is_directory(crate_.folder / name)) continue;
    for (const fs::path& file : files_in(crate_.folder / name, ".rs"))
      api.examples += text_or_nothing(file);
  }
  return api;
}

void Cargo::adapt(const std::string& calls, const Words& features) {
  write_file(folder_ / kAdapterFile, read_file(installed_data("rust/adapter.rs")) + calls);
  programs_.clear();
  features_ = features;
  program(Flavour::kWatched);
}

fs::path Cargo::program(Flavour flavour) {
  const std::scoped_lock lock(mutex_);
  if (flavour == Flavour::kWrapping) return {};
  if (!programs_.contains(flavour)) programs_.emplace(flavour, build_worker(flavour));
  return programs_.at(flavour);
}

fs::path Cargo::build_worker(Flavour flavour) {
  const Compiler tools(Toolchain::installed().back(), {}, 64, scratch_);
  const fs::path adapter = tools.new_file(".o");
  const Built built =
      run_cargo({"rustc", "--features", fmt::format("{}", fmt::join(features_, ",")), "--",
                 "--emit=obj=" + adapter.string()},
                flavour);
  if (flavour == Flavour::kWatched) {
    imports_ = tools.symbols_in(Words{adapter} + built.libraries).undefined;
    foreign_parts_ = built.native_libraries;
  }
  if (flavour == Flavour::kTraced) {
    const std::vector<fs::path> modules = files_in(built.archive.parent_path() / "deps", ".bc");
    tools.run(Words{"env", "LD_PRELOAD=" + llvm_of_rustc(folder_),
                    installed_part("heapwright-instrument-rust"), adapter,
                    tools.folder() / kSiteTableFile} +
              Words(modules.begin(), modules.end()));
  }
  fs::path output = tools.folder() / "worker";
  // The tables of branches would keep every function of the crate, and count it as never reached.
  Words command =
      Words{tools.toolchain().c, adapter, built.archive} + worker_libraries() +
      Words{"-Wl,--gc-sections,-z,start-stop-gc", "-lm", response_file("link"), "-o", output};
  if (flavour != Flavour::kPlain) command.push_back(response_file("link-watched"));
  tools.run(command);
  return output;
}

}  // namespace heapwright
