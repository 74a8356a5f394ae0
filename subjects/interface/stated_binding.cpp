
#include <fmt/format.h>

#include <algorithm>

#include "subjects/interface/binding.hpp"
#include "subjects/make/syntax.hpp"
#include "support/input_error.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

std::string trimmed(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(" \t"), text.size()));
  return std::string(text.substr(0, text.find_last_not_of(" \t") + 1));
}

// What the arguments of each job may refer to, in the order of Job.
constexpr std::array<std::string_view, kJobNames.size()> kPlaceholders{
    "$handle $pool $length $end $regions $alignment",
    "$handle $size $alignment",
    "$handle $block $old_size $alignment",
    "$handle $block $old_size $size $alignment",
    "$handle $count $size $alignment",
    "$handle $size $alignment",
    "$handle $block",
    "$handle",
    "$handle $pool $length $end $regions $alignment",
    "$handle $block $count $size $alignment",
    "$handle $block $size $alignment",
    "$handle $pool $length $old_length $end",
    "$handle $size $scratch"};

}  // namespace

Binding bind_as_stated(const std::string& text, Job job,
                       const std::vector<const Function*>& functions, const Type* handle) {
  const auto wrong = [&](const std::string& why) {
    return InputError(printable(fmt::format("{} = \"{}\": {}", name_of(job), text, why)));
  };
  const std::size_t open = text.find('(');
  const std::string name = trimmed(text.substr(0, open));
  const auto found = std::ranges::find_if(functions, [&](const Function* function) {
    return function->name == name || function->scope + function->name == name;
  });
  if (found == functions.end()) throw wrong("the sources define no function of that name");
  const Function& function = **found;
  const auto names = split_words(kPlaceholders[static_cast<std::size_t>(job)]);
  if (open == text.npos) {
    if (auto binding = bind(function, job, job == Job::kMalloc ? handle_of(function) : handle))
      return *binding;
    throw wrong(fmt::format("its parameters are not clear; write the whole call, with {}",
                            fmt::join(names, ", ")));
  }
  if (!trimmed(text).ends_with(')')) throw wrong("the call does not end in a bracket");
  Binding binding{function, split_at_commas(text.substr(open + 1, text.rfind(')') - open - 1))};
  for (std::string& argument : binding.arguments) argument = trimmed(argument);
  if (binding.arguments.back().empty()) binding.arguments.pop_back();
  if (binding.arguments.size() != function.parameters.size())
    throw wrong(fmt::format("{} takes {}", name, counted(function.parameters.size(), "argument")));
  for (std::size_t at = 0; (at = text.find('$', at)) != text.npos; ++at) {
    const std::string word = placeholder_in(std::string_view(text).substr(at));
    if (std::ranges::count(names, word) == 0)
      throw wrong(fmt::format("there is no {} here, only {}", word, fmt::join(names, ", ")));
  }
  return binding;
}

}  // namespace heapwright
