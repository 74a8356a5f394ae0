// Runs the compiler and the tools round it in a scratch folder, with one set of flags.
#pragma once

#include <memory>
#include <set>

#include "support/input_error.hpp"
#include "support/process.hpp"
#include "support/scratch_folder.hpp"

namespace heapwright {

bool is_source_file(const fs::path& path);
bool is_cxx_file(const fs::path& path);
bool is_header_file(const fs::path& path);
// A name that starts with a dash or an at sign would be taken for options.
std::string as_operand(const fs::path& path);

inline constexpr const char* kC99InlineFlag = "-fno-gnu89-inline";
// A variable with no initial value gets a bad one, since the optimiser would pick one that works.
inline constexpr const char* kDirtyLocalsFlag = "-ftrivial-auto-var-init=pattern";
// Before version 19, clang declares the sized operator delete only with this.
inline constexpr const char* kSizedDeleteFlag = "-fsized-deallocation";

// What a tool has printed, for the end of a message: its first lines, each after a line break.
std::string quoted_output(std::string_view output);

// The compiler's own words are in the message.
class BuildError : public InputError {
 public:
  using InputError::InputError;
  // The header that could not be found, if that was the trouble.
  std::string missing_header() const;
};

struct Toolchain {
  fs::path c;
  fs::path cxx;
  bool is_clang = false;

  // clang, then gcc: those that are installed. Throws InputError if neither is.
  static std::vector<Toolchain> installed();
};

struct Symbols {
  std::set<std::string> defined;  // but for the instances of templates and inline functions
  std::set<std::string> undefined;
};

// Its functions throw BuildError, and may be called from several threads.
class Compiler {
 public:
  Compiler(Toolchain toolchain, Words flags, unsigned pointer_bits,
           std::shared_ptr<ScratchFolder> scratch);

  const Toolchain& toolchain() const { return toolchain_; }
  const Words& flags() const { return flags_; }  // -I and -D
  void add_flags(const Words& flags) { flags_ = flags_ + flags; }
  unsigned pointer_bits() const { return pointer_bits_; }
  const fs::path& folder() const { return folder_; }
  fs::path new_file(std::string_view extension) const;

  // The flags that decide what a source means, and the compiler with those.
  Words meaning_flags(const fs::path& source) const;
  Words command_for(const fs::path& source) const;
  // With the #define lines kept.
  std::string preprocess(const fs::path& source) const;
  // An object that can join a 64-bit program, whatever the width of its own pointers.
  fs::path compile(const fs::path& input, const Words& flags) const;
  Words linker(bool needs_cxx) const;

  Symbols symbols_in(const Words& objects) const;

  // Returns what the tool printed.
  std::string run(const Words& command) const;

 private:
  Toolchain toolchain_;
  Words flags_;
  unsigned pointer_bits_;
  std::shared_ptr<ScratchFolder> scratch_;
  fs::path folder_;
};

}  // namespace heapwright
