// What the harness knows about an allocator under test.
#pragma once

#include <pthread.h>

#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>

#include "checker/model/contract.hpp"
#include "traces/call.hpp"

namespace heapwright {

enum class HeapKind : std::uint8_t {
  kMemlib,   // grows through mem_sbrk, over dirty memory
  kSbrk,     // grows through sbrk, whose fresh memory is zero
  kMapped,   // takes pieces from mmap or malloc, and may give them back
  kPool,     // is handed one region at init
  kProcess,  // finds its own memory, so a block may lie anywhere
};

// Far from everything else, and the same in every process so that faults reproduce.
inline constexpr std::uint64_t kHighHeapAddress = 0x2000'0000'0000;
// Below 2 GiB, for allocators that keep addresses in an int.
inline constexpr std::uint64_t kLowHeapAddress = 0x5000'0000;

// What an allocator's own checker returns for a consistent heap. One that returns an int may mean
// either, so its first answers decide, with its last statement as one more vote.
enum class CheckerSense : std::uint8_t { kPositive, kUnknown, kLikelyPositive, kLikelyZero };

struct Traits {
  HeapKind heap = HeapKind::kMemlib;
  std::uint64_t alignment = 16;
  std::uint64_t heap_limit = 1024 * kGiB;  // or the length of a pool
  std::uint64_t unfitted_heap_limit = 0;   // what it was, if the machine had no room for that
  std::uint64_t heap_address = kHighHeapAddress;
  unsigned pointer_bits = 64;
  bool sbrk_takes_int = false;
  CheckerSense checker_sense = CheckerSense::kPositive;
  bool starts_dirty = true;  // of mem_sbrk's memory
  bool threaded = false;
  // Sequences cannot be undone in this target, so each runs in a process of its own.
  bool isolated = false;
  // What a pool allocator documents. The harness stays within these.
  std::uint64_t max_request = UINT64_MAX;
  std::uint64_t min_pool = 0;
  std::uint64_t pool_alignment = 1;
  bool single_init = false;
  Contract contract{};
  Supply supply{};

  std::uint64_t pointer_max() const { return UINT64_MAX >> (64 - pointer_bits); }
  std::uint64_t size_max() const { return std::min(pointer_max(), contract.largest_size); }
  bool grows() const { return heap != HeapKind::kPool && heap != HeapKind::kProcess; }
  bool has_fixed_size() const { return heap == HeapKind::kPool || contract.is_bounded; }
  // What a `limit` of this many bytes comes to.
  std::uint64_t limit_for(std::uint64_t bytes) const;
  // Where one of several pools starts within the memory for all, and its length.
  std::pair<std::uint64_t, std::uint64_t> piece_of_pool(std::uint64_t number,
                                                        std::uint64_t length) const;
  // Sizes of 0 do not count.
  void use_fixed_blocks(std::span<const std::uint64_t> sizes);
};

// Only malloc and free are required.
struct EntryPoints {
  int (*init)(void* pool, std::size_t length) = nullptr;  // 0 is success
  void* (*malloc)(std::size_t) = nullptr;
  void (*free)(void*) = nullptr;
  void* (*realloc)(void*, std::size_t) = nullptr;
  void* (*calloc)(std::size_t, std::size_t) = nullptr;
  void* (*memalign)(std::size_t, std::size_t) = nullptr;
  void* (*aligned_alloc)(std::size_t, std::size_t) = nullptr;
  int (*posix_memalign)(void**, std::size_t, std::size_t) = nullptr;
  void* (*valloc)(std::size_t) = nullptr;
  void* (*pvalloc)(std::size_t) = nullptr;
  void* (*reallocarray)(void*, std::size_t, std::size_t) = nullptr;
  std::size_t (*usable_size)(void*) = nullptr;
  // Only of a library that has its own.
  int (*create_thread)(pthread_t*, const pthread_attr_t*, void* (*)(void*), void*) = nullptr;
  std::size_t (*heap_size)() = nullptr;  // of a target that brings its own memlib
  int (*check)() = nullptr;              // positive is consistent
  const char* (*explain_check)() = nullptr;
  // As mm_visit_lists in mm.h.
  int (*visit_lists)(void (*)(void*, const char*, std::size_t, const void*, std::size_t),
                     void*) = nullptr;
  void (*restore_statics)() = nullptr;  // back to how a fresh process has them
};

class Host;

struct Target {
  Traits traits;
  EntryPoints entry;
  Host* host = nullptr;  // of a library that is being checked

  bool supports(Op op) const;

  // Puts a call in terms that the target has, so that any trace runs on any target. Only a resize
  // may still be unsupported afterwards.
  Call within_reach(Call call) const;

  // Makes the call with no checks at all. It has to be one that the target supports.
  void* perform(const Call& call, void* block) const;
  // Likewise, past the host.
  void* call_entry(const Call& call, void* block) const;
};

// The calls that make sense for a target, one bit for each Op.
class OpSet {
 public:
  OpSet() = default;
  explicit OpSet(std::uint64_t bits) : bits_(bits) {}
  explicit OpSet(const Target& target);

  bool has(Op op) const { return (bits_ & bit_of(op)) != 0; }
  void add(Op op) { bits_ |= bit_of(op); }
  void remove(Op op) { bits_ &= ~bit_of(op); }
  bool includes(OpSet other) const { return (other.bits_ & ~bits_) == 0; }
  std::uint64_t bits() const { return bits_; }
  bool operator==(const OpSet&) const = default;

 private:
  static std::uint64_t bit_of(Op op) { return std::uint64_t{1} << static_cast<unsigned>(op); }

  static_assert(kOps.size() <= 64);

  std::uint64_t bits_ = 0;
};

}  // namespace heapwright
