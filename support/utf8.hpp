#pragma once

#include <string>
#include <string_view>

namespace heapwright {

// Each byte that is no part of a well-formed character becomes \xNN, so two names stay apart.
std::string valid_utf8(std::string_view bytes);

}  // namespace heapwright
