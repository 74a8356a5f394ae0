#include "subjects/interface/binding.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <span>

namespace heapwright {
namespace {

using Pointee = Type::Pointee;

// Two pointers have the same type if only their qualifiers differ.
bool is_same(const Type& one, const Type& other) {
  const auto plain = [](const Type& type) {
    Words words = words_in(type.spelling);
    std::erase_if(words,
                  [](const std::string& word) { return word == "const" || word == "restrict"; });
    return words;
  };
  return one.is_pointer() && other.is_pointer() && plain(one) == plain(other);
}

bool is_memory(const Type& type) {
  return type.is_pointer() && type.pointee != Pointee::kPointer && type.pointee != Pointee::kRegion;
}

bool is_region(const Parameter& parameter) { return parameter.type.points_to(Pointee::kRegion); }

// Gives the parameters their arguments from left to right.
class Binder {
 public:
  explicit Binder(const Function& function) : function_(function), rest_(function.parameters) {}

  template <typename Fits>
  bool take(const std::string& argument, Fits fits) {
    if (rest_.empty() || !fits(rest_.front())) return false;
    arguments_.push_back(argument);
    rest_ = rest_.subspan(1);
    return true;
  }
  bool take_handle(const Type* handle) {
    return handle != nullptr &&
           take("$handle", [&](const Parameter& next) { return is_same(next.type, *handle); });
  }
  bool take_memory(const std::string& argument) {
    return take(argument, [](const Parameter& next) { return is_memory(next.type); });
  }
  bool take_number(const std::string& argument) {
    return take(argument, [](const Parameter& next) { return next.type.is_integer(); });
  }
  bool take_number(const std::string& argument, std::initializer_list<std::string_view> names) {
    return take(argument, [&](const Parameter& next) {
      return next.type.is_integer() && has_part(next.name, names);
    });
  }
  // A parameter that chooses a placement policy gets 0, the first of them.
  bool take_policy() {
    if (!take_number("0", {"policy", "strategy", "algo", "method", "mode", "fit"})) return false;
    policy_ = arguments_.size() - 1;
    return true;
  }
  // A parameter for a preferred region gets NULL, since the harness prefers none.
  void skip_regions() { take("0", is_region); }

  void skip_options() {
    while (take_number("0", {"flag"}) || take_number("$alignment", {"align"})) {
    }
  }

  // What is left can only be an option, or the caller's file and line.
  std::optional<Binding> finish(bool may_guess_numbers) {
    while (!rest_.empty()) {
      const bool is_taken =
          take("\"\"",
               [](const Parameter& next) {
                 const bool is_a_name = next.type.spelling == "char *" &&
                                        has_part(next.name, {"file", "func", "name"});
                 return is_a_name || next.type.points_to(Pointee::kText);
               }) ||
          take("0", [](const Parameter& next) { return next.type.kind == Type::Kind::kBool; }) ||
          take_number("$alignment", {"align"}) ||
          take_number("0", {"line", "flag", "verbose", "debug"}) ||
          (may_guess_numbers && take_number("0"));
      if (!is_taken) return std::nullopt;
    }
    return Binding{function_, arguments_, policy_};
  }

 private:
  const Function& function_;
  std::span<const Parameter> rest_;
  Words arguments_;
  std::optional<std::size_t> policy_;
};

bool take_segment(Binder& binder, const Function& function, const Type* handle) {
  // A handle of type void * looks like the memory, which a length follows.
  const std::vector<Parameter>& all = function.parameters;
  const bool starts_with_memory = handle != nullptr && handle->pointee == Pointee::kBytes &&
                                  all.size() >= 2 && all[1].type.is_integer();
  if (!starts_with_memory) binder.take_handle(handle);
  if (binder.take("$regions", is_region)) return true;
  const auto is_length = [](const Parameter& next) {
    const bool is_size_t = next.type.spelling == "unsigned long";
    return next.type.is_integer() &&
           (has_part(next.name, {"size", "len", "bytes", "capacity"}) ||
            (is_size_t && has_part(next.name, {"init", "total", "max", "amount"}) &&
             !has_part(next.name, {"blocks", "entries", "count", "num", "order"})));
  };
  binder.take_policy();
  if (binder.take("$length", is_length)) {
    binder.take_memory("$pool");
    return true;
  }
  if (!binder.take_memory("$pool")) return true;
  return binder.take("$end", [](const Parameter& next) {
    return next.type.is_pointer() && has_part(next.name, {"end", "limit", "top"});
  }) || binder.take_number("$length");
}

std::optional<Binding> bind_init(const Function& function, const Type* handle) {
  Binder binder(function);
  if (!take_segment(binder, function, handle)) return std::nullopt;
  while (binder.take_number("16", {"thresh", "split"}) ||
         binder.take_number(std::to_string(kTableEntries), {"blocks", "entries", "descriptors"}) ||
         binder.take_policy()) {
  }
  std::optional<Binding> binding = binder.finish(false);
  const bool makes_handle = handle == nullptr || (binding && binding->takes("$handle")) ||
                            is_same(function.result, *handle);
  return makes_handle ? binding : std::nullopt;
}

bool take_request(Binder& binder, const Function& function, Job job) {
  const std::initializer_list<std::string_view> sizes{"size", "len", "bytes", "sz"};
  const std::initializer_list<std::string_view> old{"old", "osize", "prev", "cur"};
  switch (job) {
    case Job::kMalloc:
      binder.take_number("$alignment", {"align"});
      return binder.take_number("$size");
    case Job::kFree:
      if (!binder.take_memory("$block")) return false;
      binder.take("$old_size", [&](const Parameter& next) {
        return next.type.is_integer() &&
               (has_part(next.name, sizes) || next.name == "n" || !next.type.is_signed) &&
               !has_part(next.name, {"line", "flag", "align"});
      });
      return true;
    case Job::kRealloc: {
      if (!binder.take_memory("$block")) return false;
      binder.skip_options();
      const bool has_old = binder.take_number("$old_size", old);
      binder.skip_options();
      if (!binder.take_number("$size")) return false;
      if (!has_old) binder.take_number("$old_size", old);
      return true;
    }
    // Some functions of these names take the old size instead, and mean something else.
    case Job::kRecalloc:
    case Job::kRezalloc:
      return std::ranges::none_of(function.parameters,
                                  [&](const Parameter& each) {
                                    return each.type.is_integer() && has_part(each.name, old);
                                  }) &&
             binder.take_memory("$block") &&
             (job == Job::kRezalloc || binder.take_number("$count")) && binder.take_number("$size");
    case Job::kResizePool:
      binder.take_memory("$pool");
      return binder.take_number("$length");
    case Job::kCall:
      binder.take_number("$size", sizes);
      while (binder.take("$scratch", [](const Parameter& next) {
        return next.type.is_pointer() && next.type.bytes > 0 && next.type.bytes <= kScratchBytes;
      })) {
      }
      return true;
    case Job::kCalloc:
      return binder.take_number("$count") && binder.take_number("$size");
    case Job::kMemalign:
      if (function.parameters.size() >= 2 &&
          has_part(function.parameters.back().name, {"align", "bound"}))
        return binder.take_number("$size") && binder.take_number("$alignment");
      return binder.take_number("$alignment") && binder.take_number("$size");
    case Job::kUsableSize:
      return binder.take_memory("$block");
    default:
      return true;
  }
}

}  // namespace

bool Binding::takes(std::string_view name) const {
  return std::ranges::any_of(
      arguments, [&](const std::string& argument) { return argument.find(name) != argument.npos; });
}

bool Binding::takes_ranges() const {
  return function.parameters.size() == 1 &&
         function.parameters[0].type.points_to(Pointee::kPointer);
}

const Parameter* Binding::parameter_for(std::string_view name) const {
  const auto index =
      static_cast<std::size_t>(std::ranges::find(arguments, name) - arguments.begin());
  return index < std::min(arguments.size(), function.parameters.size())
             ? &function.parameters[index]
             : nullptr;
}

std::string Binding::text() const {
  return fmt::format("{}({})", function.name, fmt::join(arguments, ", "));
}

std::string placeholder_in(std::string_view text) {
  text.remove_prefix(std::min(text.find('$'), text.size()));
  return std::string(text.substr(0, text.find_first_not_of("abcdefghijklmnopqrstuvwxyz_", 1)));
}

const Type* handle_of(const Function& malloc) {
  const bool has_one = malloc.parameters.size() > 1 && malloc.parameters[0].type.is_pointer();
  return has_one ? &malloc.parameters[0].type : nullptr;
}

std::optional<Binding> bind(const Function& function, Job job, const Type* handle,
                            bool may_guess_numbers) {
  if (job == Job::kInit) return bind_init(function, handle);
  Binder binder(function);
  if (job == Job::kAddPool) {
    if (handle != nullptr && !binder.take_handle(handle)) return std::nullopt;
    return binder.take_memory("$pool") && binder.take_number("$length") ? binder.finish(false)
                                                                        : std::nullopt;
  }
  const bool gives_block = job != Job::kFree && job != Job::kUsableSize && job != Job::kCheck &&
                           job != Job::kResizePool && job != Job::kCall;
  if (gives_block && !function.result.is_pointer()) return std::nullopt;
  // A block's header often names its heap, so free and usable_size may do without the handle.
  const bool is_block_alone =
      (job == Job::kFree || job == Job::kUsableSize) && function.parameters.size() == 1;
  if (!is_block_alone && handle != nullptr && !binder.take_handle(handle) && job != Job::kCall)
    return std::nullopt;
  binder.skip_regions();
  return take_request(binder, function, job) ? binder.finish(may_guess_numbers) : std::nullopt;
}

}  // namespace heapwright
