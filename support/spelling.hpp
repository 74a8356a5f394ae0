#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace heapwright {

// The known word that `typed` is likeliest to be a misspelling or the start of, or nothing. Leading
// dashes and case do not count.
std::string closest_word(std::string_view typed, const std::vector<std::string>& known);

}  // namespace heapwright
