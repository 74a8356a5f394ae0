// Joins the sites of a traced build to the tokens and macros of the target's sources.
#pragma once

#include "diagnosis/ranking/evidence.hpp"
#include "diagnosis/source/source_edit.hpp"
#include "subjects/subject/subject.hpp"

namespace heapwright {

class TracedSources {
 public:
  // `folder` holds the preprocessed units. The table gets its twins, and has to outlive this.
  TracedSources(const Subject& subject, const fs::path& folder, SiteTable& table);

  // The definition that spells the site's token, if it comes from a macro.
  std::optional<Frame> macro_at(SiteId site);
  // The outermost macro that reads words which are none of the allocator's, in most of the places
  // where the failure used it. `misreads` are the sites of such loads.
  std::optional<Frame> stray_macro(const std::vector<SiteId>& misreads,
                                   const std::vector<float>& suspicion);

  std::vector<SourceEdit> edits_for(const Repair& repair);

 private:
  std::optional<SourceEdit> edit_for(const Repair& repair);
  void read_unit(std::string_view text, std::set<std::string>& files);
  std::optional<Token> origin_of(SiteId site);
  Frame frame_of(std::uint32_t macro) const;

  const Subject& subject_;
  const SiteTable& table_;
  SourceMap map_;
};

// Whether a copy of the target, with the edit, compiles and passes all of these sequences.
bool passes_with(const std::vector<SourceEdit>& edits, const Subject& subject,
                 const std::vector<Sequence>& tests, const RunOptions& options);

}  // namespace heapwright
