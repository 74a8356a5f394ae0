#include "runtime/environment/sync_monitor.hpp"

#include "runtime/environment/environment.hpp"
#include "runtime/monitor/access_monitor.hpp"

namespace heapwright {
namespace {

constexpr std::size_t kMostStacks = 100'000;
// gcc keeps flags of its own above these bits.
constexpr int kBitsOfAnOrder = 0xff;

// Not in its own checker while threads run, since that stands for no call of a program.
bool is_in_target() {
  return guard::armed() && (is_in_call || monitor.is_watching()) && !environment->has_own_threads;
}

unsigned running_thread() { return environment->scheduler->running_thread(); }

// Stacks, thread-local data and the blocks of the real malloc change hands unseen.
bool is_shared(std::uint64_t address) {
  const Image* image = environment->startup.target().image;
  return environment->memory.fenced().holds(address, 1) ||
         (image != nullptr && image->holds(address));
}

}  // namespace

void SyncMonitor::reset(std::uint64_t only_site) {
  const Image* image = environment->startup.target().image;
  stop();
  faults_.reset(image != nullptr ? image->base() : 0, only_site);
  locks_.reset();
  follows_locks_ = true;
}

void SyncMonitor::start_threads() {
  if (!follows_locks_ || follows_accesses_ || !environment->memory.contract().race_free) return;
  races_.reset();
  follows_accesses_ = true;
  heapwright_order_hook_v1 = on_atomic;
}

void SyncMonitor::stop() {
  follows_locks_ = follows_accesses_ = false;
  heapwright_order_hook_v1 = nullptr;
}

void SyncMonitor::begin_call() { lines_[running_thread()] = environment->site.line; }

Origin SyncMonitor::origin_at(std::uint64_t pc) const {
  const unsigned thread = running_thread();
  const bool may_be_paused = environment->scheduler->is_active();
  Origin origin{pc, nullptr,
                static_cast<std::uint32_t>(may_be_paused ? lines_[thread] : environment->site.line),
                static_cast<std::uint8_t>(thread)};
  EventLog* events = environment->events;
  if (events != nullptr && pc != 0 && events->sites.size() < kMostStacks)
    origin.stack = &events->sites.emplace_back(guard::stack_from(pc));
  return origin;
}

void SyncMonitor::grant_block(Range block) {
  if (follows_accesses_) races_.grant_block(block, origin_at(0));
}

void SyncMonitor::return_block(Range block) {
  if (follows_accesses_) races_.return_block(block, origin_at(0));
}

void SyncMonitor::on_access(std::uint64_t address, std::uint64_t size, Touch touch,
                            std::uint64_t pc) {
  if (!follows_accesses_ || !is_in_target()) return;
  const Unguarded unguarded;
  const Range bytes{address, address + size};
  if (touch == Touch::kVolatileLoad || touch == Touch::kVolatileStore)
    return races_.volatile_access(bytes, touch == Touch::kVolatileStore, running_thread());
  // An atomic is taken in once its order is known.
  if ((touch != Touch::kLoad && touch != Touch::kStore) || !is_shared(address)) return;
  const bool writes = touch == Touch::kStore;
  if (writes && locks_.has_orders()) locks_.forget(bytes);
  races_.access(bytes, {.origin = origin_at(pc),
                        .writes = writes,
                        .holds_lock = locks_.holds_any(running_thread())});
}

void SyncMonitor::on_atomic(std::uint64_t address, std::uint64_t size, bool reads, bool writes,
                            int order, std::uint64_t pc) {
  if (!is_in_target()) return;
  const Unguarded unguarded;
  SyncMonitor& self = environment->sync;
  order &= kBitsOfAnOrder;
  const bool is_ordered = order != __ATOMIC_RELAXED;
  const bool acquires = is_ordered && order != __ATOMIC_RELEASE && (reads || !writes);
  const bool releases = order >= __ATOMIC_RELEASE && (writes || !reads);
  const Atomic atomic{address, static_cast<std::uint8_t>(size), reads, writes, acquires, releases};
  if (pc == 0 || !is_shared(address)) return self.races_.synchronise(atomic, self.origin_at(pc));
  self.races_.atomic_access(atomic, self.origin_at(pc), self.locks_.holds_any(running_thread()));
}

void SyncMonitor::on_lock(std::uint64_t lock, LockChecker::Mode mode, std::uint64_t pc) {
  if (!follows_locks_ || !is_in_target()) return;
  acquire(lock);
  if (mode != LockChecker::Mode::kShares) acquire(lock, Channel::kReaders);
  const Unguarded unguarded;
  locks_.lock(lock, mode, origin_at(pc));
}

void SyncMonitor::on_unlock(std::uint64_t lock, std::uint64_t pc) {
  if (!follows_locks_ || !is_in_target()) return;
  const Unguarded unguarded;
  const bool was_shared = locks_.unlock(lock, origin_at(pc)) == LockChecker::Mode::kShares;
  if (follows_accesses_)
    races_.release(was_shared ? Channel::kReaders : Channel::kMemory, lock, running_thread());
}

void SyncMonitor::on_new_lock(std::uint64_t lock) {
  if (!follows_locks_ || !is_in_target()) return;
  const Unguarded unguarded;
  locks_.initialise(lock, running_thread());
}

void SyncMonitor::on_new_memory(Range range) {
  if (!follows_locks_ || !is_in_target()) return;
  const Unguarded unguarded;
  locks_.forget(range);
  if (follows_accesses_) races_.take_new_memory(range, running_thread());
}

void SyncMonitor::acquire(std::uint64_t address, Channel channel) {
  if (!follows_accesses_ || !is_in_target()) return;
  const Unguarded unguarded;
  races_.acquire(channel, address, running_thread());
}

void SyncMonitor::release(std::uint64_t address, Channel channel) {
  if (!follows_accesses_ || !is_in_target()) return;
  const Unguarded unguarded;
  races_.release(channel, address, running_thread());
}

}  // namespace heapwright

heapwright::OrderHook heapwright_order_hook_v1 = nullptr;
