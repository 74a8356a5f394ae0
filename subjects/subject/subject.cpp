#include "subjects/subject/subject.hpp"

#include <fmt/core.h>

#include "subjects/subject/compiler.hpp"

namespace heapwright {

Words TargetOptions::as_arguments() const {
  Words words{"--allocator", as_operand(name)};
  const auto add = [&](const char* flag, const std::string& value) {
    words.insert(words.end(), {flag, value});
  };
  for (const std::string& source : sources) add("--source", as_operand(source));
  for (const std::string& folder : include_folders) add("-I", as_operand(folder));
  for (const std::string& define : defines) add("--define", define);
  if (!allocator_type.empty()) add("--allocator-type", allocator_type);
  for (const std::string& list : features) add("--features", list);
  if (no_default_features) words.emplace_back("--no-default-features");
  if (!dialect.empty()) add("--dialect", dialect);
  if (!prefix.empty()) add("--prefix", prefix);
  if (!settings_file.empty()) add("--settings", as_operand(settings_file));
  for (const std::string& setting : settings) add("--set", setting);
  if (alignment) add("--alignment", std::to_string(*alignment));
  if (heap_limit) add("--heap-limit", std::to_string(*heap_limit));
  if (heap_address) add("--heap-address", fmt::format("{:#x}", *heap_address));
  if (pointer_bits) add("--pointer-bits", std::to_string(*pointer_bits));
  if (no_checker) words.emplace_back("--no-checker");
  if (no_threads) words.emplace_back("--no-threads");
  if (drop_in) words.emplace_back("--drop-in");
  if (strict) words.emplace_back("--strict");
  return words;
}

void TargetOptions::apply_to(Contract& contract) const {
  contract.starts_dirty = !as_in_the_lab;
  if (alignment) contract.alignment.state(*alignment);
  if (heap_limit) contract.heap_limit.state(*heap_limit);
  contract.heap_address = heap_address.value_or(contract.heap_address);
  if (strict) contract.sets_errno.state(true);
  if (no_threads) contract.threaded.state(false);
}

}  // namespace heapwright
