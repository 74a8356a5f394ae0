// An allocator from an embedded tree includes its platform's headers, which are not there on a
// host. This finds all that it wants of them at once, and drafts the files that stand in for them.
#pragma once

#include "subjects/project/project.hpp"
#include "subjects/subject/compiler.hpp"

namespace heapwright {

struct MissingName {
  enum class Role : std::uint8_t {
    kSwitch,     // tested by the preprocessor
    kSpecifier,  // stands before a declaration, as `static` does
    kType,
    kStructure,
    kValue,
    kFunction,  // or a macro with arguments
  };
  std::string name;
  Role role;
  std::string place{};            // "file:line" of its first use
  std::string line{};             // the text there
  bool holds_the_source = false;  // a switch without which most of the source is left out
};

struct MissingPort {
  fs::path source;
  Words headers;
  std::vector<MissingName> names;
  Words folders;  // of the tree, in which its other headers were found
};

// `headers` is empty if none is missing. `names` is empty if clang is not installed.
MissingPort survey_port(Project& project, const std::shared_ptr<ScratchFolder>& scratch);

// Its message names all that is missing.
class MissingPortError : public InputError {
 public:
  explicit MissingPortError(MissingPort port);

  // Writes a settings file and the headers into `folder`, but none that is there already. Returns
  // what to do next. Throws InputError.
  std::string write_starter(const fs::path& folder, const TargetOptions& options) const;

 private:
  std::shared_ptr<const MissingPort> port_;
};

// The text of the header that defines the names. A draft has a placeholder for each, so that the
// compiler gets further. Otherwise what has to be filled in is commented out.
std::string port_header(const MissingPort& port, bool is_draft);
inline constexpr const char* kPortHeader = "heapwright_port.h";

}  // namespace heapwright
