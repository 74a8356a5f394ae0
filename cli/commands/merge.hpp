// heapwright merge: the folders of shards become one campaign.
#pragma once

#include "subjects/subject/subject.hpp"

namespace heapwright {

struct MergeOptions {
  Words folders;
  std::string out;
  TargetOptions target;  // without a name, that of the first folder's report
};

// Returns the exit status.
int run_merge(MergeOptions options);

}  // namespace heapwright
