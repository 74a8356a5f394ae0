#include "subjects/shapes/allocator_type.hpp"

#include <fmt/format.h>

#include <utility>

#include "subjects/shapes/verbs.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr std::string_view kResource = "memory_resource";

bool is_named(const std::string& qualified, std::string_view wanted) {
  wanted = wanted.substr(0, wanted.find('<'));
  return qualified == wanted || qualified.ends_with(fmt::format("::{}", wanted));
}

bool may_allocate(const std::string& name, const std::string& stated) {
  return stated.empty() ? verb_of_malloc(name).has_value() : name == stated;
}

// A parameter with no default gets what its name suggests.
std::string argument_for(const TemplateParameter& parameter, bool has_item) {
  const std::string& name = parameter.name;
  if (parameter.is_type) return "hw_item";
  if (has_part(name, {"align"})) return "16";
  if (names_a_block_size(name)) return has_item ? "4096" : "32";
  if (has_part(name, {"order", "level", "log"})) return "12";
  const bool is_in_bytes = has_part(name, {"byte"}) || (!has_item && !names_a_count(name));
  return is_in_bytes ? "65536" : "64";
}

std::string spelling_of(const Class& found, const std::string& wanted) {
  if (const std::size_t open = wanted.find('<'); open != wanted.npos)
    return found.name + wanted.substr(open);
  Words arguments;
  for (const TemplateParameter& parameter : found.parameters) {
    if (!parameter.has_default)
      arguments.push_back(argument_for(parameter, std::ranges::count(arguments, "hw_item") != 0));
  }
  return found.parameters.empty() ? found.name
                                  : fmt::format("{}<{}>", found.name, fmt::join(arguments, ", "));
}

std::string probe_for(const Class& found, const std::string& spelling, std::size_t number) {
  std::string members;
  for (const std::string& method : found.methods)
    members += fmt::format("using hw_type_{}::{}; ", number, method);
  return fmt::format(
      "using hw_type_{0} = {1};\n"
      "struct {2}{0} : hw_type_{0} {{ using hw_type_{0}::hw_type_{0}; {3}}};\n"
      "const double {2}abstract{0}_n = __is_abstract(hw_type_{0});\n"
      "const double {2}plain{0}_n = __is_constructible(hw_type_{0});\n",
      number, spelling, kProbePrefix, members);
}

bool holds(const Declarations& probed, const std::string& name) {
  const auto found = std::ranges::find(probed.constants, name, &Constant::name);
  return found != probed.constants.end() && found->number == 1;
}

// The header may only declare what another unit defines.
void add_definition(Function& function, const std::vector<Unit>& units) {
  for (const Unit& unit : units) {
    for (const auto* list : {&unit.declarations.functions, &unit.declarations.methods}) {
      const auto found = std::ranges::find_if(*list, [&](const Function& other) {
        return other.is_defined && other.symbol == function.symbol &&
               other.parameters.size() == function.parameters.size();
      });
      if (found == list->end() || function.is_defined) continue;
      const Function declared = std::exchange(function, *found);
      function.is_static = declared.is_static;
      function.result = declared.result;
      for (std::size_t index = 0; index < declared.parameters.size(); ++index) {
        Parameter& parameter = function.parameters[index];
        parameter.type = declared.parameters[index].type;
        parameter.has_default = declared.parameters[index].has_default;
        // The name in a header is the one that was meant for the caller.
        if (declared.parameters[index].name.size() > parameter.name.size())
          parameter.name = declared.parameters[index].name;
      }
    }
  }
}

// A resource does its work in private methods, so those have the lines that a finding should name.
void point_to_overrides(AllocatorType& type, const Class& found, const std::vector<Unit>& units) {
  for (Function& function : type.functions) {
    for (const Unit& unit : units) {
      for (const Function& method : unit.declarations.methods) {
        if (method.name != "do_" + function.name || !is_named(found.name, method.scope)) continue;
        function.place = method.place;
        function.symbol = method.symbol;
        for (std::size_t index = 0;
             index < std::min(method.parameters.size(), function.parameters.size()); ++index)
          function.parameters[index].is_used = method.parameters[index].is_used;
      }
    }
  }
}

// Its users know it by an alias, which gives it a public name or its upstream allocator.
bool needs_an_alias(const Class& found) {
  return names_an_inner_part(found.name) ||
         std::ranges::any_of(found.parameters, [](const TemplateParameter& each) {
           return each.is_type && !each.has_default && names_an_allocator(each.name);
         });
}

// Aliases only count in a file with no class of its own, or in place of a class that needs one.
std::vector<Class> without_second_names(const std::vector<Class>& all) {
  std::vector<Class> classes;
  for (const Class& found : all) {
    if (found.is_alias()) continue;
    const auto alias = std::ranges::find_if(all, [&](const Class& each) {
      return each.is_alias() && is_named(found.name, each.aliased) && !needs_an_alias(each);
    });
    classes.push_back(alias != all.end() && needs_an_alias(found) ? *alias : found);
  }
  return classes.empty() ? all : classes;
}

std::vector<AllocatorType> classes_in(const std::vector<Unit>& units, const Compiler& compiler,
                                      const std::string& wanted, const std::string& malloc) {
  std::vector<Class> classes = units.front().declarations.classes;
  std::erase_if(classes, [&](const Class& found) {
    const auto allocates = [&](const std::string& name) { return may_allocate(name, malloc); };
    return (!wanted.empty() && !is_named(found.name, wanted)) ||
           std::ranges::none_of(found.methods, allocates);
  });
  classes = without_second_names(classes);
  if (classes.empty()) return {};
  std::string probes(kItemDeclaration);
  for (std::size_t index = 0; index < classes.size(); ++index)
    probes += probe_for(classes[index], spelling_of(classes[index], wanted), index);
  const Declarations probed = read_probes(units.front(), probes, compiler);

  std::vector<AllocatorType> types;
  for (const Members& members : probed.members) {
    const Class& found = classes.at(members.number);
    if (holds(probed, fmt::format("abstract{}", members.number))) continue;
    AllocatorType type{found.name, spelling_of(found, wanted), true, true};
    type.functions = members.methods;
    type.constructors = members.constructors;
    std::erase_if(type.constructors, [](const Function& each) { return each.parameters.empty(); });
    if (holds(probed, fmt::format("plain{}", members.number))) type.constructors.emplace_back();
    type.destructor = found.destructor;
    type.bases = found.bases;
    for (auto* list : {&type.functions, &type.constructors}) {
      for (Function& function : *list) add_definition(function, units);
    }
    if (found.has_value_type && std::ranges::count(found.methods, "deallocate") != 0)
      type.standard = AllocatorType::Standard::kAllocator;
    if (std::ranges::count(found.bases, kResource) != 0) {
      type.standard = AllocatorType::Standard::kMemoryResource;
      point_to_overrides(type, found, units);
    }
    types.push_back(std::move(type));
  }
  return types;
}

std::string without_keyword(std::string spelling) {
  for (const std::string_view keyword : {"struct ", "union "}) {
    if (spelling.starts_with(keyword)) spelling.erase(0, keyword.size());
  }
  return spelling;
}

// A C allocator's type is what its allocating function takes first.
std::vector<AllocatorType> structs_in(const std::vector<Unit>& units, const std::string& wanted,
                                      const std::string& malloc) {
  std::vector<Function> functions = units.front().declarations.functions;
  for (Function& function : functions) add_definition(function, units);
  std::erase_if(functions, [](const Function& each) { return each.is_static && !each.is_defined; });
  std::vector<AllocatorType> types;
  for (const Function& function : functions) {
    if (!function.is_defined || !may_allocate(function.name, malloc)) continue;
    const Type first = function.parameters.empty() ? Type{} : function.parameters.front().type;
    const bool has_handle =
        first.holder == Type::Holder::kPointer || first.holder == Type::Holder::kReference;
    const std::string spelling = has_handle ? first.value.spelling : "";
    if (spelling.ends_with('*') && function.name != malloc) continue;  // a list of allocators
    const std::string name = has_handle && spelling != "void" ? without_keyword(spelling) : "";
    const bool is_wanted = wanted.empty() || is_named(name, wanted) || function.name == wanted;
    if (!is_wanted || std::ranges::count(types, spelling, &AllocatorType::spelling) != 0) continue;
    AllocatorType& type = types.emplace_back(AllocatorType{
        name.empty() ? function.name : name, spelling, false, first.value.bytes != 0});
    type.functions = functions;
  }
  return types;
}

}  // namespace

bool AllocatorType::is_handle(const Type& type) const {
  return !is_class && !spelling.empty() && type.holder != Type::Holder::kOptional &&
         type.value.spelling == spelling;
}

std::vector<AllocatorType> allocator_types_in(const std::vector<Unit>& units,
                                              const Compiler& compiler, const std::string& wanted,
                                              const std::string& malloc) {
  std::vector<AllocatorType> types = classes_in(units, compiler, wanted, malloc);
  for (AllocatorType& type : structs_in(units, wanted, malloc)) types.push_back(std::move(type));
  return types;
}

}  // namespace heapwright
