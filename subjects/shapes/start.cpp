#include "subjects/shapes/start.hpp"

#include <algorithm>

#include "subjects/shapes/fit.hpp"

namespace heapwright {
namespace {

// The greater is the better, and the first member counts most.
struct ConstructorFit {
  bool leaves_all_to_init;
  // One that takes both would soon leave the buffer behind, and only one of them can be monitored.
  bool takes_upstream_alone;
  bool takes_pool;
  std::ptrdiff_t choices;  // that the harness makes; beside an upstream, fewer are better
  std::ptrdiff_t brevity;

  auto operator<=>(const ConstructorFit&) const = default;
};

bool has_arguments(const Binding* binding) {
  return binding != nullptr && !binding->arguments.empty();
}

std::optional<Binding> best_constructor(const Known& known, const Binding* init) {
  const auto fit = [&](const Binding& each) {
    const std::ptrdiff_t count = std::ssize(each.arguments);
    const auto is_chosen = [](const std::string& text) { return text.find('$') != text.npos; };
    const bool takes_upstream = each.takes("$upstream");
    return ConstructorFit{
        .leaves_all_to_init = has_arguments(init) && count == 0,
        .takes_upstream_alone = takes_upstream && !each.takes("$pool"),
        .takes_pool = each.takes("$pool"),
        .choices = takes_upstream ? -count : std::ranges::count_if(each.arguments, is_chosen),
        .brevity = -count};
  };
  std::optional<Binding> best;
  for (const Function& constructor : known.type.constructors) {
    const std::optional<Binding> binding = bind_in_shape(constructor, Job::kConstruct, known);
    if (binding && (!best || fit(*binding) > fit(*best))) best = binding;
  }
  return best;
}

bool does_the_work_of(const Binding& constructor, const Binding& init) {
  const auto is_init = [&](const std::string& use) {
    return use == init.function.symbol || use == init.function.name;
  };
  return std::ranges::any_of(constructor.function.uses, is_init) ||
         (has_arguments(&constructor) && has_arguments(&init));
}

// Where init fills the caller's struct and a create returns a new one, destroy belongs to create.
bool has_second_maker(const AllocatorType& type, const Context& context, const Binding* init) {
  if (init == nullptr || !init->takes("$handle")) return false;
  return std::ranges::any_of(type.functions, [&](const Function& function) {
    return function.symbol != init->function.symbol && function.result.is_pointer() &&
           type.is_handle(function.result) && verb_of(function, Job::kInit, type, context);
  });
}

// To go on without an init that is there would blame the allocator for our own omission.
std::string why_it_needs_an_init(const AllocatorType& type, const Context& context) {
  const auto is_handle = [&](const Parameter& each) { return type.is_handle(each.type); };
  for (const Function& function : type.functions) {
    const std::optional<Verb> verb = verb_of(function, Job::kInit, type, context);
    const bool is_its_own = type.is_class || type.is_handle(function.result) ||
                            std::ranges::any_of(function.parameters, is_handle);
    if (verb && verb->other_words == 0 && is_its_own && !function.parameters.empty())
      return "it is not clear what to pass to " + function.name;
  }
  return type.spelling.empty() || type.is_complete
             ? ""
             : "nothing looks like the init that makes a " + type.name;
}

}  // namespace

std::string choose_start(const Known& known, const Context& context, const Settings& settings,
                         Interface& interface) {
  const AllocatorType& type = known.type;
  const Binding* init = interface.find(Job::kInit);
  const bool is_init_stated = settings.text(name_of(Job::kInit)).has_value();
  if (!type.is_class) {
    if (!settings.text(name_of(Job::kDestroy)) && has_second_maker(type, context, init))
      interface.bindings.erase(Job::kDestroy);
  } else if (const auto text = settings.text(name_of(Job::kConstruct))) {
    interface.bindings.emplace(Job::kConstruct,
                               bind_stated_in_shape(*text, Job::kConstruct, known));
    return "";
  } else if (const std::optional<Binding> best = best_constructor(known, init)) {
    if (init != nullptr && !is_init_stated && does_the_work_of(*best, *init))
      interface.bindings.erase(Job::kInit);
    interface.bindings.emplace(Job::kConstruct, *best);
  } else {
    const bool needs_no_object = interface.bindings.at(Job::kMalloc).function.is_static;
    return needs_no_object ? "" : "it is not clear what to pass to its constructor";
  }
  const bool is_set_up = is_init_stated || interface.find(Job::kInit) != nullptr ||
                         has_arguments(interface.find(Job::kConstruct));
  return is_set_up ? "" : why_it_needs_an_init(type, context);
}

}  // namespace heapwright
