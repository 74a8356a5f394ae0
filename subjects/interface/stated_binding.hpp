#pragma once

#include "subjects/interface/binding.hpp"

namespace heapwright {

// `text` is a function's name, or a whole call such as "pool_put($handle, $block, 0)". Throws
// InputError if it is neither, or does not fit any of the functions.
Binding bind_as_stated(const std::string& text, Job job,
                       const std::vector<const Function*>& functions, const Type* handle);

}  // namespace heapwright
