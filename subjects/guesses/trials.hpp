// Plain calls on a fresh heap, which show what an allocator was written for.
#pragma once

#include <optional>

#include "checker/contract/failure.hpp"
#include "subjects/subject/worker_client.hpp"

namespace heapwright {

// Equal blocks go onto a free list and come off it again, with no remainder to split.
Sequence reuse_equal_blocks(std::uint64_t size, bool merges = true);
// So many requests of one size.
Sequence equal_requests(std::uint64_t count, std::uint64_t size);

// Runs sequences under one contract. Its worker starts with the first.
class Trials {
 public:
  // Unless a run says otherwise, it has no checker and asks for no alignment, since a fault of
  // either would end it at its first call. Nor does it check what `search` has had to leave out.
  explicit Trials(Subject subject, const RunOptions& search = {});

  // The outcome is not complete if the worker died.
  Outcome run(const Sequence& calls, RunOptions options);
  Outcome run(const Sequence& calls) { return run(calls, options_); }
  Outcome run_with_all_oracles(const Sequence& calls);

  // How many of `most` equal requests a heap grants after the lines of `set_up`.
  std::uint64_t blocks_granted(std::uint64_t size, std::uint64_t most, const Sequence& set_up = {});
  // The largest request that it grants, if there is one far below the limit of its heap.
  std::optional<std::uint64_t> largest_request();
  // The distance between two of its smallest blocks, or 0.
  std::uint64_t smallest_stride();
  // The step in which a block grows with its request, or 0 if small blocks are all alike.
  std::uint64_t rounding();
  // Whether the request itself is rounded up to this step, and not its sum with a header.
  bool rounds_requests_to(std::uint64_t step);

 private:
  std::optional<std::uint64_t> find_largest_request();
  // Of the last of these calls, or 0.
  std::uint64_t address_after(const Sequence& calls);
  // Of the block that is taken after one of this size.
  std::uint64_t address_behind(std::uint64_t size);

  Subject subject_;
  RunOptions options_{Checking::kNever, false};
  std::optional<Worker> worker_;
  std::optional<std::optional<std::uint64_t>> largest_request_;
};

}  // namespace heapwright
