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

  Kind kind = Kind::kOther;
  Pointee pointee = Pointee::kOpaque;
  bool is_signed = false;
  std::uint64_t bytes = 0;  // of the type, or of what a pointer points to
  std::string spelling;     // with no typedef in it

  bool is_pointer() const { return kind == Kind::kPointer; }
  bool points_to(Pointee what) const { return is_pointer() && pointee == what; }
  bool is_integer() const { return kind == Kind::kInteger; }
};

struct Parameter {
  std::string name;
  Type type;
  bool is_used = false;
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
};

// The reader evaluates the variables whose names start with this.
inline constexpr std::string_view kProbePrefix = "heapwright_probe_";

}  // namespace heapwright
