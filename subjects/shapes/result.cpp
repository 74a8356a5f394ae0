#include "subjects/shapes/result.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "support/text.hpp"

namespace heapwright {
namespace {

using Kind = Type::Kind;
using Field = Type::Field;

// A pointer beside an offset is the allocator's own record of the block.
const Field* position_among(const std::vector<Field>& fields) {
  const auto rank = [](const Field& field) {
    if (field.kind == Kind::kPointer) return 2;
    if (field.kind != Kind::kInteger) return 0;
    if (has_part(field.name, {"offset"})) return 3;
    return has_part(field.name, {"size", "len", "count"}) ? 0 : 1;
  };
  const auto best = std::ranges::max_element(fields, {}, rank);
  return best != fields.end() && rank(*best) > 0 ? &*best : nullptr;
}

// A number that is all ones is no offset, in its own width or in that of an int.
std::string failure_of_number(const std::string& number, bool is_signed, std::uint64_t bytes) {
  if (is_signed) return number + " < 0";
  const std::string narrow = fmt::format(
      "{} == {:#x}u", number, UINT32_MAX >> (32 - 8 * std::min<std::uint64_t>(bytes, 4)));
  return bytes <= 4 ? narrow : fmt::format("{} || {} == ~0ul", narrow, number);
}

// A function that spells out no other result than 0 means that as its refusal.
bool fails_with_zero(const Function& function) {
  return !function.returns.empty() && !function.result.is_signed &&
         std::ranges::all_of(function.returns, [](std::int64_t value) { return value == 0; });
}

bool read_fields(Result& result, const std::string& access, Words& failures) {
  const Field* position = position_among(result.value.fields);
  if (position == nullptr) return false;
  result.position = access + position->name;
  result.is_number = position->kind == Kind::kInteger;
  if (result.is_number)
    failures.push_back(failure_of_number(result.position, position->is_signed, position->bytes));
  for (const Field& field : result.value.fields) {
    const bool is_flag = field.kind == Kind::kBool &&
                         has_word(field.name, {"ok", "valid", "success", "found", "second"});
    // No request of such an allocator is for 0 bytes.
    const bool is_size = field.kind == Kind::kInteger && has_word(field.name, {"size", "length"});
    if (is_flag || is_size) failures.push_back("!" + access + field.name);
  }
  return true;
}

}  // namespace

const Type::Field* Result::field_named(std::string_view name) const {
  const auto found = std::ranges::find_if(
      value.fields, [&](const Field& field) { return words_in(field.name) == words_in(name); });
  return found != value.fields.end() ? &*found : nullptr;
}

std::optional<Result> result_of(const Binding& request) {
  const Parameter* out = request.parameter_for("$out");
  const Type& type = out != nullptr ? out->type : request.function.result;
  Result result{type.value, type.holder == Type::Holder::kOptional, false, "$result", ""};
  Words failures;
  if (out == nullptr && type.holder == Type::Holder::kPointer) {
    const Field* offset = position_among(type.value.fields);
    if (offset != nullptr && has_part(offset->name, {"offset"})) {
      failures.emplace_back("!$result");
      read_fields(result, "$result->", failures);
    }
    result.value = {Kind::kPointer, false, sizeof(void*), type.spelling, {}};
  } else if (result.value.kind == Kind::kInteger) {
    result.is_number = true;
    if (!result.is_optional)
      failures.push_back(failure_of_number("$result", type.value.is_signed, type.value.bytes));
    if (!result.is_optional && out == nullptr && fails_with_zero(request.function))
      failures.emplace_back("!$result");
  } else if (result.value.kind != Kind::kPointer && !read_fields(result, "$result.", failures)) {
    return std::nullopt;
  }
  result.failure = fmt::format("{}", fmt::join(failures, " || "));
  return result;
}

}  // namespace heapwright
