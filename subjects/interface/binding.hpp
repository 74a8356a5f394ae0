// How one of the allocator's functions is called to do a job.
#pragma once

#include "subjects/interface/names.hpp"
#include "subjects/reading/declarations.hpp"

namespace heapwright {

// What is in scope for an argument, each written after a dollar sign:
//   init, add_pool   pool, length, end, regions (a table of them that ends in a null one)
//   resize_pool      pool, length, old_length, end
//   calls            size, scratch (zeroed bytes for a result)
//   the others       size, count, alignment, block, old_size
//   all              handle
struct Binding {
  Function function;
  Words arguments;                      // C expressions
  std::optional<std::size_t> policy{};  // the argument that chooses one, and is only a guess

  bool takes(std::string_view name) const;
  // One course's init is handed the driver's list of ranges.
  bool takes_ranges() const;
  // The parameter whose whole argument is `name`, or null.
  const Parameter* parameter_for(std::string_view name) const;
  // "tlsf_free($handle, $block)"
  std::string text() const;
};

// Works the arguments out from the types and names of the parameters. Nothing if the function
// cannot do the job. `handle` is the type of what the family's malloc takes before the size, if
// any. With `may_guess_numbers`, a last number whose name tells nothing gets 0.
std::optional<Binding> bind(const Function& function, Job job, const Type* handle,
                            bool may_guess_numbers = true);

// `text` is a function's name, or a whole call such as "pool_put($handle, $block, 0)". Throws
// InputError if it is neither, or does not fit any of the functions.
Binding bind_as_stated(const std::string& text, Job job,
                       const std::vector<const Function*>& functions, const Type* handle);

// The first of those names in the text, with its dollar sign. Empty if there is none.
std::string placeholder_in(std::string_view text);

// The handle that a malloc takes, or null.
const Type* handle_of(const Function& malloc);

inline constexpr std::uint64_t kScratchBytes = 4096;

// Of an allocator with a table of blocks: how many entries its init is asked for.
inline constexpr std::uint64_t kTableEntries = 1024;

}  // namespace heapwright
