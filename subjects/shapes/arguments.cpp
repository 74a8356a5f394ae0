#include "subjects/shapes/arguments.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "subjects/make/syntax.hpp"
#include "subjects/shapes/verbs.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

using Holder = Type::Holder;
using Kind = Type::Kind;
using Argument = std::optional<std::string>;

// For an arena that is told how large to make its chunks.
constexpr const char* kChunkBytes = "4096";

bool is_number(const Parameter& parameter) {
  const Type& type = parameter.type;
  return type.value.kind == Kind::kInteger &&
         (type.holder == Holder::kValue || type.holder == Holder::kConstReference);
}

bool is_size(const Parameter& parameter) {
  return is_number(parameter) && !parameter.type.value.is_enum &&
         !has_part(parameter.name, {"hint"}) &&
         (has_part(parameter.name, {"size"}) ||
          !has_part(parameter.name, {"flag", "line", "tag", "type"}));
}

bool is_alignment(const Parameter& parameter) {
  return is_number(parameter) && has_part(parameter.name + parameter.type.spelling, {"align"});
}

// Such a number after a size is an alignment, as in the standard's interfaces.
bool is_nameless(const Parameter& parameter) { return parameter.name.size() <= 1; }

bool is_bytes(const Type& type) {
  return type.points_to(Type::Pointee::kBytes) && type.holder == Holder::kPointer;
}

bool is_writable(const Type& type) {
  return type.holder == Holder::kReference ||
         (type.holder == Holder::kPointer && !type.spelling.starts_with("const "));
}

// For a parameter that means nothing to the harness.
Argument neutral(const Parameter& parameter) {
  if (parameter.type.points_to(Type::Pointee::kText)) return "\"\"";
  const bool is_option =
      parameter.type.value.kind == Kind::kBool || (is_number(parameter) && !is_size(parameter));
  return is_option && parameter.type.holder == Holder::kValue ? Argument("0") : std::nullopt;
}

// Gives the parameters of one function their arguments, from left to right.
class Binder {
 public:
  Binder(const Function& function, Job job, const Known& known)
      : binding_{function, {}}, job_(job), known_(known) {}

  std::optional<Binding> bind() {
    std::size_t last_needed = 0;
    for (const Parameter& parameter : binding_.function.parameters) {
      const bool is_handle =
          known_.type.is_handle(parameter.type) && !has("$handle") &&
          (binding_.arguments.empty() || parameter.type.value.kind != Kind::kVoid);
      Argument argument = is_handle && takes_handle() ? "$handle" : meaningful(parameter);
      if (argument || !parameter.has_default) last_needed = binding_.arguments.size() + 1;
      if (!argument) argument = neutral(parameter);
      if (!argument && !parameter.has_default) return std::nullopt;
      if (!argument) break;
      binding_.arguments.push_back(*argument);
    }
    binding_.arguments.resize(last_needed);
    return is_whole() ? std::optional(binding_) : std::nullopt;
  }

 private:
  bool has(std::string_view name) const { return binding_.parameter_for(name) != nullptr; }
  Argument once(const char* name) const { return has(name) ? std::nullopt : Argument(name); }
  bool starts() const { return job_ == Job::kInit || job_ == Job::kConstruct; }
  bool any_parameter(bool (*fits)(std::string_view)) const {
    return std::ranges::any_of(binding_.function.parameters, fits, &Parameter::name);
  }

  // Where the handle is a void *, that type alone does not tell it from a pool or a block.
  bool takes_handle() const {
    if (known_.type.spelling != "void") return true;
    return starts() ? !binding_.function.result.is_pointer()
                    : job_ != Job::kFree || binding_.function.parameters.size() > 1;
  }

  Argument meaningful(const Parameter& parameter) const {
    if (starts()) return for_start(parameter);
    if (job_ == Job::kMalloc || job_ == Job::kMemalign) return for_request(parameter);
    if (job_ == Job::kFree || job_ == Job::kRealloc) return for_block(parameter);
    if (job_ == Job::kMark && is_writable(parameter.type) && parameter.type.value.bytes != 0)
      return once("$mark");
    if (job_ == Job::kRewind && parameter.type.value.spelling == type_of_mark())
      return once("$mark");
    return std::nullopt;
  }

  std::string type_of_mark() const {
    const Parameter* out = known_.mark->parameter_for("$mark");
    return (out != nullptr ? out->type : known_.mark->function.result).value.spelling;
  }

  Argument for_request(const Parameter& parameter) const {
    if (is_alignment(parameter)) return once("$alignment");
    if (is_size(parameter)) {
      // A pool of one type may have a count that it ignores, only to look like an Allocator.
      if (!parameter.is_used && binding_.function.is_defined && !has("$size"))
        return parameter.has_default ? std::nullopt : Argument("1");
      if (!has("$size")) return "$size";
      return is_nameless(parameter) && !parameter.has_default ? once("$alignment") : std::nullopt;
    }
    const Type& result = binding_.function.result;
    const bool gives_status = result.kind == Kind::kBool || result.is_integer();
    return gives_status && is_writable(parameter.type) && parameter.type.value.bytes > 1
               ? once("$out")
               : std::nullopt;
  }

  Argument for_block(const Parameter& parameter) const {
    const Result& result = *known_.result;
    const Type& type = parameter.type;
    if (!binding_.takes("$block") && !binding_.takes("$result")) {
      const bool is_plain = result.position == "$result";
      if (!is_plain &&
          (type.value.spelling == result.value.spelling || type.spelling == result.value.spelling))
        return "$result";
      if (!is_plain && result.field_named(parameter.name) != nullptr)
        return "$result." + result.field_named(parameter.name)->name;
      const bool is_block =
          result.is_number ? is_size(parameter)
                           : is_bytes(type) || type.value.spelling ==
                                                   known_.malloc->function.result.value.spelling;
      if (is_block) return is_plain && !result.is_number ? "$block" : result.position;
    }
    if (is_alignment(parameter)) return once("$alignment");
    if (!is_size(parameter)) return std::nullopt;
    if (job_ == Job::kRealloc) return for_resize(parameter);
    if (has("$old_size") && is_nameless(parameter) && known_.malloc->takes("$alignment"))
      return once("$alignment");
    // The answer may hold a size that was rounded up.
    if (const Type::Field* size = result.field_named(parameter.name))
      return "$result." + size->name;
    // A size in bytes cannot be passed back as an order.
    const Parameter* asked = known_.malloc->parameter_for("$size");
    if (names_an_order(parameter.name) && asked != nullptr && !is_nameless(*asked) &&
        !names_an_order(asked->name))
      return std::nullopt;
    return known_.takes_size() || !parameter.has_default ? once("$old_size") : std::nullopt;
  }

  Argument for_resize(const Parameter& parameter) const {
    const std::vector<Parameter>& all = binding_.function.parameters;
    const auto is_a_length = [](const Parameter& each) {
      return is_size(each) && !is_alignment(each);
    };
    const bool is_old = has_part(parameter.name, {"old", "prev", "orig", "cur"}) ||
                        (std::ranges::count_if(all, is_a_length) == 2 && !has("$old_size") &&
                         !has("$size") && !has_part(parameter.name, {"new"}));
    return once(is_old ? "$old_size" : "$size");
  }

  Argument for_start(const Parameter& parameter) const {
    const Type& type = parameter.type;
    if (type.value.spelling.ends_with("memory_resource")) return "$upstream";
    if (type.value.spelling.starts_with("std::span<") && !has("$pool"))
      return fmt::format("{0}(({0}::pointer)$pool, $length)", type.value.spelling);
    if (is_bytes(type)) return has("$pool") ? once("$end") : "$pool";
    if (type.holder == Holder::kPointer && type.value.spelling == known_.type.spelling + " *")
      return once("$out");
    if (is_alignment(parameter)) return parameter.has_default ? std::nullopt : Argument("16");
    return is_size(parameter) ? number_for_start(parameter) : std::nullopt;
  }

  Argument number_for_start(const Parameter& parameter) const {
    const std::string& name = parameter.name;
    const bool gives_number = known_.result->is_number;
    const bool is_wide = parameter.type.value.bytes == sizeof(void*);
    if (gives_number && has_part(name, {"base", "start", "begin", "first", "addr"}) &&
        !has_part(name, {"size", "len"}))
      return is_wide && known_.result->value.bytes >= sizeof(void*) ? "$pool" : "0";
    if (gives_number && has_part(name, {"offset"})) return "0";
    // A kernel passes addresses as numbers, even to an allocator that returns pointers.
    if (is_wide && !parameter.has_default && !has("$pool") && names_an_address(name))
      return "$pool";
    if (has_word(name, {"end", "limit"}) && (gives_number ? has("$pool") : has_pool_as_number()))
      return "$end";
    if (has_part(name, {"order", "level"})) return once("$order");
    const bool has_length = has("$length") || has("$end") || has("$order");
    const bool is_fixed = !known_.takes_size() || chooses_block_size();
    if (is_fixed && !gives_number && (names_a_block_size(name) || is_lone_size(parameter)))
      return once("$block_size");
    if (names_a_block_size(name) && !gives_number && !has("$pool"))
      return parameter.has_default ? std::nullopt : Argument(kChunkBytes);
    const bool is_count =
        names_a_count(name) || (is_fixed && !has_part(name, {"size", "sz", "len", "byte"}));
    if (!has_length && !has("$count") &&
        (!parameter.has_default || gives_number || is_fixed || has("$pool")))
      return is_count ? "$count" : "$length";
    // Besides its length, it is told how many blocks to keep track of.
    if (gives_number && has_part(name, {"max"})) return std::to_string(kTableEntries);
    return is_fixed && is_count ? once("$count") : std::nullopt;
  }

  bool has_pool_as_number() const {
    const Parameter* pool = binding_.parameter_for("$pool");
    return pool != nullptr && is_number(*pool);
  }

  // A fixed pool may take a size with each request, and check it. Its init then has a block size
  // and a second number, for its length or its count.
  bool chooses_block_size() const {
    const std::vector<Parameter>& all = binding_.function.parameters;
    return known_.has_free && !known_.has_realloc && any_parameter(names_a_block_size) &&
           !known_.result->is_number && has_word(known_.type.name, {"pool", "fixed", "slab"}) &&
           std::ranges::count_if(all, is_size) >= 2;
  }

  // A pool of untyped blocks has to be told their size. If no name says which parameter that is, it
  // is the size that is not the length of the buffer.
  bool is_lone_size(const Parameter& parameter) const {
    const bool follows_pool = !binding_.arguments.empty() && binding_.arguments.back() == "$pool";
    return known_.malloc->function.result.bytes <= 1 && !any_parameter(names_a_block_size) &&
           (!follows_pool || any_parameter(names_a_count)) && !names_a_count(parameter.name) &&
           has_part(parameter.name, {"size", "sz"});
  }

  bool is_whole() const {
    const Function& function = binding_.function;
    const bool needs_handle = !known_.type.is_class && !known_.type.spelling.empty();
    const bool has_handle = has("$handle") || !needs_handle;
    const bool has_block = binding_.takes("$block") || binding_.takes("$result");
    switch (job_) {
      case Job::kConstruct:
        return true;
      case Job::kInit:
        return has_handle || has("$out") || known_.type.is_handle(function.result);
      case Job::kMemalign:
        return has_handle && has("$size") && has("$alignment");
      case Job::kFree:
        return has_block ? has_handle || !known_.result->is_number
                         : has_handle && has_word(function.name, {"pop"});
      case Job::kRealloc:
        return has_handle && has_block && has("$size") && function.result.is_pointer();
      case Job::kMark:
        return has_handle && (has("$mark") || (function.result.kind != Kind::kVoid &&
                                               function.result.kind != Kind::kBool));
      case Job::kRewind:
        return has("$mark");
      case Job::kCheck:
        return has_handle && function.result.kind == Kind::kBool;
      default:
        return has_handle;
    }
  }

  Binding binding_;
  Job job_;
  const Known& known_;
};

std::string trimmed(std::string_view text) {
  return std::string(without_trailing_blanks(without_leading_blanks(text)));
}

std::string_view placeholders_for(Job job) {
  if (job == Job::kInit || job == Job::kConstruct)
    return "$handle $out $pool $length $end $block_size $count $order $upstream";
  if (job == Job::kMalloc || job == Job::kMemalign) return "$handle $size $alignment $out";
  if (job == Job::kFree) return "$handle $block $result $old_size $alignment";
  if (job == Job::kRealloc) return "$handle $block $old_size $size $alignment";
  return job == Job::kMark || job == Job::kRewind ? "$handle $mark" : "$handle";
}

}  // namespace

std::optional<Binding> bind_in_shape(const Function& function, Job job, const Known& known) {
  return Binder(function, job, known).bind();
}

Binding bind_stated_in_shape(const std::string& text, Job job, const Known& known) {
  const auto wrong = [&](const std::string& why) {
    return InputError(printable(fmt::format("{} = \"{}\": {}", name_of(job), text, why)));
  };
  const std::size_t open = text.find('(');
  const std::string name = trimmed(text.substr(0, open));
  const auto names = split_words(placeholders_for(job));
  std::vector<Function> functions =
      job == Job::kConstruct ? known.type.constructors : known.type.functions;
  std::erase_if(functions,
                [&](const Function& each) { return job != Job::kConstruct && each.name != name; });
  if (functions.empty() && job != Job::kConstruct)
    throw wrong(fmt::format("{} has no function of that name", known.type.name));
  if (open == text.npos) {
    for (const Function& function : functions) {
      if (auto binding = bind_in_shape(function, job, known)) return *binding;
    }
    throw wrong(fmt::format("its parameters are not clear; write the whole call, with {}",
                            fmt::join(names, ", ")));
  }
  if (!trimmed(text).ends_with(')')) throw wrong("the call does not end in a bracket");
  for (std::size_t at = 0; (at = text.find('$', at)) != text.npos; ++at) {
    const std::string word = placeholder_in(std::string_view(text).substr(at));
    if (std::ranges::count(names, word) == 0)
      throw wrong(fmt::format("there is no {} here, only {}", word, fmt::join(names, ", ")));
  }
  Words arguments = split_at_commas(text.substr(open + 1, text.rfind(')') - open - 1));
  for (std::string& argument : arguments) argument = trimmed(argument);
  if (arguments.back().empty()) arguments.pop_back();
  for (const Function& function : functions) {
    const std::vector<Parameter>& all = function.parameters;
    if (arguments.size() == all.size() ||
        (arguments.size() < all.size() && all[arguments.size()].has_default))
      return {function, arguments};
  }
  // A constructor may be a template, which the compiler alone can match.
  if (job == Job::kConstruct) return {{}, arguments};
  throw wrong(
      fmt::format("{} takes {}", name, counted(functions.front().parameters.size(), "argument")));
}

}  // namespace heapwright
