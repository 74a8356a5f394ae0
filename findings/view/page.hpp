// The heap, call by call, as one HTML page that needs no network.
#pragma once

#include "checker/contract/failure.hpp"
#include "checker/contract/run_options.hpp"
#include "findings/finding/finding.hpp"
#include "subjects/subject/subject.hpp"

namespace heapwright {

inline constexpr std::size_t kMaxViewedCalls = 5'000'000;

struct Page {
  std::string html;
  std::optional<Failure> failure;
};

// If the calls fail, the page opens there, with the text and the lines of `finding`, if any.
Page draw_page(const Subject& subject, const Sequence& calls, const RunOptions& options,
               const std::string& title, const Finding* finding = nullptr);

}  // namespace heapwright
