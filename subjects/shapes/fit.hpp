// How well a function of a class, an arena or a pool fits a job.
#pragma once

#include "subjects/shapes/allocator_type.hpp"
#include "subjects/shapes/result.hpp"
#include "subjects/shapes/verbs.hpp"

namespace heapwright {

// The lesser is the better, and the first member counts most.
struct Fit {
  bool is_unlikely = false;  // it is private to its source, or may be a mere getter
  Verb verb;
  int arguments = 0;  // one lower for each that the harness can vary

  auto operator<=>(const Fit&) const = default;
};

// How the function's name stands for the job. Nothing if it does not.
std::optional<Verb> verb_of(const Function& function, Job job, const AllocatorType& type,
                            const Context& context);

// Nothing if the function cannot have the job.
std::optional<Fit> fit_of(const Binding& binding, Job job, const AllocatorType& type,
                          const Context& context);

fs::path file_of(const Function& function);

}  // namespace heapwright
