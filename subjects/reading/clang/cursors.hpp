// libclang's C interface, in the terms that the reader thinks in.
#pragma once

#include <clang-c/Index.h>

#include "subjects/reading/declarations.hpp"

namespace heapwright::reader {

// Disposes of the string.
std::string text_of(CXString string);
std::string name_of(CXCursor cursor);
std::string symbol_of(CXCursor cursor);
// "file:line", by the line markers of the preprocessor.
std::string place_of(CXCursor cursor);
std::uint64_t offset_of(CXCursor cursor);

std::vector<CXCursor> children_of(CXCursor cursor);
std::vector<CXCursor> descendants_of(CXCursor cursor);

// These look through brackets and casts, so (void *)-1 is -1.
std::optional<double> number_in(CXCursor expression);
std::optional<std::string> string_in(CXCursor expression);
// The symbol of the function, if the expression is a call and no more.
std::optional<std::string> callee_in(CXCursor expression);

Type type_of(CXType type);
// Its name, symbol, place, result and parameters.
Function signature_of(CXCursor function);
bool is_or_holds_array(CXType type);

}  // namespace heapwright::reader
