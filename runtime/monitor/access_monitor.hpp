// Sees each load and store of an instrumented target before it happens.
#pragma once

#include <array>
#include <cstdint>
#include <utility>

#include "checker/model/oracle.hpp"
#include "runtime/guard/guard.hpp"
#include "runtime/monitor/hooks.hpp"
#include "runtime/system/memory.hpp"

namespace heapwright {

enum class AccessKind : std::uint8_t { kLoad, kBulkLoad, kStore, kCopy, kSet };

// Is told of every access of a watched call, also outside the heap.
class AccessObserver {
 public:
  virtual void on_access(AccessKind kind, std::uint64_t address, std::uint64_t size,
                         std::uint64_t pc, std::size_t call) = 0;

 protected:
  ~AccessObserver() = default;
};

class AccessMonitor {
 public:
  static constexpr std::size_t kMaxSuspects = 4;

  struct Setup {
    Memory* memory = nullptr;  // null to count steps and nothing else
    const ShadowModel* model = nullptr;
    std::int64_t steps = INT64_MAX;
    std::uint64_t bulk_limit = UINT64_MAX;  // a larger copy or fill gives the sequence up
    std::uint64_t bytes_to_keep = 0;        // of the block that is being resized
    std::size_t call = 0;
    bool checks_reads = true;
  };

  void start(const Setup& setup) {
    setup_ = setup;
    steps_left_ = setup.steps;
    const Range watched = setup.memory != nullptr ? setup.memory->watched() : Range{};
    watched_begin_ = watched.begin;
    watched_size_ = watched.size();
    unowned_ = {};
    suspect_count_ = 0;
  }

  std::uint64_t steps_taken() const {
    return static_cast<std::uint64_t>(setup_.steps - steps_left_);
  }

  void stop() {
    steps_left_ = INT64_MAX;
    watched_size_ = 0;
    setup_.bulk_limit = UINT64_MAX;
  }

  // Returns the one that it replaces. Null is none.
  AccessObserver* observe(AccessObserver* observer) { return std::exchange(observer_, observer); }
  // For a child that only studies a heap: from now on, writes outside of it go ahead.
  void overlook_stray_writes() { checks_writes_ = false; }
  // Not between calls, nor in a target's own checker.
  bool is_watching() const { return watched_size_ != 0; }
  // Other threads have run, so what the blocks hold now says nothing about these stores.
  void forget_suspects() {
    suspect_count_ = 0;
    unowned_ = {};
  }

  void on_load(std::uint64_t address, std::uint64_t size, std::uint64_t pc,
               AccessKind kind = AccessKind::kLoad) {
    if (observer_ != nullptr) [[unlikely]]
      return on_observed(kind, address, size, pc);
    if (is_watched(address, pc)) require<false>(address, size, pc);
  }
  void on_store(std::uint64_t address, std::uint64_t size, std::uint64_t pc,
                AccessKind kind = AccessKind::kStore) {
    if (observer_ != nullptr) [[unlikely]]
      return on_observed(kind, address, size, pc);
    if (is_watched(address, pc)) on_watched_store(address, size, pc);
  }

  void on_set(std::uint64_t address, std::uint64_t size, std::uint64_t pc);
  void on_move(std::uint64_t to, std::uint64_t from, std::uint64_t size, std::uint64_t pc);
  // As on_move, for a function whose ranges must not overlap.
  void on_copy(std::uint64_t to, std::uint64_t from, std::uint64_t size, std::uint64_t pc);

  // The first write of the last call that changed a live block, narrowed to the first such byte.
  std::optional<SuspectWrite> harmful_write() const {
    return suspect_count_ == 0 ? std::nullopt : first_harmful_suspect();
  }

  void on_step(std::uint64_t pc) {
    if (--steps_left_ < 0) [[unlikely]] {
      stop_at(guard::Cause::kSteps, 0, 0, pc);
    }
  }

 private:
  // Out of line, so that the callbacks need no stack frame.
  [[noreturn]] static void stop_at(guard::Cause cause, std::uint64_t address, std::uint64_t size,
                                   std::uint64_t pc);

  bool is_watched(std::uint64_t address, std::uint64_t pc) {
    on_step(pc);
    return address - watched_begin_ < watched_size_;
  }
  template <bool kIsStore>
  [[gnu::always_inline]] void require(std::uint64_t address, std::uint64_t size, std::uint64_t pc) {
    const Access access = setup_.memory->check<kIsStore>(address, size);
    if (access != Access::kAllowed && (kIsStore ? checks_writes_ : setup_.checks_reads))
        [[unlikely]]
      reject(access, kIsStore, address, size, pc);
  }
  [[noreturn]] static void reject(Access access, bool is_store, std::uint64_t address,
                                  std::uint64_t size, std::uint64_t pc);
  void on_watched_store(std::uint64_t address, std::uint64_t size, std::uint64_t pc);
  void on_observed(AccessKind kind, std::uint64_t address, std::uint64_t size, std::uint64_t pc);
  void on_bulk_store(AccessKind kind, std::uint64_t address, std::uint64_t size, std::uint64_t pc);
  std::optional<SuspectWrite> first_harmful_suspect() const;

  std::int64_t steps_left_ = INT64_MAX;
  std::uint64_t watched_begin_ = 0;
  std::uint64_t watched_size_ = 0;
  Range unowned_;  // no live block lies here; it saves a search for most stores
  AccessObserver* observer_ = nullptr;
  Setup setup_;
  bool checks_writes_ = true;
  std::size_t suspect_count_ = 0;
  std::array<SuspectWrite, kMaxSuspects> suspects_{};
};

// The compiler's callbacks take no context, so there is one for the process.
extern constinit AccessMonitor monitor;

}  // namespace heapwright
