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

Type::Kind kind_of(CXType canonical) {
  if (canonical.kind == CXType_Void) return Type::Kind::kVoid;
  if (canonical.kind == CXType_Bool) return Type::Kind::kBool;
  if (is_integer(canonical)) return Type::Kind::kInteger;
  return canonical.kind == CXType_Pointer ? Type::Kind::kPointer : Type::Kind::kOther;
}

bool is_signed(CXType canonical) {
  return is_integer(canonical) && canonical.kind >= CXType_Char_S;
}

Type::Value value_of(CXType canonical) {
  constexpr std::uint64_t kLargestHandle = 256;
  Type::Value value{kind_of(canonical), is_signed(canonical)};
  value.spelling = text_of(clang_getTypeSpelling(canonical));
  value.is_enum = canonical.kind == CXType_Enum;
  for (const std::string_view qualifier : {"const ", "volatile "}) {
    if (value.kind != Type::Kind::kPointer && value.spelling.starts_with(qualifier))
      value.spelling.erase(0, qualifier.size());
  }
  if (value.spelling.ends_with("*const")) value.spelling.resize(value.spelling.rfind('*') + 1);
  if (value.kind == Type::Kind::kVoid) return value;
  value.bytes = size_of(canonical);
  if (value.bytes == 0) return value;
  value.alignment = static_cast<std::uint64_t>(std::max(clang_Type_getAlignOf(canonical), 1LL));
  if (canonical.kind != CXType_Record || value.bytes > kLargestHandle) return value;
  clang_Type_visitFields(
      canonical,
      [](CXCursor field, CXClientData list) {
        const CXType type = clang_getCanonicalType(clang_getCursorType(field));
        const CX_CXXAccessSpecifier access = clang_getCXXAccessSpecifier(field);
        if (access != CX_CXXPrivate && access != CX_CXXProtected) {
          static_cast<std::vector<Type::Field>*>(list)->push_back(
              {name_of(field), kind_of(type), is_signed(type), size_of(type)});
        }
        return CXVisit_Continue;
      },
      &value.fields);
  return value;
}

void add_value(CXType canonical, Type& type) {
  using Holder = Type::Holder;
  CXType value = canonical;
  if (canonical.kind == CXType_Pointer || canonical.kind == CXType_LValueReference ||
      canonical.kind == CXType_RValueReference) {
    value = clang_getPointeeType(canonical);
    type.holder = canonical.kind == CXType_Pointer         ? Holder::kPointer
                  : clang_isConstQualifiedType(value) != 0 ? Holder::kConstReference
                                                           : Holder::kReference;
  } else if (canonical.kind == CXType_Record &&
             clang_Type_getNumTemplateArguments(canonical) >= 1) {
    const std::string name = name_of(clang_getTypeDeclaration(canonical));
    if (name == "optional" || name == "expected") {
      value = clang_getCanonicalType(clang_Type_getTemplateArgumentAsType(canonical, 0));
      type.holder = Holder::kOptional;
    }
  }
  type.value = value_of(value);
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
  add_value(canonical, type);
  return type;
}

Function signature_of(CXCursor function) {
  Function signature;
  signature.name = name_of(function);
  signature.symbol = symbol_of(function);
  signature.result = type_of(clang_getCursorResultType(function));
  signature.place = place_of(function);
  for (int index = 0; index < clang_Cursor_getNumArguments(function); ++index) {
    const CXCursor parameter = clang_Cursor_getArgument(function, static_cast<unsigned>(index));
    signature.parameters.push_back({name_of(parameter), type_of(clang_getCursorType(parameter))});
  }
  return signature;
}

bool is_or_holds_array(CXType written) {
  const CXType type = clang_getCanonicalType(written);
  if (type.kind != CXType_Record) return type.kind == CXType_ConstantArray;
  const std::vector<CXType> fields = fields_of(type);
  return std::ranges::any_of(fields, is_or_holds_array);
}

}  // namespace heapwright::reader
