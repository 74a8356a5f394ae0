// What the compiler says of one preprocessed source. System headers are left out.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace heapwright {

struct Type {
  enum class Kind : std::uint8_t { kVoid, kBool, kInteger, kPointer, kOther };
  // A region is a struct of a pointer and a length, and nothing else.
  enum class Pointee : std::uint8_t { kBytes, kText, kPointer, kRegion, kStruct, kOpaque };

  // How it stands to its `value`.
  enum class Holder : std::uint8_t { kValue, kOptional, kPointer, kReference, kConstReference };

  struct Field {
    std::string name;
    Kind kind = Kind::kOther;
    bool is_signed = false;
    std::uint64_t bytes = 0;
  };
  struct Value {
    Kind kind = Kind::kOther;
    bool is_signed = false;
    std::uint64_t bytes = 0;
    std::string spelling{};       // with no qualifier
    std::vector<Field> fields{};  // the public ones of a struct that is small enough for a handle
    std::uint64_t alignment = 1;
    bool is_enum = false;
  };

  Kind kind = Kind::kOther;
  Pointee pointee = Pointee::kOpaque;
  bool is_signed = false;
  std::uint64_t bytes = 0;  // of the type, or of what a pointer points to
  std::string spelling;     // with no typedef in it
  Holder holder = Holder::kValue;
  Value value{};  // that it is, holds, points to or refers to

  bool is_pointer() const { return kind == Kind::kPointer; }
  bool points_to(Pointee what) const { return is_pointer() && pointee == what; }
  bool is_integer() const { return kind == Kind::kInteger; }
};

struct Parameter {
  std::string name;
  Type type;
  bool is_used = false;
  bool has_default = false;  // only known of a class's members
};

struct Function {
  std::string name;
  std::string scope;   // "a::b::" in a namespace
  std::string symbol;  // as the linker knows it
  Type result;
  std::vector<Parameter> parameters;
  std::string place;  // "file:line"
  bool is_defined = false;
  bool is_static = false;

  // The rest is known only of a definition.
  std::vector<std::string> uses;            // the symbols of functions and variables
  std::vector<std::int64_t> returns;        // the constants among what it returns
  std::optional<std::int64_t> last_return;  // if that is one of them
  bool returns_a_value = false;
  bool ends_in_return = false;  // and so cannot run off its end
  bool is_accessor = false;     // a statement or two, with no branch
};

struct TemplateParameter {
  std::string name;
  bool is_type = false;
  bool has_default = false;
};

// A class or a class template with public methods, or an alias of one.
struct Class {
  std::string name;  // with its namespaces
  std::string place;
  std::string aliased{};  // of an alias: the class or template, without its namespaces
  std::vector<TemplateParameter> parameters{};
  std::vector<std::string> bases{};    // of every generation, without their namespaces
  std::vector<std::string> methods{};  // the names of the public ones, with those of its bases
  std::string destructor{};            // its place, unless the compiler writes it
  bool has_value_type = false;

  bool is_alias() const { return !aliased.empty(); }
};

// The public members of the class that a probe names. Its name ends in `number`.
struct Members {
  std::size_t number = 0;
  std::vector<Function> constructors;
  std::vector<Function> methods;
};

struct Variable {
  std::string name;
  std::string symbol;
  std::uint64_t bytes = 0;
  std::uint64_t alignment = 0;  // that it declares, or 0 if that is not known
  bool is_defined = false;
  bool is_static = false;
  bool is_blank_storage = false;        // an array, or a struct with one, that starts out zero
  std::vector<std::uint64_t> mentions;  // where the text uses it, as offsets
  std::vector<std::string> uses;        // in its initial value
};

// A macro that was asked about, and whose value is a number or a list of strings.
struct Constant {
  std::string name;
  std::optional<double> number;
  std::vector<std::string> strings;
};

struct Declarations {
  std::vector<Function> functions;
  std::vector<Variable> variables;
  std::vector<Constant> constants;
  // What constructors, methods and templates use.
  std::vector<std::string> other_uses;
  std::vector<std::string> other_definitions;  // the symbols of methods
  std::vector<std::string> other_accessors;
  bool has_constructors = false;
  std::vector<Class> classes;
  // The functions with no result that C code calls before it declares them.
  std::vector<std::string> declared_late;
  std::vector<Function> methods;  // those that it defines; `scope` is the bare name of the class
  std::vector<Members> members;
};

// The reader evaluates the variables whose names start with this.
inline constexpr std::string_view kProbePrefix = "heapwright_probe_";

}  // namespace heapwright
