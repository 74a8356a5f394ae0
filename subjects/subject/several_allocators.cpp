#include "subjects/subject/several_allocators.hpp"

#include <fmt/format.h>

#include "support/text.hpp"

namespace heapwright {

SeveralAllocators::SeveralAllocators(const std::string& target, Words its_names)
    : InputError(printable(
          fmt::format("{} holds several allocators: {}. Name one with --allocator-type NAME, or "
                      "check each in turn with --allocator-type all",
                      target, fmt::join(its_names, ", ")))),
      names(std::move(its_names)) {}

}  // namespace heapwright
