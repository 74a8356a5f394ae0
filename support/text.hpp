// Text as people save it, and text as people read it.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace heapwright {

// UTF-8 without a byte-order mark, from that or from UTF-16 or UTF-32 with or without one. Other
// encodings pass through: they agree with ASCII in all that a trace needs.
std::string decode_text(std::string bytes);

// Takes the first line off `text`. Lines end in LF, CRLF, CR, or the CR CR LF of a double
// conversion.
std::string_view take_line(std::string_view& text);

std::vector<std::string_view> split_words(std::string_view text);

// A letter, a digit or an underscore, as in a name of C.
bool is_name_character(char character);

std::string lower_case(std::string_view text);

// Control characters are escaped, so that a user's text cannot drive the terminal.
std::string printable(std::string_view text);

// One word for a POSIX shell, quoted only if it has to be.
std::string shell_word(std::string_view text);

// "20 MiB", "1.5 GiB", "96 bytes"
std::string bytes_text(std::uint64_t bytes);

// "1,234,567"
std::string count_text(std::uint64_t count);

// "1 call", "1,200 calls"
std::string counted(std::uint64_t count, std::string_view noun);

}  // namespace heapwright
