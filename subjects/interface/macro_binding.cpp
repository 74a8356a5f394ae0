#include "subjects/interface/macro_binding.hpp"

#include <fmt/core.h>

namespace heapwright {

std::optional<Binding> bind_macro(const Unit& unit, const std::string& name, const Function& callee,
                                  Job job, const Type* handle) {
  const Forwarding& macro = unit.forwardings.at(name);
  if (macro.is_alias) return bind(callee, job, handle);
  if (macro.arguments.size() != callee.parameters.size()) return std::nullopt;

  // The macro is bound as if it were a function, with the types that its parameters are passed as.
  Function front = callee;
  front.parameters.clear();
  for (const std::string& parameter : macro.parameters) {
    const auto use = std::ranges::find(macro.arguments, parameter);
    if (use == macro.arguments.end()) return std::nullopt;
    front.parameters.push_back(
        callee.parameters[static_cast<std::size_t>(use - macro.arguments.begin())]);
  }
  const std::optional<Binding> bound = bind(front, job, handle);
  if (!bound) return std::nullopt;

  Binding binding{callee, {}};
  for (const std::string& argument : macro.arguments) {
    const auto parameter = std::ranges::find(macro.parameters, argument);
    const Constant* constant = unit.constant(name_of_argument(name, binding.arguments.size()));
    if (parameter != macro.parameters.end()) {
      binding.arguments.push_back(
          bound->arguments[static_cast<std::size_t>(parameter - macro.parameters.begin())]);
    } else if (constant != nullptr) {
      binding.arguments.push_back(constant->number && constant->strings.empty()
                                      ? fmt::format("{:.0f}", *constant->number)
                                      : "\"\"");
    } else {
      return std::nullopt;
    }
  }
  return binding;
}

}  // namespace heapwright
