#include "traces/trace_line.hpp"

namespace heapwright {
namespace {

// The length of the blank at the start of `text`, or 0. Besides ASCII's, these are the no-break,
// zero-width and ideographic spaces that come with pasted text, the byte-order marks of joined
// files, and the end-of-file mark of DOS.
std::size_t blank_length(std::string_view text) {
  const char first = text.front();
  if (first == ' ' || first == '\t' || first == '\f' || first == '\v' || first == '\x1A') return 1;
  if (static_cast<unsigned char>(first) < 0x80) return 0;
  for (const std::string_view blank :
       {"\xC2\xA0", "\xE2\x80\x8B", "\xE2\x80\xAF", "\xE3\x80\x80", "\xEF\xBB\xBF", "\xA0"}) {
    if (text.starts_with(blank)) return blank.size();
  }
  return 0;
}

}  // namespace

TraceLine::TraceLine(std::string_view line) {
  line = line.substr(0, line.find('#'));
  while (!line.empty() && size_ < kMaxWords) {
    std::size_t length = 0;
    while (length < line.size() && blank_length(line.substr(length)) == 0) ++length;
    if (length > 0) words_[size_++] = line.substr(0, length);
    line.remove_prefix(length > 0 ? length : blank_length(line));
  }
}

}  // namespace heapwright
