// heapwright-read SOURCE RESULT FLAG...
//
// A program of its own, so that only a source target pays for loading libclang, and so that no
// source can take the command down with it. It may add to SOURCE.
#include <algorithm>
#include <fstream>
#include <map>
#include <set>
#include <span>
#include <utility>

#include "subjects/reading/clang/classes.hpp"
#include "subjects/reading/clang/late_declarations.hpp"
#include "support/channel.hpp"

namespace heapwright::reader {
namespace {

constexpr std::size_t kMostAccessorStatements = 2;

bool is_among(CXCursor cursor, std::initializer_list<CXCursorKind> kinds) {
  return std::ranges::find(kinds, cursor.kind) != kinds.end();
}

bool is_method(CXCursor cursor) {
  return is_among(cursor, {CXCursor_CXXMethod, CXCursor_Constructor, CXCursor_Destructor});
}

bool is_global(CXCursor cursor) {
  return cursor.kind == CXCursor_VarDecl && clang_Cursor_hasVarDeclGlobalStorage(cursor) == 1;
}

bool is_internal(CXCursor cursor) { return clang_getCursorLinkage(cursor) != CXLinkage_External; }

bool ends_in_return(CXCursor statement) {
  if (statement.kind == CXCursor_ReturnStmt) return true;
  const std::vector<CXCursor> parts = children_of(statement);
  if (statement.kind == CXCursor_IfStmt)
    return parts.size() == 3 && ends_in_return(parts[1]) && ends_in_return(parts[2]);
  return is_among(statement, {CXCursor_CompoundStmt, CXCursor_LabelStmt}) && !parts.empty() &&
         ends_in_return(parts.back());
}

bool is_accessor(CXCursor definition) {
  const std::vector<CXCursor> parts = children_of(definition);
  if (parts.empty() || children_of(parts.back()).size() > kMostAccessorStatements) return false;
  const std::vector<CXCursor> all = descendants_of(parts.back());
  return std::ranges::none_of(all, [](CXCursor part) {
    return is_among(part, {CXCursor_IfStmt, CXCursor_ConditionalOperator, CXCursor_ForStmt,
                           CXCursor_WhileStmt, CXCursor_DoStmt, CXCursor_SwitchStmt});
  });
}

// The token after the bracket of the attribute with this name, which is empty if it has none.
// libclang has no cursors for most attributes, so their tokens are read.
std::optional<std::string> attribute_of(CXCursor function, const std::string& name) {
  CXTranslationUnit unit = clang_Cursor_getTranslationUnit(function);
  for (const CXCursor part : children_of(function)) {
    if (clang_isAttribute(part.kind) == 0) continue;
    CXToken* tokens = nullptr;
    unsigned count = 0;
    clang_tokenize(unit, clang_getCursorExtent(part), &tokens, &count);
    std::optional<std::string> argument;
    for (unsigned at = 0; at < count; ++at) {
      const std::string word = text_of(clang_getTokenSpelling(unit, tokens[at]));
      if (word == name || word == "__" + name + "__")
        argument = at + 2 < count ? text_of(clang_getTokenSpelling(unit, tokens[at + 2])) : "";
    }
    clang_disposeTokens(unit, tokens, count);
    if (argument) return argument;
  }
  return std::nullopt;
}

bool starts_as_zero(CXCursor variable) {
  const CXCursor value = clang_Cursor_getVarDeclInitializer(variable);
  if (clang_Cursor_isNull(value) != 0) return true;
  const std::vector<CXCursor> parts = descendants_of(value);
  return std::ranges::all_of(parts, [](CXCursor part) {
    return part.kind == CXCursor_InitListExpr || number_in(part) == 0;
  });
}

class Reader {
 public:
  Declarations read(CXCursor unit) {
    read_scope(unit, "");
    while (!last_callees_.empty()) take_over_results(last_callees_.begin()->first);
    while (!aliases_.empty()) define_alias(aliases_.begin()->first);
    for (auto& [symbol, function] : functions_) found_.functions.push_back(std::move(function));
    for (auto& [symbol, variable] : variables_) found_.variables.push_back(std::move(variable));
    found_.other_uses = {other_uses_.begin(), other_uses_.end()};
    return std::move(found_);
  }

  bool has_attributes(const Variable& variable) const {
    return with_attributes_.contains(variable.symbol);
  }

 private:
  void read_scope(CXCursor scope, const std::string& prefix) {
    for (const CXCursor cursor : children_of(scope)) {
      if (clang_Location_isInSystemHeader(clang_getCursorLocation(cursor)) != 0) continue;
      const std::string name = name_of(cursor);
      if (is_among(cursor, {CXCursor_Namespace, CXCursor_LinkageSpec, CXCursor_UnexposedDecl})) {
        read_scope(cursor, name.empty() ? prefix : prefix + name + "::");
      } else if (cursor.kind == CXCursor_FunctionDecl) {
        read_function(cursor, prefix);
      } else if (name.starts_with(kProbePrefix) && cursor.kind == CXCursor_StructDecl) {
        Members& members = found_.members.emplace_back(members_named_by(
            cursor, [this](CXCursor body, Function& function) { read_body(body, function); }));
        members.number = std::stoul(name.substr(kProbePrefix.size()));
      } else if (name.starts_with(kProbePrefix)) {
        read_probe(cursor, name.substr(kProbePrefix.size()));
      } else {
        read_other(cursor);
        if (std::optional<Class> outline = class_at(cursor, prefix))
          found_.classes.push_back(std::move(*outline));
      }
    }
  }

  void read_function(CXCursor cursor, const std::string& scope) {
    const std::string symbol = symbol_of(cursor);
    if (attribute_of(cursor, "constructor")) {
      found_.has_constructors = true;
      other_uses_.insert(symbol);
    }
    Function& function = functions_[symbol];
    if (function.is_defined) return;
    function = signature_of(cursor);
    function.scope = scope;
    function.is_static = is_internal(cursor);
    if (const std::string quoted = attribute_of(cursor, "alias").value_or(""); quoted.size() > 2) {
      aliases_[symbol] = quoted.substr(1, quoted.size() - 2);
    } else if (clang_isCursorDefinition(cursor) != 0) {
      read_body(cursor, function);
    }
  }

  // An alias is the definition of its target, under another name.
  void define_alias(const std::string& symbol) {
    const auto pending = aliases_.extract(symbol);
    if (pending.empty() || !functions_.contains(pending.mapped())) return;
    define_alias(pending.mapped());
    Function& alias = functions_.at(pending.key());
    const Function own = std::exchange(alias, functions_.at(pending.mapped()));
    std::tie(alias.name, alias.scope, alias.symbol, alias.is_static) =
        std::tie(own.name, own.scope, own.symbol, own.is_static);
    alias.uses.push_back(pending.mapped());
  }

  void read_body(CXCursor definition, Function& function) {
    function.is_defined = true;
    function.is_accessor = is_accessor(definition);
    const std::vector<CXCursor> parts = children_of(definition);
    function.ends_in_return = !parts.empty() && ends_in_return(parts.back());
    std::set<std::string> uses;
    for (const CXCursor part : descendants_of(definition)) {
      note_use(part, uses);
      if (part.kind == CXCursor_ReturnStmt) note_return(part, function);
      if (part.kind != CXCursor_DeclRefExpr) continue;
      const CXCursor named = clang_getCursorReferenced(part);
      for (Parameter& parameter : function.parameters)
        parameter.is_used |= named.kind == CXCursor_ParmDecl && parameter.name == name_of(named);
    }
    function.uses = {uses.begin(), uses.end()};
  }

  void note_return(CXCursor statement, Function& function) {
    const std::vector<CXCursor> values = children_of(statement);
    if (values.empty()) return;
    function.returns_a_value = true;
    function.last_return.reset();
    last_callees_.erase(function.symbol);
    if (const auto callee = callee_in(values.front())) last_callees_[function.symbol] = *callee;
    const std::optional<double> number = number_in(values.front());
    if (!number || *number > INT32_MAX || *number < INT32_MIN) return;
    function.last_return = function.returns.emplace_back(static_cast<std::int64_t>(*number));
  }

  // A function that ends by returning another's result reports failure as that other does.
  void take_over_results(const std::string& symbol) {
    const auto pending = last_callees_.extract(symbol);
    if (pending.empty() || !functions_.contains(pending.mapped()) ||
        !functions_.contains(pending.key()))
      return;
    take_over_results(pending.mapped());
    const Function callee = functions_.at(pending.mapped());
    Function& function = functions_.at(pending.key());
    function.returns.insert(function.returns.end(), callee.returns.begin(), callee.returns.end());
    function.last_return = callee.last_return;
  }

  void note_use(CXCursor part, std::set<std::string>& uses) {
    if (is_global(part)) note_variable(part);
    if (!is_among(part, {CXCursor_DeclRefExpr, CXCursor_MemberRefExpr, CXCursor_CallExpr})) return;
    const CXCursor named = clang_getCursorReferenced(part);
    if (named.kind == CXCursor_FunctionDecl || is_method(named)) uses.insert(symbol_of(named));
    if (!is_global(named) || part.kind != CXCursor_DeclRefExpr) return;
    Variable& variable = note_variable(named);
    variable.mentions.push_back(offset_of(part));
    uses.insert(variable.symbol);
  }

  Variable& note_variable(CXCursor cursor) {
    const std::string symbol = symbol_of(cursor);
    Variable& variable = variables_[symbol];
    const CXType type = clang_getCursorType(cursor);
    variable.name = name_of(cursor);
    variable.symbol = symbol;
    variable.is_static = is_internal(cursor);
    if (variable.is_defined) return variable;
    variable.bytes = static_cast<std::uint64_t>(std::max(clang_Type_getSizeOf(type), 0LL));
    // A linker script may align a section, and an attribute's value takes a second reading.
    const bool has_attributes = clang_Cursor_hasAttrs(cursor) != 0;
    variable.alignment =
        has_attributes ? 0 : static_cast<std::uint64_t>(std::max(clang_Type_getAlignOf(type), 0LL));
    if (has_attributes && !attribute_of(cursor, "section")) with_attributes_.insert(symbol);
    variable.is_defined = clang_Cursor_getStorageClass(cursor) != CX_SC_Extern ||
                          clang_isCursorDefinition(cursor) != 0;
    variable.is_blank_storage =
        variable.is_defined && is_or_holds_array(type) && clang_isConstQualifiedType(type) == 0 &&
        clang_getCursorTLSKind(cursor) == CXTLS_None && starts_as_zero(cursor);
    return variable;
  }

  void read_other(CXCursor cursor) {
    std::vector<CXCursor> parts = descendants_of(cursor);
    parts.push_back(cursor);
    std::set<std::string> uses;
    bool runs_at_start = false;
    for (const CXCursor part : parts) {
      note_use(part, uses);
      runs_at_start |= is_global(cursor) && part.kind == CXCursor_CallExpr;
      if (!is_method(part) || clang_isCursorDefinition(part) == 0) continue;
      found_.other_definitions.push_back(symbol_of(part));
      if (is_accessor(part)) found_.other_accessors.push_back(name_of(part));
      read_method(part);
    }
    found_.has_constructors |= runs_at_start;
    if (!is_global(cursor) || runs_at_start) return other_uses_.merge(uses);
    std::vector<std::string>& own = note_variable(cursor).uses;
    own.insert(own.end(), uses.begin(), uses.end());
  }

  // The types of a template's method are not known, and libclang cannot be asked about them.
  void read_method(CXCursor definition) {
    const CXCursor owner = clang_getCursorSemanticParent(definition);
    Function method;
    method.name = name_of(definition);
    method.scope = name_of(owner);
    method.symbol = symbol_of(definition);
    method.place = place_of(definition);
    for (int index = 0; index < clang_Cursor_getNumArguments(definition); ++index)
      method.parameters.push_back(
          {name_of(clang_Cursor_getArgument(definition, static_cast<unsigned>(index))), {}});
    read_body(definition, method);
    found_.methods.push_back(std::move(method));
  }

  // The name ends in _n if the value may be a number, and in _s if it may be strings.
  void read_probe(CXCursor cursor, const std::string& name) {
    const CXCursor value = clang_Cursor_getVarDeclInitializer(cursor);
    if (clang_Cursor_isNull(value) != 0) return;
    Constant constant{name.substr(0, name.size() - 2), {}, {}};
    if (name.ends_with("_n")) constant.number = number_in(value);
    for (const CXCursor element :
         name.ends_with("_s") ? children_of(value) : std::vector<CXCursor>{})
      if (const auto text = string_in(element)) constant.strings.push_back(*text);
    if (constant.number || !constant.strings.empty()) found_.constants.push_back(constant);
  }

  Declarations found_;
  std::map<std::string, Function> functions_;
  std::map<std::string, std::string> last_callees_;  // of those whose last return is a call
  std::map<std::string, std::string> aliases_;       // with their targets
  std::map<std::string, Variable> variables_;
  std::set<std::string> other_uses_;
  std::set<std::string> with_attributes_;  // variables
};

// Errors are left to the compiler that builds the source, which may be a more lenient one.
std::optional<CXCursor> parse(const char* file, std::span<char*> flags) {
  CXTranslationUnit unit = clang_parseTranslationUnit(clang_createIndex(0, 0), file, flags.data(),
                                                      static_cast<int>(flags.size()), nullptr, 0,
                                                      CXTranslationUnit_KeepGoing);
  return unit != nullptr ? std::optional(clang_getTranslationUnitCursor(unit)) : std::nullopt;
}

// libclang does not evaluate an attribute, so the file is read again with a probe for each.
void read_alignments(const char* file, std::span<char*> flags, const Reader& reader,
                     std::vector<Variable>& variables) {
  std::map<std::string, Variable*> asked;
  std::ofstream text(file, std::ios::app);
  for (Variable& variable : variables) {
    if (!variable.is_blank_storage || !reader.has_attributes(variable)) continue;
    const std::string name = "alignment_" + std::to_string(asked.size());
    asked[name] = &variable;
    text << "const double " << kProbePrefix << name << "_n = __alignof__(" << variable.name
         << ");\n";
  }
  text.close();
  const std::optional<CXCursor> unit = asked.empty() ? std::nullopt : parse(file, flags);
  if (!unit) return;
  for (const Constant& constant : Reader().read(*unit).constants) {
    if (asked.contains(constant.name))
      asked[constant.name]->alignment = static_cast<std::uint64_t>(constant.number.value_or(0));
  }
}

}  // namespace
}  // namespace heapwright::reader

int main(int count, char** words) {
  using namespace heapwright;
  constexpr int kFirstFlag = 3;
  if (count < kFirstFlag) return 2;
  const std::span flags(words + kFirstFlag, words + count);
  const std::optional<CXCursor> unit = reader::parse(words[1], flags);
  if (!unit) return 1;
  reader::Reader reader;
  Declarations declarations = reader.read(*unit);
  declarations.declared_late = reader::declared_late_in(*unit);
  reader::read_alignments(words[1], flags, reader, declarations.variables);
  std::ofstream result(words[2], std::ios::binary);
  result << seal(declarations).bytes;
  return result.flush() ? 0 : 1;
}
