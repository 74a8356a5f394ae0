// A repair as a programmer would write it.
#pragma once

#include "diagnosis/repairs/repair.hpp"
#include "diagnosis/source/source_map.hpp"

namespace heapwright {

struct SourceEdit {
  std::string file;
  std::uint32_t line = 0;
  std::optional<std::string> removed{};  // that line
  std::optional<std::string> added{};    // in its place, or else before it

  std::string applied_to(std::string_view text) const;
};

// It is a guess from the tokens, so only compiling it tells whether it is the same change. `origin`
// is the token of the repair's site, and `text` that of its line. Empty for a repair that uses a
// value with no name.
std::optional<SourceEdit> edit_for(const Repair& repair, const SiteTable& table,
                                   const Token& origin, const SourceMap::File& file,
                                   const std::string& text);

}  // namespace heapwright
