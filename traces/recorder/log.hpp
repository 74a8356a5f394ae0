// The memory that all recorded processes share with heapwright record. They append to it without a
// lock, so a crash, a fork or a signal handler loses nothing.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>

#include "traces/call.hpp"

namespace heapwright::recorder {

inline constexpr const char* kLogVariable = "HEAPWRIGHT_RECORD";

enum class EntryKind : std::uint8_t {
  kUnfinished,
  kStart,  // of an image, by exec or fork: `size` is the process, and `block` and `result` its name
  kCall,
  // Realloc is logged twice, since another thread may get the old address before it returns. The
  // `block` of its kCall is the index of this entry.
  kResizeBegins,
};

struct Entry {
  std::atomic<EntryKind> kind;  // written last
  Op op;
  std::uint32_t image;
  std::uint64_t size;
  std::uint64_t extra;
  std::uint64_t block;
  std::uint64_t result;
};

// The entries follow it.
struct Log {
  std::uint64_t max_calls;
  std::uint64_t only_process;  // or 0 for all
  std::atomic<std::uint64_t> calls;
  std::atomic<std::uint64_t> entries;
  std::atomic<std::uint32_t> images;

  std::uint64_t capacity() const { return 2 * max_calls + (std::uint64_t{1} << 20); }
  std::uint64_t bytes() const { return sizeof(Log) + capacity() * sizeof(Entry); }
  Entry& entry(std::uint64_t index) { return reinterpret_cast<Entry*>(this + 1)[index]; }
};

}  // namespace heapwright::recorder
