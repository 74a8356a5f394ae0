#include "subjects/subject.hpp"

#include <fmt/core.h>

namespace heapwright {

Words TargetOptions::as_arguments() const {
  Words words{"--allocator", name};
  const auto add = [&](const char* flag, const std::string& value) {
    words.insert(words.end(), {flag, value});
  };
  for (const std::string& source : sources) add("--source", source);
  for (const std::string& folder : include_folders) add("-I", folder);
  for (const std::string& define : defines) add("--define", define);
  if (!dialect.empty()) add("--dialect", dialect);
  if (!prefix.empty()) add("--prefix", prefix);
  if (!settings_file.empty()) add("--settings", settings_file);
  for (const std::string& setting : settings) add("--set", setting);
  if (alignment) add("--alignment", std::to_string(*alignment));
  if (heap_limit) add("--heap-limit", std::to_string(*heap_limit));
  if (heap_address) add("--heap-address", fmt::format("{:#x}", *heap_address));
  if (pointer_bits) add("--pointer-bits", std::to_string(*pointer_bits));
  if (no_checker) words.emplace_back("--no-checker");
  return words;
}

void TargetOptions::apply_to(Traits& traits) const {
  traits.starts_dirty = !as_in_the_lab;
  traits.alignment = alignment.value_or(traits.alignment);
  traits.heap_limit = heap_limit.value_or(traits.heap_limit);
  traits.heap_address = heap_address.value_or(traits.heap_address);
  traits.threaded = traits.threaded && !no_threads;
}

}  // namespace heapwright
