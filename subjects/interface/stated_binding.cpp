#include "subjects/interface/stated_binding.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "subjects/settings/make_variables.hpp"
#include "support/input_error.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

std::string trimmed(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(" \t"), text.size()));
  return std::string(text.substr(0, text.find_last_not_of(" \t") + 1));
}

Words arguments_in(std::string_view list) {
  Words arguments;
  while (!trimmed(list).empty()) {
    const std::size_t comma = std::min(find_outside_brackets(list, ","), list.size());
    arguments.push_back(trimmed(list.substr(0, comma)));
    list.remove_prefix(std::min(comma + 1, list.size()));
  }
  return arguments;
}

Words names_for(Job job) {
  switch (job) {
    case Job::kInit:
    case Job::kAddPool:
      return {"$handle", "$pool", "$length", "$end", "$regions", "$alignment"};
    case Job::kMalloc:
    case Job::kMemalign:
      return {"$handle", "$size", "$alignment"};
    case Job::kFree:
      return {"$handle", "$block", "$old_size", "$alignment"};
    case Job::kRealloc:
      return {"$handle", "$block", "$old_size", "$size", "$alignment"};
    case Job::kCalloc:
      return {"$handle", "$count", "$size", "$alignment"};
    case Job::kUsableSize:
      return {"$handle", "$block"};
    case Job::kCheck:
      break;
  }
  return {"$handle"};
}

}  // namespace

Binding bind_as_stated(const std::string& text, Job job,
                       const std::vector<const Function*>& functions, const Type* handle) {
  const auto wrong = [&](const std::string& why) {
    return InputError(printable(fmt::format("{} = \"{}\": {}", name_of(job), text, why)));
  };
  const std::size_t open = text.find('(');
  const std::string name = trimmed(text.substr(0, open));
  const auto found =
      std::find_if(functions.begin(), functions.end(), [&](const Function* function) {
        return function->name == name || function->scope + function->name == name;
      });
  if (found == functions.end()) throw wrong("the sources define no function of that name");
  const Function& function = **found;
  const Words names = names_for(job);
  if (open == text.npos) {
    if (auto binding = bind(function, job, job == Job::kMalloc ? handle_of(function) : handle))
      return *binding;
    throw wrong(fmt::format("its parameters are not clear; write the whole call, with {}",
                            fmt::join(names, ", ")));
  }
  if (!trimmed(text).ends_with(')')) throw wrong("the call does not end in a bracket");
  Binding binding{
      function, arguments_in(std::string_view(text).substr(open + 1, text.rfind(')') - open - 1))};
  if (binding.arguments.size() != function.parameters.size())
    throw wrong(fmt::format("{} takes {}", name, counted(function.parameters.size(), "argument")));
  for (std::size_t at = 0; (at = text.find('$', at)) != text.npos; ++at) {
    const std::string word = placeholder_in(std::string_view(text).substr(at));
    if (std::count(names.begin(), names.end(), word) == 0)
      throw wrong(fmt::format("there is no {} here, only {}", word, fmt::join(names, ", ")));
  }
  return binding;
}

}  // namespace heapwright
