// Turns addresses in a target into lines of its source, with libdw.
#pragma once

#include <map>
#include <memory>

#include "diagnosis/ranking/evidence.hpp"
#include "support/files.hpp"

struct Dwfl;

namespace heapwright {

// The path, relative to the working folder if it lies below that.
std::string near_working_folder(std::string_view file);
// "Row::extend": demangled, with no result type, template arguments, parameters or outer
// namespaces.
std::string short_name(const std::string& symbol);

// A stretch of a function's code, or of a copy of it that was inlined.
struct CodeRange {
  std::uint64_t begin;
  std::uint64_t end;
  std::uint64_t die;  // the offset of the function's description
};

// Separate debug files are looked for on this machine, and never on a server.
class Symbolizer {
 public:
  explicit Symbolizer(const fs::path& binary);

  // Innermost first, with inlined calls, and without the frames of the harness and of system
  // headers. An address that lies in no known function is named like "libfoo.so+0x1a2b".
  std::vector<Frame> frames_of(const Stack& stack);
  // With a static variable's name for each "the variable at 0x4040a0" that lies in one.
  std::string with_variable_names(std::string text) const;

 private:
  std::vector<Frame> frames_at(std::uint64_t address);

  std::string name_;
  std::unique_ptr<Dwfl, void (*)(Dwfl*)> session_;
  std::map<std::uint64_t, std::vector<CodeRange>> ranges_;  // by unit, the outer ones first
};

}  // namespace heapwright
