#include "subjects/rust/conversions.hpp"

#include <fmt/core.h>

#include "subjects/interface/names.hpp"

namespace heapwright {
namespace {

bool is_pointer_type(const RustType& type) {
  return type.wraps("*mut") || type.wraps("*const") || type.wraps("NonNull");
}

bool points_to_bytes(const RustType& type) {
  if (type.arguments.empty() || !type.arguments.front().wraps("[]")) return false;
  const RustType& element = type.arguments.front().arguments.front();
  return (element.wraps("MaybeUninit") ? element.arguments.front() : element).name == "u8";
}

std::optional<std::string> address_as(const RustType& type, const std::string& pointer) {
  return type.name == "usize" ? pointer + " as usize" : pointer_as(type, pointer);
}

}  // namespace

std::optional<std::string> pointer_as(const RustType& type, const std::string& pointer) {
  if (!is_pointer_type(type) || type.arguments.front().wraps("[]")) return std::nullopt;
  const std::string cast = type.arguments.front().name == "u8" ? pointer : pointer + ".cast()";
  return type.name == "NonNull" ? fmt::format("NonNull::new_unchecked({})", cast) : cast;
}

std::optional<std::string> block_from(const RustType& type, const std::string& result) {
  if (type.wraps("*mut") && type.arguments.front().name == "u8") return result;
  if (is_pointer_type(type))
    return result + (type.name == "NonNull" ? ".as_ptr() as *mut u8" : " as *mut u8");
  if (type.wraps("()")) return block_from(type.arguments.front(), result + ".0");
  if (!type.wraps("Option") && !type.wraps("Result")) return std::nullopt;
  const std::optional<std::string> inner = block_from(type.arguments.front(), "granted");
  if (!inner) return std::nullopt;
  return fmt::format("{}.map_or(null_mut(), |granted| {})", result, *inner);
}

Words region_arguments(std::span<const RustParameter> parameters) {
  if (parameters.empty()) return {};
  const RustType& first = parameters.front().type;
  const std::string end = "pool.add(length)";
  if (points_to_bytes(first)) {
    const std::string slice = "core::ptr::slice_from_raw_parts_mut(pool.cast(), length)";
    if (first.name == "&mut") return {"&mut *" + slice};
    if (first.name == "NonNull") return {fmt::format("NonNull::new_unchecked({})", slice)};
    return first.name == "*mut" ? Words{slice} : Words{};
  }
  if (first.wraps("Range") && address_as(first.arguments.front(), "pool"))
    return {fmt::format("{}..{}", address_as(first.arguments.front(), "pool").value_or(""),
                        address_as(first.arguments.front(), end).value_or(""))};
  // Two numbers may as well be a count and a size.
  const bool is_start =
      is_pointer_type(first) ||
      has_part(parameters.front().name, {"start", "base", "addr", "bottom", "begin", "ptr"});
  const std::optional<std::string> start = address_as(first, "pool");
  if (parameters.size() < 2 || !is_start || !start) return {};
  const auto& [name, second] = parameters[1];
  if (second.name == "usize" && !has_word(name, {"end", "top"})) return {*start, "length"};
  const std::optional<std::string> limit = address_as(second, end);
  return limit ? Words{*start, *limit} : Words{};
}

std::string way_to_unwrap(const RustType& type) {
  if (type.name == "bool") return ".then_some(())?";
  return type.wraps("Option") ? "?" : type.wraps("Result") ? ".ok()?" : "";
}

}  // namespace heapwright
