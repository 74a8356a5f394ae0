// The rules that blocks and their bytes are held to. Each throws a Failure when it is broken.
#pragma once

#include <cstdint>

#include "checker/contract/failure.hpp"
#include "checker/model/shadow_model.hpp"
#include "runtime/monitor/access_monitor.hpp"
#include "runtime/system/arena.hpp"

namespace heapwright {

class Oracle {
 public:
  Oracle(const Arena& arena, const ShadowModel& model) : arena_(arena), model_(model) {}

  // A block that `call` returned, before its usable size is asked for.
  void check_placement(const Call& call, const LiveBlock& block) const;
  void check_usable_size(const Call& call, const LiveBlock& block, std::uint64_t usable) const;
  void check_zeroed(const Call& call, const LiveBlock& block) const;
  void check_moved_bytes(const Call& call, const LiveBlock& old_block,
                         const LiveBlock& block) const;
  void check_kept_after_failure(const Call& call, const LiveBlock& block) const;

  // Fills a block that has passed the checks above.
  void fill(const Call& call, LiveBlock& block, std::uint64_t serial, bool whole = false) const;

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
  std::string place_of(const LiveBlock& block) const;

  const Arena& arena_;
  const ShadowModel& model_;
};

}  // namespace heapwright
