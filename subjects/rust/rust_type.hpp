// A type of Rust, as far as it matters for calling an allocator. Lifetimes are left out.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

namespace heapwright {

struct RustType {
  // The last segment of a path, a primitive, a generic parameter or a constant. "&", "&mut",
  // "*mut", "*const", "[]" and "()" stand for references, pointers, slices and tuples of the
  // arguments.
  std::string name;
  std::vector<RustType> arguments{};
  std::string id{};  // rustdoc's, if the crate defines it

  bool operator==(const RustType&) const = default;
  // Whether it is `outer<...>` with at least one argument.
  bool wraps(std::string_view outer) const { return name == outer && !arguments.empty(); }
};

// By the names of generic parameters, and "Self".
using Substitution = std::map<std::string, RustType>;

RustType substituted(const RustType& type, const Substitution& values);

// Takes a type such as `Tlsf<'_, u16, 12>` or `Heap::<32>` off the front of a text. Only paths and
// numbers are understood.
std::optional<RustType> take_rust_type(std::string_view& text);

}  // namespace heapwright
