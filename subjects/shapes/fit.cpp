#include "subjects/shapes/fit.hpp"

#include <algorithm>

namespace heapwright {
namespace {

using Standard = AllocatorType::Standard;

// Where the C++ standard gives a name another meaning than its word suggests.
struct StandardMember {
  Standard standard;
  std::string_view name;
  std::optional<Job> job;
};

constexpr std::array<StandardMember, 3> kStandardMembers{{
    {Standard::kMemoryResource, "release", Job::kReset},
    // These two make and end an item, and not the allocator.
    {Standard::kAllocator, "construct", std::nullopt},
    {Standard::kAllocator, "destroy", std::nullopt},
}};

bool is_a_request(Job job) { return job == Job::kMalloc || job == Job::kMemalign; }

// With no block and no handle to go by, only its name tells reset from reset_statistics.
bool is_told_by_name_alone(Job job, const AllocatorType& type) {
  return job == Job::kReset || job == Job::kDestroy || job == Job::kCheck ||
         (job == Job::kInit && type.spelling.empty());
}

}  // namespace

std::optional<Verb> verb_of(const Function& function, Job job, const AllocatorType& type,
                            const Context& context) {
  for (const StandardMember& member : kStandardMembers) {
    if (member.standard == type.standard && member.name == function.name)
      return member.job == job ? std::optional(Verb{}) : std::nullopt;
  }
  return verb_in(function.name, is_a_request(job) ? Job::kMalloc : job, context);
}

std::optional<Fit> fit_of(const Binding& binding, Job job, const AllocatorType& type,
                          const Context& context) {
  const Function& function = binding.function;
  const std::optional<Verb> verb = verb_of(function, job, type, context);
  if (!verb || (verb->other_words > 0 && is_told_by_name_alone(job, type)) ||
      (is_a_request(job) && !result_of(binding)))
    return std::nullopt;
  const bool is_private = !type.is_class && function.is_static && !function.place.empty() &&
                          !is_header_file(file_of(function));
  const bool may_be_a_getter =
      is_a_request(job) && !binding.takes("$size") && !is_sure_malloc(function.name);
  // An init that takes our pool comes first, since a pool has guards at its exact ends.
  Fit fit{is_private || may_be_a_getter, binding.takes("$pool") ? Verb{} : *verb};
  for (const std::string& argument : binding.arguments) {
    // A request with an alignment is better left for the job of memalign.
    if (job == Job::kMalloc && argument == "$alignment") {
      ++fit.arguments;
    } else if (argument.starts_with('$')) {
      --fit.arguments;
    }
  }
  return fit;
}

fs::path file_of(const Function& function) {
  return function.place.substr(0, function.place.rfind(':'));
}

}  // namespace heapwright
