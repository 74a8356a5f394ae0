#include "runtime/monitor/access_monitor.hpp"

#include <algorithm>
#include <csignal>
#include <cstring>

namespace heapwright {

constinit AccessMonitor monitor;

namespace {

// Unwinding for each store is slow, and a shrunk sequence makes far fewer than this.
constexpr std::size_t kMaxLoggedWrites = 100'000;

const std::byte* bytes_at(std::uint64_t address) {
  return reinterpret_cast<const std::byte*>(address);
}

}  // namespace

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

void AccessMonitor::on_watched_store(std::uint64_t address, std::uint64_t size, std::uint64_t pc,
                                     WriteKind kind) {
  require<true>(address, size, pc);
  if (setup_.log != nullptr && setup_.log->size() < kMaxLoggedWrites) [[unlikely]] {
    guard::unguarded([&] {
      setup_.log->push_back({address, size, kind, setup_.call, guard::stack_from(pc)});
    });
  }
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
  std::memcpy(suspect.old_bytes.data(), bytes_at(suspect.address), suspect.size);
}

void AccessMonitor::on_observed_load(AccessKind kind, std::uint64_t address, std::uint64_t size,
                                     std::uint64_t pc) {
  check_load(address, size, pc);
  if (is_watching())
    guard::unguarded([&] { observer_->on_access(kind, address, size, pc, setup_.call); });
}

void AccessMonitor::on_observed_store(std::uint64_t address, std::uint64_t size, std::uint64_t pc,
                                      WriteKind kind) {
  if (is_watched(address, pc)) on_watched_store(address, size, pc, kind);
  const AccessKind access = kind == WriteKind::kStore ? AccessKind::kStore : AccessKind::kBulkStore;
  if (is_watching())
    guard::unguarded([&] { observer_->on_access(access, address, size, pc, setup_.call); });
}

void AccessMonitor::on_set(std::uint64_t address, std::uint64_t size, std::uint64_t pc) {
  if (size == 0) return;
  on_store(address, size, pc, WriteKind::kSet);
  if (size > setup_.bulk_limit && address - watched_begin_ < watched_size_) {
    guard::interrupt({guard::Cause::kGivenUp, 0, address, size, pc});
  }
}

void AccessMonitor::on_move(std::uint64_t to, std::uint64_t from, std::uint64_t size,
                            std::uint64_t pc) {
  if (size == 0) return;
  if (observer_ != nullptr) {
    on_observed_load(AccessKind::kBulkLoad, from, size, pc);
  } else {
    check_load(from, size, pc);
  }
  on_store(to, size, pc, WriteKind::kCopy);
  if (size > setup_.bulk_limit && to - watched_begin_ < watched_size_) {
    guard::interrupt({guard::Cause::kGivenUp, 0, to, size, pc});
  }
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
      if (bytes_at(suspect.address)[offset] != suspect.old_bytes[offset]) {
        return SuspectWrite{suspect.address + offset, 1, suspect.pc, {suspect.old_bytes[offset]}};
      }
    }
  }
  return std::nullopt;
}

}  // namespace heapwright
