#include "subjects/reading/clang/late_declarations.hpp"

#include <string_view>

namespace heapwright::reader {
namespace {

bool is_about_an_implicit_declaration(CXDiagnostic error) {
  CXDiagnostic note = clang_getDiagnosticInSet(clang_getChildDiagnostics(error), 0);
  return text_of(clang_getDiagnosticSpelling(error)).starts_with("conflicting types") &&
         note != nullptr &&
         text_of(clang_getDiagnosticSpelling(note)).starts_with("previous implicit declaration");
}

}  // namespace

// clang keeps no cursor for a declaration that it has refused, so its text is read.
std::vector<std::string> declared_late_in(CXCursor unit) {
  CXTranslationUnit parsed = clang_Cursor_getTranslationUnit(unit);
  std::vector<std::string> names;
  for (unsigned index = 0; index < clang_getNumDiagnostics(parsed); ++index) {
    CXDiagnostic error = clang_getDiagnostic(parsed, index);
    if (!is_about_an_implicit_declaration(error)) continue;
    CXFile file = nullptr;
    unsigned offset = 0;
    clang_getFileLocation(clang_getDiagnosticLocation(error), &file, nullptr, nullptr, &offset);
    std::size_t size = 0;
    const char* const contents = clang_getFileContents(parsed, file, &size);
    const std::string_view text(contents, size);
    if (text.substr(0, text.find_last_not_of(" \t\n", offset - 1) + 1).ends_with("void"))
      names.emplace_back(text.substr(offset, text.find_first_of(" \t\n(", offset) - offset));
  }
  return names;
}

}  // namespace heapwright::reader
