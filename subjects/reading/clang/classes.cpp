#include "subjects/reading/clang/classes.hpp"

#include <algorithm>

namespace heapwright::reader {
namespace {

// A template may derive from another instance of itself.
constexpr int kMostGenerations = 6;

bool is_class(CXCursor cursor) {
  return cursor.kind == CXCursor_ClassDecl || cursor.kind == CXCursor_StructDecl ||
         cursor.kind == CXCursor_ClassTemplate;
}

bool is_callable(CXCursor member) {
  return clang_getCXXAccessSpecifier(member) == CX_CXXPublic &&
         clang_getCursorAvailability(member) != CXAvailability_NotAvailable;
}

// What an instance was made from, or the cursor itself.
CXCursor pattern_of(CXCursor cursor) {
  const CXCursor pattern = clang_getSpecializedCursorTemplate(cursor);
  return clang_Cursor_isNull(pattern) != 0 ? cursor : pattern;
}

CXCursor definition_of(CXType type) {
  const CXCursor canonical = clang_getTypeDeclaration(clang_getCanonicalType(type));
  const CXCursor declared = is_class(canonical) ? canonical : clang_getTypeDeclaration(type);
  return clang_getCursorDefinition(pattern_of(declared));
}

// libclang has no other way to tell, for a default that is not instantiated yet.
bool has_default(CXCursor parameter) {
  const std::string text = text_of(clang_getCursorPrettyPrinted(parameter, nullptr));
  return text.find(" = ") != text.npos || text.find("...") != text.npos;
}

void add_members(CXCursor definition, int generation, Class& found) {
  for (const CXCursor member : children_of(definition)) {
    const std::string name = name_of(member);
    if (member.kind == CXCursor_CXXBaseSpecifier && generation < kMostGenerations) {
      const CXCursor base = definition_of(clang_getCursorType(member));
      if (!is_class(base)) continue;
      found.bases.push_back(name_of(base));
      add_members(base, generation + 1, found);
    }
    if (member.kind == CXCursor_CXXMethod && is_callable(member) && !name.starts_with("operator") &&
        std::ranges::count(found.methods, name) == 0)
      found.methods.push_back(name);
    const bool is_own =
        generation == 0 || clang_Location_isInSystemHeader(clang_getCursorLocation(member)) == 0;
    if (member.kind == CXCursor_Destructor && is_own && clang_CXXMethod_isDefaulted(member) == 0 &&
        (generation == 0 || found.destructor.empty())) {
      const CXCursor body = clang_getCursorDefinition(member);
      found.destructor = place_of(clang_Cursor_isNull(body) != 0 ? member : body);
    }
    found.has_value_type = found.has_value_type || name == "value_type";
  }
}

Function member_at(CXCursor cursor, const BodyReader& read_body) {
  Function function = signature_of(cursor);
  function.is_static = clang_CXXMethod_isStatic(cursor) != 0;
  // Defaults stand in the first declaration, and names may stand only in the definition.
  const CXCursor first = clang_getCanonicalCursor(pattern_of(cursor));
  const CXCursor definition = clang_getCursorDefinition(first);
  const bool is_defined = clang_Cursor_isNull(definition) == 0;
  for (unsigned index = 0; index < function.parameters.size(); ++index) {
    Parameter& parameter = function.parameters[index];
    parameter.has_default = has_default(clang_Cursor_getArgument(first, index));
    for (const CXCursor each : {first, is_defined ? definition : first}) {
      const std::string name = name_of(clang_Cursor_getArgument(each, index));
      if (!name.empty()) parameter.name = name;
    }
  }
  if (is_defined) {
    function.place = place_of(definition);
    read_body(definition, function);
  }
  return function;
}

}  // namespace

std::optional<Class> class_at(CXCursor cursor, const std::string& scope) {
  const bool is_alias =
      cursor.kind == CXCursor_TypeAliasDecl || cursor.kind == CXCursor_TypedefDecl;
  const CXCursor definition =
      is_alias ? definition_of(clang_getTypedefDeclUnderlyingType(cursor)) : cursor;
  const bool is_specialisation = !is_alias && clang_equalCursors(pattern_of(cursor), cursor) == 0;
  if (!is_class(definition) || clang_isCursorDefinition(definition) == 0 || is_specialisation ||
      name_of(cursor).empty())
    return std::nullopt;
  Class found{.name = scope + name_of(cursor), .place = place_of(cursor)};
  // A struct with no name goes by that of its typedef.
  if (is_alias) found.aliased = name_of(definition).empty() ? name_of(cursor) : name_of(definition);
  add_members(definition, 0, found);
  for (const CXCursor part : is_alias ? std::vector<CXCursor>{} : children_of(cursor)) {
    const bool is_type = part.kind == CXCursor_TemplateTypeParameter ||
                         part.kind == CXCursor_TemplateTemplateParameter;
    if (is_type || part.kind == CXCursor_NonTypeTemplateParameter)
      found.parameters.push_back({name_of(part), is_type, has_default(part)});
  }
  return found.methods.empty() ? std::nullopt : std::optional(found);
}

Members members_named_by(CXCursor probe, const BodyReader& read_body) {
  Members members;
  for (const CXCursor declaration : children_of(probe)) {
    if (declaration.kind != CXCursor_UsingDeclaration) continue;
    const CXCursor overloads = clang_getCursorReferenced(declaration);
    for (unsigned index = 0; index < clang_getNumOverloadedDecls(overloads); ++index) {
      const CXCursor member = clang_getOverloadedDecl(overloads, index);
      if (!is_callable(member)) continue;
      if (member.kind == CXCursor_CXXMethod)
        members.methods.push_back(member_at(member, read_body));
      if (member.kind == CXCursor_Constructor &&
          clang_CXXConstructor_isCopyConstructor(member) == 0 &&
          clang_CXXConstructor_isMoveConstructor(member) == 0)
        members.constructors.push_back(member_at(member, read_body));
    }
  }
  return members;
}

}  // namespace heapwright::reader
