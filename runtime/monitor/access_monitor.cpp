#include "runtime/monitor/access_monitor.hpp"

#include <algorithm>
#include <csignal>
#include <cstring>

#include "allocator/align.hpp"

namespace heapwright {

constinit AccessMonitor monitor;

void AccessMonitor::stop_at(guard::Cause cause, std::uint64_t address, std::uint64_t size,
                            std::uint64_t pc) {
  guard::interrupt({cause, 0, address, size, pc});
}

// A protected page may still be open in the real kernel, so its fault is raised here.
void AccessMonitor::reject(Access access, bool is_store, std::uint64_t address, std::uint64_t size,
                           std::uint64_t pc) {
  if (access == Access::kProtected)
    guard::interrupt({guard::Cause::kSignal, SIGSEGV, address, 0, pc});
  stop_at(is_store ? guard::Cause::kBadWrite : guard::Cause::kBadRead, address, size, pc);
}

void AccessMonitor::on_watched_store(std::uint64_t address, std::uint64_t size, std::uint64_t pc) {
  require<true>(address, size, pc);
  if (unowned_.holds(address, size)) return;
  unowned_ = setup_.model->gap_around(address);
  if (unowned_.holds(address, size)) return;
  const LiveBlock* owner = setup_.model->overlapping(address, size);
  if (owner == nullptr || owner->extent == 0 || suspect_count_ == kMaxSuspects) return;

  SuspectWrite& suspect = suspects_[suspect_count_++];
  suspect.pc = pc;
  suspect.address = std::max(address, owner->address);
  suspect.size =
      std::min({address + size - suspect.address, owner->address + owner->extent - suspect.address,
                suspect.old_bytes.size()});
  std::memcpy(suspect.old_bytes.data(), pointer_to<std::byte>(suspect.address), suspect.size);
}

void AccessMonitor::on_observed(AccessKind kind, std::uint64_t address, std::uint64_t size,
                                std::uint64_t pc) {
  if (is_watched(address, pc))
    kind >= AccessKind::kStore ? on_watched_store(address, size, pc)
                               : require<false>(address, size, pc);
  const Unguarded unguarded;
  if (is_watching()) observer_->on_access(kind, address, size, pc, setup_.call);
}

void AccessMonitor::on_bulk_store(AccessKind kind, std::uint64_t address, std::uint64_t size,
                                  std::uint64_t pc) {
  on_store(address, size, pc, kind);
  if (size > setup_.bulk_limit && address - watched_begin_ < watched_size_)
    stop_at(guard::Cause::kGivenUp, address, size, pc);
}

void AccessMonitor::on_set(std::uint64_t address, std::uint64_t size, std::uint64_t pc) {
  if (size != 0) on_bulk_store(AccessKind::kSet, address, size, pc);
}

void AccessMonitor::on_move(std::uint64_t to, std::uint64_t from, std::uint64_t size,
                            std::uint64_t pc) {
  if (size == 0) return;
  on_load(from, size, pc, AccessKind::kBulkLoad);
  on_bulk_store(AccessKind::kCopy, to, size, pc);
}

// Copying more than the payload is legal, so only an overlap with the bytes to be kept counts.
void AccessMonitor::on_copy(std::uint64_t to, std::uint64_t from, std::uint64_t size,
                            std::uint64_t pc) {
  on_move(to, from, size, pc);
  const std::uint64_t kept = std::min(size, setup_.bytes_to_keep);
  if (to - watched_begin_ < watched_size_ && to != from && to < from + kept && from < to + kept) {
    stop_at(guard::Cause::kOverlappingCopy, to, size, pc);
  }
}

std::optional<SuspectWrite> AccessMonitor::first_harmful_suspect() const {
  for (std::size_t index = 0; index < suspect_count_; ++index) {
    const SuspectWrite& suspect = suspects_[index];
    for (std::size_t offset = 0; offset < suspect.size; ++offset) {
      if (pointer_to<std::byte>(suspect.address)[offset] != suspect.old_bytes[offset]) {
        return SuspectWrite{suspect.address + offset, 1, suspect.pc, {suspect.old_bytes[offset]}};
      }
    }
  }
  return std::nullopt;
}

}  // namespace heapwright
