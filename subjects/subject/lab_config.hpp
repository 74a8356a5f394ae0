#pragma once

#include <map>
#include <optional>
#include <string>

#include "support/process.hpp"

namespace heapwright {

// The constants of a course's config.h, or of a memlib.c that has them instead.
struct LabConfig {
  fs::path folder;
  std::map<std::string, double> numbers;
  Words trace_files;
  std::string trace_folder;

  // The first of these that is defined.
  std::optional<double> find(std::initializer_list<const char*> names) const {
    for (const char* name : names) {
      if (const auto found = numbers.find(name); found != numbers.end()) return found->second;
    }
    return std::nullopt;
  }
};

}  // namespace heapwright
