// A worker's clues, with places in the source for their addresses or sites.
#pragma once

#include <functional>

#include "diagnosis/explain/messages.hpp"

namespace heapwright {

struct Frame {
  std::string function;
  std::string file;  // empty if only the function is known
  unsigned line = 0;
  bool is_accessor = false;  // so small a function that the line at fault is the one that calls it
  bool is_macro = false;     // `function` is one, and the line is in its definition

  std::string place() const { return file + ":" + std::to_string(line); }
};

struct Evidence {
  ClueKind kind = ClueKind::kStopped;
  std::vector<Frame> frames;  // innermost first
  std::size_t blamed = 0;     // an index in those
  std::size_t call = 0;
  std::string text{};
  unsigned thread = 1;
};

// The explanation's clues, and one for each of its suspects.
std::vector<Evidence> evidence_from(
    const Explanation& explanation,
    const std::function<std::vector<Frame>(const Stack&)>& frames_of);

}  // namespace heapwright
