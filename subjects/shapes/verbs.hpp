// What names say in the interface of a class, an arena or a pool.
#pragma once

#include <optional>

#include "subjects/interface/names.hpp"

namespace heapwright {

// How a name stands for a job. The lesser is the better fit.
struct Verb {
  std::size_t place = 0;        // of its word among those for the job
  std::size_t other_words = 0;  // that are not the allocator's own

  auto operator<=>(const Verb&) const = default;
};

// The words that an allocator's names share: those of its type, and those round its malloc's verb.
struct Context {
  WordSet words;
  std::string stem;  // of names with nothing between their words, such as mpalloc

  Context() = default;
  Context(std::string_view type, std::string_view malloc);
};

// Nothing if the name cannot be that of the job.
std::optional<Verb> verb_in(std::string_view name, Job job, const Context& context);
inline std::optional<Verb> verb_of_malloc(std::string_view name) {
  return verb_in(name, Job::kMalloc, {});
}
// "get" and "push" are also the names of much that is no allocator.
bool is_sure_malloc(std::string_view name);

bool names_a_block_size(std::string_view parameter);
bool names_a_count(std::string_view parameter);
bool names_a_stack(std::string_view name);

}  // namespace heapwright
