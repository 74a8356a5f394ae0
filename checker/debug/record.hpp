// What the wrapper knows of each block. It lies outside the heap, where no stray write is likely to
// reach it.
//
//   | guard | the client's bytes | guard, to the end of the block |
#pragma once

#include <algorithm>
#include <optional>

#include "allocator/origin.hpp"
#include "checker/debug/shadow_table.hpp"
#include "checker/debug/stack_depot.hpp"

namespace heapwright::mm::debug {

inline constexpr std::size_t kGuardSize = 16;
static_assert(2 * kGuardSize >= kShadowGrain, "no two blocks share an entry");
inline constexpr unsigned kSizeBits = 47;
inline constexpr std::size_t kLargestSize = (std::size_t{1} << kSizeBits) - 1;

// A record stays after its block is released, until the address is used again.
enum class State : std::uint8_t { kReleased, kLive, kQuarantined };

// A block has to be freed by the family that allocated it.
enum class Family : std::uint8_t { kNone, kMalloc, kNew, kNewArray };

constexpr Family family_of(Function function) {
  if (function == Function::kNew || function == Function::kDelete) return Family::kNew;
  const bool is_array = function == Function::kNewArray || function == Function::kDeleteArray;
  return is_array ? Family::kNewArray : Family::kMalloc;
}

struct Record {
  std::uintptr_t address = 0;  // the client's pointer
  std::size_t size = 0;
  std::size_t alignment = 0;  // as the call gave it, or 0
  StackId allocated_at = 0;
  StackId freed_at = 0;
  std::uint8_t back = 0;  // guard bytes after it
  Family family = Family::kNone;
  State state = State::kLive;
  bool has_guard_page = false;

  std::byte* bytes() const { return pointer_to<std::byte>(address); }
  // These two are for a block of the inner heap.
  std::size_t front() const { return std::max(alignment, kGuardSize); }
  std::byte* payload() const { return bytes() - front(); }
};

// A record in two words, which any thread may read while another changes its state.
//
// A thread that reads a block that is not its own pins it first. A pinned block does not go back to
// the heap: that is left to the thread that unpins it. So no thread waits for another, and all that
// a fork can lose is one block.
class Slot {
 public:
  void store(const Record& record) {
    history_.store(kBack.put(record.back) | kAllocatedAt.put(record.allocated_at),
                   std::memory_order_relaxed);
    status_.store(kState.put(record.state) | kFamily.put(record.family) |
                      kGuardPage.put(record.has_guard_page) |
                      kOffset.put(record.address % kShadowGrain) |
                      kAlignment.put(std::bit_width(record.alignment)) | kSize.put(record.size),
                  std::memory_order_release);
  }

  bool is_empty() const { return status_.load(std::memory_order_relaxed) == 0; }
  // `near` is an address of this slot.
  Record load(std::uintptr_t near) const { return unpack(near, status_.load()); }

  void set_freed_at(StackId stack) {
    const std::uint64_t history = history_.load(std::memory_order_relaxed);
    history_.store((history & ~kFreedAt.mask()) | kFreedAt.put(stack), std::memory_order_relaxed);
  }

  enum class Change : std::uint8_t { kDone, kDoneWhilePinned, kRefused };
  // Refused if another thread has changed the state first.
  Change change(State from, State to) {
    std::uint64_t status = status_.load();
    do {
      if (kState.get<State>(status) != from) return Change::kRefused;
    } while (!status_.compare_exchange_weak(status, (status & ~kState.mask()) | kState.put(to)));
    return kPinned.get<bool>(status) ? Change::kDoneWhilePinned : Change::kDone;
  }
  // Marks a live block as released, unless it is pinned. The caller then has it to itself.
  bool try_seize() {
    std::uint64_t status = status_.load();
    return kState.get<State>(status) == State::kLive && !kPinned.get<bool>(status) &&
           status_.compare_exchange_strong(status, status & ~kState.mask());
  }

  // None if it is released, or pinned already.
  std::optional<Record> try_pin(std::uintptr_t near) {
    std::uint64_t status = status_.load();
    if (kState.get<State>(status) == State::kReleased || kPinned.get<bool>(status) ||
        !status_.compare_exchange_strong(status, status | kPinned.mask()))
      return std::nullopt;
    return unpack(near, status);
  }
  // True if the block has been released meanwhile, and the caller has to give it back.
  [[nodiscard]] bool unpin() {
    return kState.get<State>(status_.fetch_sub(kPinned.mask())) == State::kReleased;
  }

 private:
  template <unsigned kShift, unsigned kWidth>
  struct Field {
    static constexpr std::uint64_t mask() { return ((std::uint64_t{1} << kWidth) - 1) << kShift; }
    template <typename Value>
    static std::uint64_t put(Value value) {
      return static_cast<std::uint64_t>(value) << kShift;
    }
    template <typename Value>
    static Value get(std::uint64_t word) {
      return static_cast<Value>((word & mask()) >> kShift);
    }
  };
  static constexpr Field<0, 2> kState{};
  static constexpr Field<2, 1> kPinned{};
  static constexpr Field<3, 2> kFamily{};
  static constexpr Field<5, 1> kGuardPage{};
  static constexpr Field<6, 5> kOffset{};
  static constexpr Field<11, 6> kAlignment{};
  static constexpr Field<17, kSizeBits> kSize{};

  static constexpr Field<0, 8> kBack{};
  static constexpr Field<8, kStackIdBits> kAllocatedAt{};
  static constexpr Field<8 + kStackIdBits, kStackIdBits> kFreedAt{};

  Record unpack(std::uintptr_t near, std::uint64_t status) const {
    const std::uint64_t history = history_.load(std::memory_order_relaxed);
    return {align_down(near, kShadowGrain) + kOffset.get<std::size_t>(status),
            kSize.get<std::size_t>(status),
            std::size_t{1} << kAlignment.get<unsigned>(status) >> 1,
            kAllocatedAt.get<StackId>(history),
            kFreedAt.get<StackId>(history),
            kBack.get<std::uint8_t>(history),
            kFamily.get<Family>(status),
            kState.get<State>(status),
            kGuardPage.get<bool>(status)};
  }

  std::atomic<std::uint64_t> status_;
  std::atomic<std::uint64_t> history_;
};

inline constinit ShadowTable<Slot> records;

// Of the block that starts there, in any state.
inline std::optional<Record> record_at(std::uintptr_t address) {
  const Slot* slot = records.find(address);
  if (slot == nullptr || slot->is_empty()) return std::nullopt;
  const Record record = slot->load(address);
  return record.address == address ? std::optional(record) : std::nullopt;
}

// The blocks are not pinned, so `visit` may not read them while other threads run.
template <typename Visit>
void for_each_record(Visit visit) {
  records.for_each([&](std::uintptr_t near, const Slot& slot) {
    if (!slot.is_empty()) visit(slot.load(near));
  });
}

}  // namespace heapwright::mm::debug
