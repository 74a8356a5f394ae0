#include "campaign/selftest/mutant.hpp"

#include <fmt/core.h>

#include "allocator/textbook/catalogue.hpp"
#include "subjects/load_target.hpp"
#include "support/installation.hpp"
#include "support/json.hpp"

namespace heapwright {
namespace {

constexpr int kMutantsFormat = 1;
constexpr std::array kMutantLists{"mutants.json", "heap-mutants.json", "thread-mutants.json"};

// White space is ignored, so that reformatting a source breaks no mutant.
std::string edited(const Mutant& mutant, std::string right, const std::string& wrong) {
  std::string text = read_file(installed_data("sources") / mutant.file);
  const auto is_space = [](unsigned char letter) { return std::isspace(letter) != 0; };
  std::string dense;
  std::vector<std::size_t> places;
  for (std::size_t at = 0; at < text.size(); ++at) {
    if (is_space(static_cast<unsigned char>(text[at]))) continue;
    dense += text[at];
    places.push_back(at);
  }
  std::erase_if(right, is_space);
  const std::size_t found = dense.find(right);
  if (found == std::string::npos || dense.rfind(right) != found)
    throw std::runtime_error(
        fmt::format("mutant {} does not fit one place in {}", mutant.name, mutant.file));
  return text.replace(places[found], places[found + right.size() - 1] + 1 - places[found], wrong);
}

TargetOptions options_of_ours(const Mutant& mutant, const fs::path& folder) {
  const textbook::Design* design = textbook::parse_choice(mutant.target).design;
  const fs::path front =
      fmt::format("fronts/{}.cc", design != nullptr ? "textbook" : mutant.target);
  const fs::path sources = installed_data("sources");
  TargetOptions options;
  options.name = (front == mutant.file ? folder : sources) / front;
  options.include_folders = {folder, sources, sources / "allocator/include"};
  if (design != nullptr)
    options.defines = {fmt::format("HEAPWRIGHT_FAMILY={}", design->family),
                       fmt::format("HEAPWRIGHT_DESIGN=\"{}\"", mutant.target)};
  if (mutant.target != "pool" && mutant.target != "preload") {
    options.alignment = design != nullptr ? design->alignment : Contract().alignment.value;
    options.heap_limit = design != nullptr ? 2 * kGiB : Contract().heap_limit.value;
    options.heap_address = kHighHeapAddress;
    options.pointer_bits = 64;
  }
  return options;
}

TargetOptions options_of_users(const Mutant& mutant, const fs::path& folder) {
  TargetOptions options;
  options.name = folder / mutant.file;
  options.include_folders = {fs::absolute(mutant.target).parent_path()};
  return options;
}

}  // namespace

std::vector<Mutant> planted_mutants() {
  std::vector<Mutant> mutants;
  for (const char* name : kMutantLists) {
    const Json list = read_versioned_json(installed_data("sources") / name, kMutantsFormat);
    for (const Json& entry : list.at("mutants")) {
      Mutant mutant{entry.at("name"), entry.at("kind"), entry.at("target"), entry.at("file")};
      mutant.text = edited(mutant, entry.at("right"), entry.at("wrong"));
      mutant.is_structural = entry.value("structural", false);
      mutants.push_back(std::move(mutant));
    }
  }
  return mutants;
}

std::vector<Mutant> controls() {
  std::vector<Mutant> unchanged;
  for (const std::string target : {"segregated", "segregated-bins", "pool", "preload"})
    unchanged.push_back({"correct-" + target, "control", target});
  return unchanged;
}

Subject load_mutant(const Mutant& mutant) {
  const auto copy = std::make_shared<ScratchFolder>();
  const fs::path folder = copy->path();
  if (!mutant.file.empty()) {
    make_folder((folder / mutant.file).parent_path());
    write_file(folder / mutant.file, mutant.text);
  }
  Subject subject = load_target(mutant.is_users ? options_of_users(mutant, folder)
                                                : options_of_ours(mutant, folder));
  // Or a mm_check that fails from the start would be taken to mean "consistent" by 0.
  if (!mutant.is_users) subject.contract.checker_sense = CheckerSense::kPositive;
  // The other flavours are built from the copy later on.
  subject.program = [copy, build = subject.program](Flavour flavour) { return build(flavour); };
  return subject;
}

}  // namespace heapwright
