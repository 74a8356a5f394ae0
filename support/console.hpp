// Results go to standard output. A terminal also gets one line of progress, which they replace.
#pragma once

#include <string_view>

namespace heapwright {

inline constexpr int kExitClean = 0;
inline constexpr int kExitFault = 1;
inline constexpr int kExitTrouble = 2;

void print(std::string_view text);
// A line on standard error.
void print_note(std::string_view text);

// Does nothing unless standard error is a terminal.
void show_progress(std::string_view text);
bool shows_progress();

}  // namespace heapwright
