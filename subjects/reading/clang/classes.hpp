// Reads classes: first their outlines, and then the members of those that probes name.
#pragma once

#include <functional>

#include "subjects/reading/clang/cursors.hpp"

namespace heapwright::reader {

// Nothing unless the cursor defines a class or a class template, or is an alias of a class.
std::optional<Class> class_at(CXCursor cursor, const std::string& scope);

// Fills in what only a function's definition tells.
using BodyReader = std::function<void(CXCursor definition, Function& function)>;

// libclang does not show the members of a template's instance. So a probe derives from the class
// and names them in using-declarations, which lead to them with their true types.
Members members_named_by(CXCursor probe, const BodyReader& read_body);

}  // namespace heapwright::reader
