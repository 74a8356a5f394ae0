#pragma once

#include <array>
#include <cstddef>
#include <string_view>

namespace heapwright {

// The words of one line of a trace, without its comment.
class TraceLine {
 public:
  static constexpr std::size_t kMaxWords = 5;  // one more than any line needs, to notice extras

  explicit TraceLine(std::string_view line);

  std::size_t size() const { return size_; }
  std::string_view operator[](std::size_t index) const { return words_[index]; }

 private:
  std::array<std::string_view, kMaxWords> words_;
  std::size_t size_ = 0;
};

}  // namespace heapwright
