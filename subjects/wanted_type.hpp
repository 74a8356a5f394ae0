#pragma once

#include "subjects/settings/settings.hpp"
#include "subjects/subject/subject.hpp"

namespace heapwright {

// Which of several allocators the user has named, with the flag or the setting. Empty if none.
inline std::string wanted_type(const TargetOptions& options, const Settings& settings) {
  return options.allocator_type.empty() ? settings.text("allocator_type").value_or("")
                                        : options.allocator_type;
}

}  // namespace heapwright
