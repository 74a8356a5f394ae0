#include "subjects/reading/clang/cursors.hpp"

#include <algorithm>

namespace heapwright::reader {
namespace {

template <CXChildVisitResult kThen>
std::vector<CXCursor> collect(CXCursor cursor) {
  std::vector<CXCursor> found;
  clang_visitChildren(
      cursor,
      [](CXCursor child, CXCursor /*parent*/, CXClientData list) {
        static_cast<std::vector<CXCursor>*>(list)->push_back(child);
        return kThen;
      },
      &found);
  return found;
}

std::vector<CXType> fields_of(CXType record) {
  std::vector<CXType> types;
  clang_Type_visitFields(
      record,
      [](CXCursor field, CXClientData list) {
        static_cast<std::vector<CXType>*>(list)->push_back(
            clang_getCanonicalType(clang_getCursorType(field)));
        return CXVisit_Continue;
      },
      &types);
  return types;
}

bool is_integer(CXType type) {
  return (type.kind >= CXType_Char_U && type.kind <= CXType_Int128) || type.kind == CXType_Enum;
}

Type::Pointee kind_of_pointee(CXType pointee) {
  const bool is_char = pointee.kind == CXType_Char_S || pointee.kind == CXType_Char_U;
  if (is_char && clang_isConstQualifiedType(pointee) != 0) return Type::Pointee::kText;
  if (pointee.kind == CXType_Void || is_integer(pointee)) return Type::Pointee::kBytes;
  if (pointee.kind == CXType_Pointer) return Type::Pointee::kPointer;
  if (pointee.kind != CXType_Record || clang_Type_getSizeOf(pointee) <= 0)
    return Type::Pointee::kOpaque;
  const std::vector<CXType> fields = fields_of(pointee);
  const bool is_region = fields.size() == 2 && fields[0].kind == CXType_Pointer &&
                         clang_getPointeeType(fields[0]).kind != CXType_Record &&
                         is_integer(fields[1]) &&
                         clang_Type_getSizeOf(fields[0]) == clang_Type_getSizeOf(fields[1]);
  return is_region ? Type::Pointee::kRegion : Type::Pointee::kStruct;
}

std::uint64_t size_of(CXType type) {
  return static_cast<std::uint64_t>(std::max(clang_Type_getSizeOf(type), 0LL));
}

// The operand of a cast or of brackets.
std::optional<CXCursor> inside(CXCursor expression) {
  const CXCursorKind kind = expression.kind;
  const bool only_wraps = kind == CXCursor_ParenExpr || kind == CXCursor_UnexposedExpr ||
                          kind == CXCursor_CStyleCastExpr || kind == CXCursor_CXXStaticCastExpr ||
                          kind == CXCursor_CXXReinterpretCastExpr;
  const std::vector<CXCursor> parts = children_of(expression);
  return only_wraps && !parts.empty() ? std::optional(parts.back()) : std::nullopt;
}

}  // namespace

std::string text_of(CXString string) {
  const char* characters = clang_getCString(string);
  std::string text = characters != nullptr ? characters : "";
  clang_disposeString(string);
  return text;
}

std::string name_of(CXCursor cursor) { return text_of(clang_getCursorSpelling(cursor)); }

std::string symbol_of(CXCursor cursor) {
  const bool can_mangle = clang_isInvalidDeclaration(cursor) == 0;
  const std::string symbol = can_mangle ? text_of(clang_Cursor_getMangling(cursor)) : "";
  return symbol.empty() ? name_of(cursor) : symbol;
}

std::string place_of(CXCursor cursor) {
  CXString file{};
  unsigned line = 0;
  clang_getPresumedLocation(clang_getCursorLocation(cursor), &file, &line, nullptr);
  return text_of(file) + ":" + std::to_string(line);
}

std::uint64_t offset_of(CXCursor cursor) {
  unsigned offset = 0;
  clang_getFileLocation(clang_getCursorLocation(cursor), nullptr, nullptr, nullptr, &offset);
  return offset;
}

std::vector<CXCursor> children_of(CXCursor cursor) {
  return collect<CXChildVisit_Continue>(cursor);
}

std::vector<CXCursor> descendants_of(CXCursor cursor) {
  return collect<CXChildVisit_Recurse>(cursor);
}

std::optional<double> number_in(CXCursor expression) {
  if (expression.kind == CXCursor_CXXNullPtrLiteralExpr) return 0;
  std::optional<double> number;
  if (CXEvalResult result = clang_Cursor_Evaluate(expression)) {
    const CXEvalResultKind kind = clang_EvalResult_getKind(result);
    if (kind == CXEval_Float) number = clang_EvalResult_getAsDouble(result);
    if (kind == CXEval_Int) number = static_cast<double>(clang_EvalResult_getAsLongLong(result));
    clang_EvalResult_dispose(result);
  }
  if (number) return number;
  const std::optional<CXCursor> operand = inside(expression);
  return operand ? number_in(*operand) : std::nullopt;
}

std::optional<std::string> callee_in(CXCursor expression) {
  if (expression.kind == CXCursor_CallExpr) {
    const CXCursor callee = clang_getCursorReferenced(expression);
    if (callee.kind == CXCursor_FunctionDecl) return symbol_of(callee);
  }
  const std::optional<CXCursor> operand = inside(expression);
  return operand ? callee_in(*operand) : std::nullopt;
}

std::optional<std::string> string_in(CXCursor expression) {
  std::optional<std::string> text;
  if (CXEvalResult result = clang_Cursor_Evaluate(expression)) {
    if (clang_EvalResult_getKind(result) == CXEval_StrLiteral)
      text = clang_EvalResult_getAsStr(result);
    clang_EvalResult_dispose(result);
  }
  if (text) return text;
  const std::optional<CXCursor> operand = inside(expression);
  return operand ? string_in(*operand) : std::nullopt;
}

Type type_of(CXType written) {
  const CXType canonical = clang_getCanonicalType(written);
  Type type;
  type.spelling = text_of(clang_getTypeSpelling(canonical));
  if (canonical.kind == CXType_Void) {
    type.kind = Type::Kind::kVoid;
  } else if (canonical.kind == CXType_Bool) {
    type.kind = Type::Kind::kBool;
  } else if (is_integer(canonical)) {
    type.kind = Type::Kind::kInteger;
    type.is_signed = canonical.kind >= CXType_Char_S;
    type.bytes = size_of(canonical);
  } else if (canonical.kind == CXType_Pointer || canonical.kind == CXType_IncompleteArray) {
    const CXType pointee = canonical.kind == CXType_Pointer ? clang_getPointeeType(canonical)
                                                            : clang_getElementType(canonical);
    type.kind = Type::Kind::kPointer;
    type.pointee = kind_of_pointee(pointee);
    type.bytes = size_of(pointee);
  } else {
    type.bytes = size_of(canonical);
  }
  return type;
}

bool is_or_holds_array(CXType written) {
  const CXType type = clang_getCanonicalType(written);
  if (type.kind != CXType_Record) return type.kind == CXType_ConstantArray;
  const std::vector<CXType> fields = fields_of(type);
  return std::ranges::any_of(fields, is_or_holds_array);
}

}  // namespace heapwright::reader
