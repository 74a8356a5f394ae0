#include "subjects/lab/headers.hpp"

#include <algorithm>

#include "subjects/interface/adapter_text.hpp"
#include "support/installation.hpp"

namespace heapwright {
namespace {

const std::string kPrototypesFlag = "-DHEAPWRIGHT_PROTOTYPES=";
const std::string kPlaceholder = "typedef int heapwright_prototypes;";

std::string prototypes_in(const Unit& unit) {
  std::string text;
  for (const char* name : {"mm_init", "mm_check", "mm_checkheap"}) {
    const Function* function = unit.find(name);
    if (function == nullptr || function->is_static || !function->is_defined) continue;
    const auto is_int = [](const Type& type) {
      return type.spelling == "int" || !(type.is_pointer() || type.is_integer());
    };
    if (is_int(function->result) &&
        std::ranges::all_of(function->parameters, is_int, &Parameter::type))
      text += plain_prototype(*function, name, is_cxx_file(unit.source)) + ";";
  }
  return text;
}

}  // namespace

Words lab_flags_for(const fs::path& source, const Outline& outline) {
  const fs::path folder = source.parent_path();
  const fs::path header = folder / "mm.h";
  Words flags;
  if (outline.words.contains("DRIVER") || outline_of(header).words.contains("DRIVER"))
    flags.emplace_back("-DDRIVER");
  const std::string text = read_file(source);
  if (!fs::exists(header) && text.find("mm.h") != text.npos) {
    flags.push_back(kPrototypesFlag + kPlaceholder);
    const auto lacks = [&](const std::string& type) {
      return outline.words.contains(type) && text.find(type + ";") == text.npos;
    };
    if (lacks("range_t")) flags.emplace_back("-DHEAPWRIGHT_RANGES");
    if (lacks("bool")) flags.emplace_back("-DHEAPWRIGHT_BOOL");
  }
  return flags + Words{"-idirafter", folder.empty() ? "." : folder, "-idirafter",
                       installed_data("lab-headers")};
}

void fill_in_prototypes(Unit& unit) {
  const std::size_t at = unit.text.find(kPlaceholder);
  if (at != unit.text.npos) unit.text.replace(at, kPlaceholder.size(), prototypes_in(unit));
}

Words with_prototypes(Words flags, const Unit& unit) {
  std::ranges::replace(flags, kPrototypesFlag + kPlaceholder,
                       kPrototypesFlag + prototypes_in(unit));
  return flags;
}

}  // namespace heapwright
