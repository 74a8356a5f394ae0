#include "subjects/rust/crate_api.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <deque>

#include "support/input_error.hpp"
#include "support/text.hpp"

// Unlike our Json, it finds a member without a linear search, which the large index needs.
#include <nlohmann/json.hpp>

namespace heapwright {
namespace {

using Doc = nlohmann::json;

// That of Rust 1.83. Later ones have only added to what is read here.
constexpr int kOldestRustdocFormat = 35;
constexpr int kLinesOfAnAccessor = 3;

const Doc& member_of(const Doc& object, const char* key) {
  static const Doc kNothing;
  return object.contains(key) ? object[key] : kNothing;
}

std::string string_in(const Doc& value) {
  return value.is_string() ? value.get<std::string>() : "";
}

// The methods that the two traits of `core` provide, and that an `impl` need not mention.
std::vector<RustFunction> provided_by(const std::string& trait) {
  const RustType byte{"u8"};
  const RustParameter layout{"layout", {"Layout"}};
  if (trait == kGlobalAllocTrait) {
    const RustType block{"*mut", {byte}};
    return {{"alloc_zeroed", {}, {layout}, block},
            {"realloc", {}, {{"ptr", block}, layout, {"new_size", {"usize"}}}, block}};
  }
  if (trait != kAllocatorTrait) return {};
  const RustType block{"NonNull", {byte}};
  const RustType result{"Result", {block}};
  const std::vector<RustParameter> resize{{"ptr", block}, layout, {"new_layout", layout.type}};
  return {{"allocate_zeroed", {}, {layout}, result},
          {"grow", {}, resize, result},
          {"shrink", {}, resize, result}};
}

class RustdocReader {
 public:
  RustdocReader(const Doc& doc, fs::path folder)
      : doc_(doc), index_(doc.at("index")), folder_(std::move(folder)) {}

  CrateApi read() {
    api_.name = string_in(entry(doc_.at("root")).at("name"));
    api_.examples = string_in(member_of(entry(doc_["root"]), "docs"));
    find_public_paths();
    for (const auto& [id, item] : index_.items()) {
      if (item.at("crate_id") != 0) continue;
      api_.examples += string_in(member_of(item, "docs")) + "\n";
      const Doc& inner = item.at("inner");
      for (const char* kind : {"struct", "enum", "type_alias"})
        if (inner.contains(kind)) add_item(id, item, inner[kind]);
      const Doc& span = member_of(item, "span");
      if (inner.contains("function") && !folder_.empty() && span.is_object() &&
          span.at("end")[0].get<int>() - span.at("begin")[0].get<int>() < kLinesOfAnAccessor)
        api_.accessors.insert(string_in(item.at("name")));
    }
    return std::move(api_);
  }

 private:
  const Doc& entry(const Doc& id) const { return member_of(index_, id.dump().c_str()); }

  // Breadth first, so that a type gets the path that its users write.
  void find_public_paths() {
    std::deque<std::pair<std::string, Doc>> modules{{api_.name, doc_.at("root")}};
    std::set<std::string> seen;
    for (; !modules.empty(); modules.pop_front()) {
      const auto [path, module] = modules.front();
      if (!seen.insert(module.dump()).second) continue;
      for (const Doc& child :
           member_of(member_of(member_of(entry(module), "inner"), "module"), "items")) {
        if (member_of(entry(child), "visibility") != "public") continue;
        const Doc& use = member_of(entry(child).at("inner"), "use");
        const Doc& id = use.is_null() ? child : use.at("id");
        const std::string name = string_in((use.is_null() ? entry(child) : use).at("name"));
        if (member_of(use, "is_glob") == true) {
          modules.insert(modules.begin() + 1, {path, id});
        } else if (member_of(entry(id), "inner").contains("module")) {
          modules.emplace_back(fmt::format("{}::{}", path, name), id);
        } else {
          paths_.try_emplace(id.dump(), fmt::format("{}::{}", path, name));
        }
      }
    }
  }

  // Of a trait that a program which depends on the crate alone can name, and otherwise empty.
  std::string path_of_trait(const Doc& id) const {
    if (const auto own = paths_.find(id.dump()); own != paths_.end()) return own->second;
    const Doc& path = member_of(member_of(doc_.at("paths"), id.dump().c_str()), "path");
    if (path.empty() || path.front() != "core") return "";
    const std::string name = string_in(path.back());
    return name == "GlobalAlloc" ? kGlobalAllocTrait : name == "Allocator" ? kAllocatorTrait : name;
  }

  RustType named_type(const Doc& path) const {
    const Doc& own = entry(path.at("id"));
    const Doc& known = member_of(member_of(doc_.at("paths"), path["id"].dump().c_str()), "path");
    RustType type{string_in(known.empty() ? member_of(own, "name") : known.back())};
    for (const Doc& argument :
         member_of(member_of(member_of(path, "args"), "angle_bracketed"), "args")) {
      if (argument.contains("type")) type.arguments.push_back(type_of(argument["type"]));
      if (argument.contains("const"))
        type.arguments.push_back({string_in(argument["const"].at("expr"))});
    }
    if (member_of(own, "crate_id") != 0) return type;
    type.id = path["id"].dump();
    const Doc& alias = member_of(own.at("inner"), "type_alias");
    if (alias.is_null()) return type;
    RustItem item;
    add_generics(alias.at("generics"), item);
    Substitution values;
    for (std::size_t at = 0; at < item.generics.size(); ++at)
      values[item.generics[at].name] = at < type.arguments.size()
                                           ? type.arguments[at]
                                           : item.generics[at].fallback.value_or(RustType{});
    return substituted(type_of(alias.at("type")), values);
  }

  RustType type_of(const Doc& type) const {
    if (type.is_null()) return {"()"};
    if (!type.is_object()) return {};
    const std::string& kind = type.begin().key();
    const Doc& inner = type.front();
    if (kind == "resolved_path") return named_type(inner);
    if (kind == "primitive" || kind == "generic") return {string_in(inner)};
    if (kind == "slice") return {"[]", {type_of(inner)}};
    if (kind == "raw_pointer")
      return {inner.at("is_mutable") == true ? "*mut" : "*const", {type_of(inner.at("type"))}};
    if (kind == "borrowed_ref")
      return {inner.at("is_mutable") == true ? "&mut" : "&", {type_of(inner.at("type"))}};
    if (kind == "array") return {"[;]", {type_of(inner.at("type"))}};
    if (kind != "tuple") return {};
    RustType tuple{"()"};
    for (const Doc& element : inner) tuple.arguments.push_back(type_of(element));
    return tuple;
  }

  void add_bounds(const Doc& bounds, GenericParameter& parameter) const {
    for (const Doc& bound : bounds) {
      const Doc& id = member_of(member_of(member_of(bound, "trait_bound"), "trait"), "id");
      if (member_of(entry(id), "crate_id") == 0) parameter.bounds.insert(id.dump());
    }
  }

  void add_generics(const Doc& generics, RustItem& item) const {
    for (const Doc& parameter : generics.at("params")) {
      const Doc& kind = parameter.at("kind");
      if (kind.contains("lifetime")) {
        ++item.lifetimes;
        continue;
      }
      GenericParameter& added = item.generics.emplace_back(
          GenericParameter{string_in(parameter.at("name")), kind.contains("const")});
      if (const Doc& fallback = member_of(kind.front(), "default"); !fallback.is_null())
        added.fallback = added.is_constant ? RustType{string_in(fallback)} : type_of(fallback);
      add_bounds(member_of(kind.front(), "bounds"), added);
      for (const Doc& clause : generics.at("where_predicates")) {
        const Doc& bound = member_of(clause, "bound_predicate");
        if (member_of(member_of(bound, "type"), "generic") == added.name)
          add_bounds(bound.at("bounds"), added);
      }
    }
  }

  std::optional<RustFunction> function_of(const Doc& item, RustFunction function) const {
    const Doc& inner = item.at("inner");
    function.name = string_in(item.at("name"));
    if (inner.contains("assoc_const")) {
      function.is_constant = true;
      function.result = type_of(inner["assoc_const"].at("type"));
      return function;
    }
    if (!inner.contains("function")) return std::nullopt;
    const Doc& details = inner["function"];
    RustItem own;
    add_generics(details.at("generics"), own);
    if (!own.generics.empty()) return std::nullopt;
    for (const Doc& input : details.at("sig").at("inputs")) {
      if (input[0] == "self") function.receiver = type_of(input[1]);
      if (input[0] != "self")
        function.parameters.push_back({string_in(input[0]), type_of(input[1])});
    }
    function.result = type_of(details["sig"].at("output"));
    function.is_unsafe = details.at("header").at("is_unsafe") == true;
    if (const Doc& span = member_of(item, "span"); span.is_object() && !folder_.empty())
      function.place = fmt::format(
          "{}:{}", (folder_ / string_in(span.at("filename"))).lexically_normal().string(),
          span.at("begin")[0].get<int>());
    return function;
  }

  void add_impl(const Doc& impl, RustItem& item) const {
    if (!impl.at("blanket_impl").is_null() || impl.at("is_negative") == true) return;
    RustFunction blank{.name = "", .owner = type_of(impl.at("for"))};
    if (blank.owner.id != item.id) return;
    if (const Doc& trait = impl.at("trait"); !trait.is_null()) {
      item.traits.insert(trait.at("id").dump());
      blank.trait = path_of_trait(trait["id"]);
      if (blank.trait.empty()) return;
    }
    RustItem generics;
    add_generics(impl.at("generics"), generics);
    for (const GenericParameter& each : generics.generics)
      blank.owners_parameters.insert(each.name);
    for (const Doc& id : impl.at("items")) {
      const Doc& member = entry(id);
      if (member.is_null() || (blank.trait.empty() && member.at("visibility") != "public"))
        continue;
      if (blank.trait == "Deref" && member.at("inner").contains("assoc_type"))
        item.deref_target = type_of(member["inner"]["assoc_type"].at("type"));
      if (const auto function = function_of(member, blank)) item.functions.push_back(*function);
    }
    for (const RustFunction& provided : provided_by(blank.trait)) {
      RustFunction function = blank;
      function.name = provided.name;
      function.receiver = {"&", {{"Self"}}};
      function.parameters = provided.parameters;
      function.result = provided.result;
      item.functions.push_back(function);
    }
  }

  void add_item(const std::string& id, const Doc& source, const Doc& details) {
    RustItem item{id, string_in(source.at("name")), paths_.contains(id) ? paths_.at(id) : ""};
    add_generics(details.at("generics"), item);
    if (details.contains("type")) item.aliased = type_of(details["type"]);
    const Doc& shape = member_of(details, "kind");
    item.is_unit = shape == "unit";
    for (const Doc& field :
         shape.contains("tuple") ? shape["tuple"] : member_of(member_of(shape, "plain"), "fields"))
      item.fields.push_back(type_of(member_of(member_of(entry(field), "inner"), "struct_field")));
    for (const Doc& impl : member_of(details, "impls")) {
      if (entry(impl).is_object()) add_impl(entry(impl).at("inner").at("impl"), item);
    }
    api_.items.emplace(id, std::move(item));
  }

  const Doc& doc_;
  const Doc& index_;
  fs::path folder_;
  std::map<std::string, std::string> paths_;  // by id
  CrateApi api_;
};

}  // namespace

const RustItem* CrateApi::item_of(const RustType& type) const {
  const auto found = items.find(type.id);
  return found != items.end() ? &found->second : nullptr;
}

std::string CrateApi::text_of(const RustType& type) const {
  const RustItem* item = item_of(type);
  std::size_t count = type.arguments.size();
  // A default may be a type that cannot be named from outside.
  while (item != nullptr && count > 0 && count <= item->generics.size() &&
         item->generics[count - 1].fallback == type.arguments[count - 1])
    --count;
  std::vector<std::string> arguments(item != nullptr ? item->lifetimes : 0, "'static");
  for (std::size_t at = 0; at < count; ++at) arguments.push_back(text_of(type.arguments[at]));
  const std::string& head = item != nullptr ? item->path : type.name;
  return arguments.empty() ? head : fmt::format("{}<{}>", head, fmt::join(arguments, ", "));
}

RustType CrateApi::resolved(RustType type) const {
  for (RustType& argument : type.arguments) argument = resolved(argument);
  const RustItem* best = nullptr;
  for (const auto& [id, item] : items) {
    if (item.path.ends_with("::" + type.name) &&
        (best == nullptr || item.path.size() < best->path.size()))
      best = &item;
  }
  if (best == nullptr) return type;
  if (!best->aliased) return {best->name, type.arguments, best->id};
  Substitution values;
  for (std::size_t at = 0; at < best->generics.size(); ++at)
    values[best->generics[at].name] =
        at < type.arguments.size() ? type.arguments[at] : RustType{"_"};
  return substituted(*best->aliased, values);
}

CrateApi read_crate_api(const std::string& json, const fs::path& folder) try {
  const Doc doc = Doc::parse(json);
  if (doc.at("format_version") < kOldestRustdocFormat)
    throw InputError("checking a crate takes Rust 1.83 or later; Debian 12 has it as cargo-web");
  return RustdocReader(doc, folder).read();
} catch (const Doc::exception& error) {
  throw InputError(
      fmt::format("the JSON of this rustdoc is not understood: {}", printable(error.what())));
}

}  // namespace heapwright
