// The rules that blocks and their bytes are held to. Each throws a Failure when it is broken.
#pragma once

#include <cstdint>

#include "checker/contract/failure.hpp"
#include "checker/model/heap_view.hpp"
#include "checker/model/shadow_model.hpp"

namespace heapwright {

// A store into a live block. It is a fault only if the bytes differ once the call is over.
struct SuspectWrite {
  std::uint64_t address = 0;
  std::uint64_t size = 0;
  std::uint64_t pc = 0;
  std::array<std::byte, 16> old_bytes{};
};

class Oracle {
 public:
  Oracle(HeapView& heap, const ShadowModel& model) : heap_(heap), model_(model) {}

  // It is on unless a run has to get past a misaligned block.
  void check_alignments(bool is_on) { checks_alignment_ = is_on; }

  // A block that `call` returned, before its usable size is asked for.
  void check_placement(const Call& call, const LiveBlock& block) const;
  void check_usable_size(const Call& call, const LiveBlock& block, std::uint64_t usable) const;
  void check_zeroed(const Call& call, const LiveBlock& block, std::uint64_t from = 0) const;
  void check_moved_bytes(const Call& call, const LiveBlock& old_block,
                         const LiveBlock& block) const;
  void check_kept_after_failure(const Call& call, const LiveBlock& block) const;

  // Fills a block that has passed the checks above.
  void fill(const Call& call, LiveBlock& block, std::uint64_t serial, bool whole = false) const;

  // Before a resize to `kept` bytes: also fills the last of them, where a short copy would show.
  void fill_before(const Call& call, LiveBlock& block, std::uint64_t kept);
  void check_unchanged(const LiveBlock& block) const;
  [[noreturn]] void reject_write(std::string_view subject, const SuspectWrite& write) const;

 private:
  void check_alignment(const Call& call, const LiveBlock& block) const;
  void check_in_heap(const Call& call, const LiveBlock& block) const;
  void check_disjoint(const Call& call, const LiveBlock& block) const;
  template <typename Touch>
  void touch(const LiveBlock& block, const Call* origin, Touch body) const;
  std::optional<std::uint64_t> find_change(const LiveBlock& block, const Fill& fill,
                                           std::uint64_t limit, const Call* origin) const;
  void note_filled(const LiveBlock& block) const;
  std::string text_of(const Call& call, const LiveBlock& block) const;
  std::string place_of(const LiveBlock& block) const;

  HeapView& heap_;
  const ShadowModel& model_;
  bool checks_alignment_ = true;
  std::uint64_t resized_bytes_ = 0;  // of the block before the last resize
};

}  // namespace heapwright
