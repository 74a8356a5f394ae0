#include "subjects/rust/construction.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>

#include "subjects/interface/names.hpp"
#include "subjects/rust/conversions.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

// A lock round a heap round a source of memory.
constexpr int kDeepestConstruction = 3;
constexpr std::size_t kMostInstances = 32;

bool is_open(const RustType& type) { return type.name == "_"; }

// Whether a text can have meant a type by it, and not one of its own generic parameters.
bool is_concrete(const RustType& type) {
  const auto first = static_cast<unsigned char>(type.name.front());
  const bool is_primitive = (first == 'u' || first == 'i') &&
                            (type.name.ends_with("size") ||
                             type.name.find_first_not_of("0123456789", 1) == std::string::npos);
  return (!type.id.empty() || is_primitive || std::isdigit(first) != 0) &&
         std::ranges::all_of(type.arguments, is_concrete);
}

std::optional<RustType> example_of(const CrateApi& api, const RustItem& item) {
  const std::string_view text = api.examples;
  for (std::size_t at = 0; (at = text.find(item.name, at)) != text.npos; ++at) {
    if (at > 0 && is_name_character(text[at - 1])) continue;
    std::string_view rest = text.substr(at);
    const std::optional<RustType> written = take_rust_type(rest);
    if (!written || written->name != item.name || written->arguments.empty()) continue;
    const RustType type = api.resolved(*written);
    if (type.id == item.id && type.arguments.size() <= item.generics.size() && is_concrete(type))
      return type;
  }
  return std::nullopt;
}

// The plainest first: a unit struct, and then the shortest path.
std::vector<RustType> types_within(const CrateApi& api, const GenericParameter& parameter) {
  std::vector<const RustItem*> found;
  for (const auto& [id, item] : api.items) {
    if (!parameter.bounds.empty() && !item.path.empty() && item.generics.empty() &&
        std::ranges::includes(item.traits, parameter.bounds))
      found.push_back(&item);
  }
  std::ranges::sort(found, {}, [](const RustItem* item) {
    return std::tuple(!has_word(item->name, {"default"}), !item->is_unit, item->path.size(),
                      item->path);
  });
  std::vector<RustType> types;
  types.reserve(found.size());
  for (const RustItem* item : found) types.push_back({item->name, {}, item->id});
  return types;
}

// A method that frees a block may have the parameters of one that takes a pool.
bool sounds_like_a_handover(const std::string& name) {
  return has_word(name, {"init", "initialize", "initialise", "claim", "insert", "add", "setup"});
}

class Constructor {
 public:
  Constructor(const CrateApi& api, std::string wanted) : api_(api), wanted_(std::move(wanted)) {}

  // With `takes_pool`, the expression hands the pool over, and otherwise it does not.
  std::optional<Construction> value_of(const RustType& type, bool takes_pool, int depth = 0) const {
    const RustItem* item = api_.item_of(type);
    if (item == nullptr || item->path.empty() || depth == kDeepestConstruction) return std::nullopt;
    if (item->is_unit && !takes_pool) return Construction{item->path, ""};
    for (const RustFunction& function : by_plainness(functions_on(api_, type))) {
      const std::string unwrap = way_to_unwrap(function.result);
      const RustType& made = function.result.arguments.empty() || unwrap.empty()
                                 ? function.result
                                 : function.result.arguments.front();
      if (function.receiver || made.id != type.id ||
          (depth == 0 && takes_pool && !allows(function)))
        continue;
      const std::optional<Words> arguments = arguments_for(function, takes_pool, depth);
      if (!arguments) continue;
      std::string text =
          fmt::format("<{}{}>::{}", api_.text_of(type),
                      function.trait.empty() ? "" : " as " + function.trait, function.name);
      if (!function.is_constant) text += fmt::format("({})", fmt::join(*arguments, ", "));
      return Construction{text + unwrap, "", takes_pool, {function.name}};
    }
    return std::nullopt;
  }

  std::optional<Construction> handover_to(const RustType& type, const std::string& object) const {
    for (const RustFunction& function : by_plainness(functions_on(api_, type))) {
      if (!function.receiver || function.receiver->arguments.empty() || !allows(function) ||
          (wanted_.empty() && !sounds_like_a_handover(function.name)))
        continue;
      if (const std::optional<Words> arguments = arguments_for(function, true, 0))
        return Construction{
            "",
            method_call(function, object, *arguments) + way_to_unwrap(function.result),
            true,
            {function.name}};
    }
    return std::nullopt;
  }

  // The heap may be behind a lock: the type's own, or one that it dereferences to.
  std::optional<Construction> handover_within(const RustType& type) const {
    std::vector<std::pair<RustType, std::string>> ways{{type, "(*heap)"}};
    for (const RustFunction& function : functions_on(api_, type)) {
      const std::vector<RustType>& held = function.result.arguments;
      if (!function.receiver || !function.parameters.empty() || held.empty()) continue;
      if (function.name == "deref") {
        const RustType target = substituted(api_.item_of(type)->deref_target.value_or(RustType{}),
                                            parameters_of(function, type));
        ways.emplace_back(target, "(**heap)");
        if (!target.arguments.empty())
          ways.emplace_back(target.arguments.back(),
                            target.name == "RefCell" ? "(*heap).borrow_mut()" : "(*heap).lock()");
      } else if (function.trait.empty() && way_to_unwrap(function.result).empty()) {
        ways.emplace_back(held.back(), fmt::format("(*heap).{}()", function.name));
      }
    }
    for (const auto& [inner, object] : ways) {
      if (std::optional<Construction> found = handover_to(inner, object)) return found;
    }
    return std::nullopt;
  }

  static Substitution parameters_of(const RustFunction& function, const RustType& type) {
    Substitution values{{"Self", type}};
    const std::vector<RustType>& patterns = function.owner.arguments;
    for (std::size_t at = 0; at < std::min(patterns.size(), type.arguments.size()); ++at) {
      if (function.owners_parameters.contains(patterns[at].name))
        values[patterns[at].name] = type.arguments[at];
    }
    return values;
  }

 private:
  bool allows(const RustFunction& function) const {
    return wanted_.empty() || function.name == wanted_;
  }

  static std::vector<RustFunction> by_plainness(std::vector<RustFunction> functions) {
    std::ranges::stable_sort(functions, {}, [](const RustFunction& function) {
      return std::pair(!function.trait.empty(), function.name.size());
    });
    return functions;
  }

  std::optional<Words> arguments_for(const RustFunction& function, bool takes_pool,
                                     int depth) const {
    Words arguments;
    while (arguments.size() < function.parameters.size()) {
      const auto rest = std::span(function.parameters).subspan(arguments.size());
      Words more = takes_pool ? region_arguments(rest) : Words{};
      if (const auto with_pool =
              takes_pool && more.empty() ? value_of(rest[0].type, true, depth + 1) : std::nullopt)
        more = {with_pool->value};
      takes_pool = takes_pool && more.empty();
      if (more.empty()) {
        const std::optional<Construction> plain = value_of(rest[0].type, false, depth + 1);
        if (!plain) return std::nullopt;
        more = {plain->value};
      }
      arguments = arguments + more;
    }
    return takes_pool ? std::nullopt : std::optional(arguments);
  }

  const CrateApi& api_;
  std::string wanted_;
};

}  // namespace

std::vector<RustFunction> functions_on(const CrateApi& api, const RustType& type) {
  const RustItem* item = api.item_of(type);
  if (item == nullptr) return {};
  std::vector<RustFunction> functions;
  for (RustFunction function : item->functions) {
    const Substitution values = Constructor::parameters_of(function, type);
    const std::vector<RustType> needed = substituted(function.owner, values).arguments;
    if (!type.arguments.empty() &&
        std::ranges::mismatch(needed, type.arguments).in1 != needed.end())
      continue;
    for (RustParameter& parameter : function.parameters)
      parameter.type = substituted(parameter.type, values);
    function.result = substituted(function.result, values);
    functions.push_back(std::move(function));
  }
  return functions;
}

std::string method_call(const RustFunction& method, const std::string& object,
                        const Words& arguments) {
  if (method.trait.empty())
    return fmt::format("{}.{}({})", object, method.name, fmt::join(arguments, ", "));
  const char* borrow = method.receiver && method.receiver->name == "&mut" ? "&mut " : "&";
  return fmt::format("{}::{}({})", method.trait, method.name,
                     fmt::join(Words{borrow + object} + arguments, ", "));
}

std::vector<RustType> instances_of(const CrateApi& api, const RustType& type) {
  const RustItem* item = api.item_of(type);
  if (item == nullptr) return {};
  const std::vector<RustType> shown = example_of(api, *item).value_or(RustType{}).arguments;
  std::vector<RustType> instances{{type.name, {}, type.id}};
  for (std::size_t at = 0; at < item->generics.size(); ++at) {
    const GenericParameter& parameter = item->generics[at];
    std::vector<RustType> choices = types_within(api, parameter);
    if (at < shown.size()) choices.insert(choices.begin(), shown[at]);
    if (parameter.fallback) choices = {*parameter.fallback};
    if (at < type.arguments.size() && !is_open(type.arguments[at])) choices = {type.arguments[at]};
    std::vector<RustType> longer;
    for (const RustType& instance : instances) {
      for (const RustType& choice : choices) {
        if (longer.size() < kMostInstances)
          longer.emplace_back(instance).arguments.push_back(choice);
      }
    }
    instances = std::move(longer);
  }
  return instances;
}

std::optional<Construction> construction_of(const CrateApi& api, const RustType& type,
                                            const std::string& wanted) {
  const Constructor constructor(api, wanted);
  std::optional<Construction> empty = constructor.value_of(type, false);
  const std::optional<Construction> handover = constructor.handover_within(type);
  if (empty && handover)
    return Construction{empty->value, handover->handover, true, empty->names + handover->names};
  if (std::optional<Construction> whole = constructor.value_of(type, true)) return whole;
  return wanted.empty() ? empty : std::nullopt;
}

}  // namespace heapwright
