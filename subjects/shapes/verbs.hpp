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

// "pool_blocks" and "nblocks", but not "blocksize".
bool names_a_count(std::string_view parameter);
bool names_a_block_size(std::string_view parameter);
// "base" and "start_addr", but not "start_size".
bool names_an_address(std::string_view parameter);
// Whether the size of a request is an order, or a number of pages, and so no number of bytes.
bool names_an_order(std::string_view parameter);
bool names_pages(std::string_view parameter);

// Of a type, a function or a file.
bool names_a_page(std::string_view name);
bool names_an_allocator(std::string_view name);
bool names_a_stack(std::string_view name);
// As `detail::Chunk` does.
bool names_an_inner_part(std::string_view type);

}  // namespace heapwright
