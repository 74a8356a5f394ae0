#include "subjects/rust/crate.hpp"

#include <fmt/format.h>
#include <toml++/toml.h>
#include <unistd.h>

#include <algorithm>
#include <sstream>

#include "subjects/settings/settings.hpp"
#include "subjects/subject/compiler.hpp"
#include "support/input_error.hpp"
#include "support/json.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr const char* kManifest = "Cargo.toml";
constexpr Seconds kLongestCargoRun{1800};

// The search is for faults of the allocator, so `dev` keeps its debug assertions and its checks
// for overflow. A panic cannot unwind into the harness.
constexpr const char* kPackageHead = R"([package]
name = "heapwright-harness"
version = "0.0.0"
edition = "2021"

[workspace]

[profile.dev]
opt-level = 1
debug = 1
panic = "abort"
codegen-units = 1
incremental = false

[profile.traced]
inherits = "dev"
opt-level = 0
debug = 2
overflow-checks = false

[profile.release]
panic = "abort"
codegen-units = 1
)";

const Json* library_in(const Json& package) {
  for (const Json& target : package.at("targets")) {
    const Json& kinds = target.at("kind");
    if (std::ranges::count(kinds, Json("lib")) + std::ranges::count(kinds, Json("rlib")) != 0)
      return &target;
  }
  return nullptr;
}

// Of a workspace with no package of its own: its only library, or the one that has its name.
const Json& package_in(const Json& metadata, const fs::path& manifest) {
  std::vector<const Json*> libraries;
  Words folders;
  for (const Json& package : metadata.at("packages")) {
    const fs::path own = package.at("manifest_path").get<std::string>();
    if (fs::equivalent(own, manifest)) return package;
    if (library_in(package) == nullptr ||
        std::ranges::count(metadata.at("workspace_default_members"), package.at("id")) == 0)
      continue;
    libraries.push_back(&package);
    folders.push_back(own.parent_path().lexically_proximate(fs::current_path()));
  }
  for (const Json* package : libraries) {
    if (libraries.size() == 1 || package->at("name") == manifest.parent_path().filename().string())
      return *package;
  }
  throw InputError(libraries.empty()
                       ? "its workspace has no library"
                       : printable(fmt::format("it is a workspace; name one of its crates: {}",
                                               fmt::join(folders, ", "))));
}

// "1.2.0" of "^1.2" or ">=1.2, <2".
std::string lowest_version(const std::string& requirement) {
  const std::size_t begin = std::min(requirement.find_first_of("0123456789"), requirement.size());
  std::string version =
      requirement.substr(begin, requirement.find_first_not_of("0123456789.", begin) - begin);
  if (version.empty() || version.ends_with('.')) version += '0';
  while (std::ranges::count(version, '.') < 2) version += ".0";
  return version;
}

std::vector<CrateDependency> dependencies_of(const Json& package) {
  std::vector<CrateDependency> dependencies;
  for (const Json& each : package.at("dependencies")) {
    if (each.at("kind") == "dev" || each.at("source").is_null()) continue;
    CrateDependency dependency{each.at("name"), lowest_version(each.at("req")),
                               each.at("features").get<std::set<std::string>>()};
    const std::string key = each.at("rename").is_null() ? each["name"] : each["rename"];
    for (const Json& enabled : package.at("features")) {
      for (const std::string feature : enabled) {
        if (feature.starts_with(key + "/") || feature.starts_with(key + "?/"))
          dependency.features.insert(feature.substr(feature.find('/') + 1));
      }
    }
    dependencies.push_back(std::move(dependency));
  }
  return dependencies;
}

// One table of a file, with the paths in it taken to start at `base`.
toml::table table_in(const fs::path& file, const char* name, const fs::path& base) try {
  const auto make_absolute = [&](const auto& self, toml::table& table) -> void {
    for (auto&& [key, node] : table) {
      if (node.is_table()) self(self, *node.as_table());
      if (node.is_string() && (key == "path" || key == "directory" || key == "local-registry"))
        *node.as_string() = (base / node.as_string()->get()).string();
    }
  };
  toml::table whole = toml::parse(text_or_nothing(file));
  if (!whole[name].is_table()) return {};
  make_absolute(make_absolute, *whole[name].as_table());
  return *whole[name].as_table();
} catch (const toml::parse_error& error) {
  throw InputError(printable(fmt::format("{}: {}", file.string(), error.description())));
}

std::string toml_of(const char* name, toml::table table) {
  if (table.empty()) return "";
  table.is_inline(false);
  std::ostringstream text;
  text << toml::table{{name, std::move(table)}} << "\n";
  return text.str();
}

// The rest of the crate's configuration is for its own board, and would get in the way.
std::string vendored_sources_of(const Crate& crate) {
  for (fs::path folder = crate.folder; folder.has_relative_path(); folder = folder.parent_path()) {
    for (const char* name : {"config.toml", "config"}) {
      std::string text = toml_of("source", table_in(folder / ".cargo" / name, "source", folder));
      if (!text.empty()) return text;
    }
  }
  return "";
}

}  // namespace

bool is_crate(const fs::path& target) {
  std::error_code unreadable;
  return fs::is_regular_file(target / kManifest, unreadable) ||
         (fs::is_regular_file(target, unreadable) &&
          (target.filename() == kManifest || target.extension() == ".rs"));
}

ProgramResult run_rust_tool(const Words& command, const fs::path& folder,
                            const Words& environment) {
  if (find_program({command.front()}).empty())
    throw InputError(
        fmt::format("checking Rust needs {}, which is not on the PATH; install Rust 1.83 or later, "
                    "with rustup or as Debian 12's cargo-web",
                    command.front()));
  // rustdoc's JSON is unstable, as are the features that many allocators use.
  Process tool({command,
                {STDOUT_FILENO, STDERR_FILENO},
                Words{"RUSTC_BOOTSTRAP=1", "CARGO_NET_OFFLINE=true", "RUSTUP_AUTO_INSTALL=0",
                      "CARGO_TERM_COLOR=never", "RUSTC_WRAPPER=", "TMPDIR=" + folder.string()} +
                    environment,
                folder});
  ProgramResult result;
  if (!tool.read_all(result.output, kLongestCargoRun, kMaxFileBytes))
    throw InputError(command.front() + " was stopped: it took too long, or printed too much");
  result.succeeded = tool.wait() == 0;
  return result;
}

Crate find_crate(const fs::path& target, const fs::path& scratch) {
  const fs::path path = fs::canonical(target);
  if (fs::is_regular_file(path) && path.extension() == ".rs") {
    // The root of a library needs the rest of its package.
    const fs::path above = path.parent_path().parent_path();
    if (path == above / "src/lib.rs" && is_crate(above)) return find_crate(above, scratch);
    return {.package = "subject", .library = "subject", .edition = "2021", .lone_source = path};
  }
  const fs::path manifest = fs::is_directory(path) ? path / kManifest : path;
  const ProgramResult result = run_rust_tool({"cargo", "metadata", "--quiet", "--format-version=1",
                                              "--no-deps", "--manifest-path", manifest},
                                             scratch);
  const std::size_t start = result.output.find("{\"packages\"");
  if (!result.succeeded || start == std::string::npos)
    throw InputError("cargo cannot read it:" + quoted_output(result.output));
  const Json metadata = Json::parse(result.output.substr(start));
  const Json& package = package_in(metadata, manifest);
  const Json* library = library_in(package);
  if (library == nullptr)
    throw InputError(
        "it has no library that another crate can use; name the .rs file of its allocator");
  std::string name = library->at("name");
  std::ranges::replace(name, '-', '_');
  return {.package = package.at("name"),
          .library = name,
          .edition = library->at("edition"),
          .folder = fs::path(package.at("manifest_path").get<std::string>()).parent_path(),
          .workspace = metadata.at("workspace_root").get<std::string>(),
          .dependencies = dependencies_of(package)};
}

PackageFiles package_for(const Crate& crate, const CrateUse& use, const std::string& target) {
  PackageFiles files;
  const auto add_crate = [&](const std::string& name, const std::string& version,
                             const fs::path& source, const auto& features) {
    std::string& text = files[name + "/Cargo.toml"] = fmt::format(
        "[package]\nname = {}\nversion = \"{}\"\nedition = \"2021\"\n[lib]\npath = "
        "{}\n[features]\n",
        toml_text(name), version, toml_text(source));
    for (const std::string& feature : features) text += toml_text(feature) + " = []\n";
  };
  toml::table patches;
  if (crate.lone_source.empty()) {
    patches = table_in(crate.workspace / kManifest, "patch", crate.workspace);
    if (std::string lock = text_or_nothing(crate.workspace / "Cargo.lock");
        !lock.empty() && use.registry.empty())
      files["Cargo.lock"] = std::move(lock);
  } else {
    add_crate(crate.package, "0.0.0", crate.lone_source,
              std::set(use.features.begin(), use.features.end()));
  }
  for (const CrateDependency& absent : use.absent) {
    add_crate(absent.name, absent.version, "empty.rs", absent.features);
    files[absent.name + "/empty.rs"] = "#![no_std]\n";
    patches.emplace<toml::table>("crates-io");
    if (toml::table* table = patches["crates-io"].as_table())
      table->insert_or_assign(absent.name, toml::table{{"path", absent.name}});
  }
  Words features = use.features;
  std::ranges::transform(features, features.begin(), toml_text);
  files[kManifest] = fmt::format(
      "{}\n{}\n[dependencies.{}]\npath = {}\ndefault-features = {}\nfeatures = [{}]\n\n{}",
      kPackageHead, target, toml_text(crate.package),
      toml_text(crate.lone_source.empty() ? crate.folder.string() : crate.package),
      use.has_default_features, fmt::join(features, ", "), toml_of("patch", std::move(patches)));
  files[".cargo/config.toml"] = use.registry.empty()
                                    ? vendored_sources_of(crate)
                                    : fmt::format(
                                          "[source.crates-io]\nreplace-with = \"installed\"\n"
                                          "[source.installed]\ndirectory = {}\n",
                                          toml_text(use.registry));
  return files;
}

void write_package(const PackageFiles& files, const fs::path& folder) {
  // Cargo would keep to the versions of an earlier attempt.
  std::error_code missing;
  fs::remove(folder / "Cargo.lock", missing);
  for (const auto& [name, text] : files) {
    make_folder((folder / name).parent_path());
    write_file(folder / name, text);
  }
}

}  // namespace heapwright
