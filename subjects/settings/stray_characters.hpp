#pragma once

#include <string>
#include <string_view>

namespace heapwright {

// Throws InputError for a character beyond ASCII where TOML allows none, such as a typographic
// quote. toml++ 3.3 has undefined behaviour when it asks whether some of those are white space.
void refuse_stray_characters(std::string_view toml, const std::string& origin);

}  // namespace heapwright
