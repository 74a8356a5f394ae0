// The Rust expressions between an allocator's own types and the plain ones of its caller, which has
// `pool`, `length`, `block`, `layout` and `size`.
#pragma once

#include <span>

#include "subjects/rust/crate_api.hpp"
#include "support/process.hpp"

namespace heapwright {

// `pointer`, a `*mut u8`, as a value of this type; nothing if that is no kind of pointer.
std::optional<std::string> pointer_as(const RustType& type, const std::string& pointer);

// The result of a request as a `*mut u8` that is null for a refusal; nothing if it holds no
// pointer.
std::optional<std::string> block_from(const RustType& type, const std::string& result);

// The arguments that give the pool to the leading parameters: a slice, a range, or a start with a
// length or an end. Empty if these take no region.
Words region_arguments(std::span<const RustParameter> parameters);

// What to append to a result, so that a failure leaves a function that returns an Option.
std::string way_to_unwrap(const RustType& type);

}  // namespace heapwright
