// Leads from a column of a preprocessed line back to the token of the source, or of a macro's
// definition, that it came from. Debugging information only knows where a macro is used.
#pragma once

#include <map>
#include <optional>

#include "diagnosis/source/tokens.hpp"

namespace heapwright {

struct MacroDefinition {
  Token name;
  bool takes_arguments = false;
  std::vector<std::string> parameters{};
  std::vector<Token> body{};
};

class SourceMap {
 public:
  struct File {
    std::string path;
    std::vector<Token> tokens;
  };

  // All of the user's own files, before the first question.
  void add_source(const std::string& path, std::string_view text);
  void add_preprocessed(const std::string& path, std::uint32_t line, std::string_view text);

  // Empty where the compiler expanded the line otherwise than this does.
  std::optional<Token> origin_of(const std::string& path, std::uint32_t line, std::uint32_t column);

  const File& file(std::uint32_t number) const { return files_[number]; }
  const MacroDefinition& macro(std::uint32_t number) const { return macros_[number]; }

 private:
  using Tokens = std::vector<Token>;
  struct Line {
    std::string preprocessed;
    std::optional<std::map<std::uint32_t, Token>> origins{};  // by column
  };

  void define(const Tokens& directive);
  Tokens written_on(const std::string& path, std::uint32_t line) const;
  Tokens expand(const Tokens& tokens, const std::vector<std::uint32_t>& outer) const;

  std::vector<File> files_;
  std::vector<MacroDefinition> macros_;
  std::map<std::string, std::uint32_t> numbers_;  // of the macros
  std::map<std::pair<std::string, std::uint32_t>, Line> lines_;
};

}  // namespace heapwright
