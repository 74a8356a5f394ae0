#pragma once

#include <map>
#include <string>
#include <vector>

#include "checker/contract/failure.hpp"
#include "support/files.hpp"

namespace heapwright {

struct Frame {
  std::string function;
  std::string file;  // empty if only the function is known
  unsigned line = 0;

  std::string place() const { return file + ":" + std::to_string(line); }
  bool operator==(const Frame&) const = default;
};

// Relative to that if it lies below it.
std::string near_working_folder(std::string_view file);
// "Row::extend": no result type, template arguments, parameters or outer namespaces.
std::string short_name(std::string_view function);

// Turns addresses in a target into lines of its source.
class Symbolizer {
 public:
  // Looks all of them up at once.
  Symbolizer(const fs::path& binary, const std::vector<std::uint64_t>& addresses);

  // Innermost first, without the frames of the harness and of system headers.
  std::vector<Frame> frames_of(const Stack& stack) const;

 private:
  std::map<std::uint64_t, std::vector<Frame>> frames_;
};

}  // namespace heapwright
