// Works out what each parameter of a shape's functions is passed.
#pragma once

#include "subjects/shapes/allocator_type.hpp"
#include "subjects/shapes/result.hpp"

namespace heapwright {

// Besides those of Binding, an argument may be:
//   init, construct  block_size, count (of blocks, or of units in the pool), order (of that count),
//                    upstream (a memory resource)
//   malloc           out (where it writes its answer)
//   free, realloc    result (that answer, as it was given)
//   mark, rewind     mark

// What the functions that have been bound so far say of the allocator.
struct Known {
  const AllocatorType& type;
  std::optional<Binding> malloc{};
  std::optional<Result> result{};
  std::optional<Binding> mark{};
  bool has_free = false;
  bool has_realloc = false;

  bool takes_size() const { return malloc && malloc->takes("$size"); }
};

// Nothing if the function cannot do the job. Parameters with defaults may be left out.
std::optional<Binding> bind_in_shape(const Function& function, Job job, const Known& known);

// `text` is a function's name or a whole call, and for a constructor a list of arguments in
// brackets. Throws InputError if it does not fit.
Binding bind_stated_in_shape(const std::string& text, Job job, const Known& known);

}  // namespace heapwright
