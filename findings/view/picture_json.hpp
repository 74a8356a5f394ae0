// The pictures of a page and the source beside them, as assets/picture.js reads them.
#pragma once

#include "findings/finding/finding.hpp"
#include "findings/timeline/messages.hpp"
#include "subjects/subject/subject.hpp"
#include "support/json.hpp"

namespace heapwright {

// `finding` may be null. Broken rules are only shown for calls that fail.
Json pictures_as_json(const HeapTimeline& timeline, const Subject& subject, const Finding* finding);

}  // namespace heapwright
