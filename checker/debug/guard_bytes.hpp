// The patterns round a block and in a freed one. Nothing here calls the C library, which
// AddressSanitizer would stop at these bytes.
#pragma once

#include "allocator/bytes.hpp"
#include "checker/debug/record.hpp"

namespace heapwright::mm::debug {

inline constexpr std::byte kGuardByte{0xFB};
inline constexpr std::byte kFreedByte{0xDD};
inline constexpr std::size_t kMostFilledBytes = std::size_t{1} << 20;

// A freed block with a guard page is made unreadable instead.
inline std::size_t filled_size_of(const Record& record) {
  return record.has_guard_page ? 0 : std::min(record.size, kMostFilledBytes);
}

// Most stretches are short, and two stores that may overlap are quicker than a loop or a call.
inline void fill(std::byte* bytes, std::byte value, std::size_t count) {
  if (count < kAlignment || count > 2 * kAlignment)
    return fill_bytes(bytes, static_cast<int>(value), count);
  __builtin_memset(bytes, static_cast<int>(value), kAlignment);
  __builtin_memset(bytes + count - kAlignment, static_cast<int>(value), kAlignment);
}

inline const std::byte* first_other_than(std::byte value, const std::byte* bytes,
                                         std::size_t count) {
  using Chunk [[gnu::vector_size(16), gnu::aligned(1), gnu::may_alias]] = std::uint64_t;
  if (count >= sizeof(Chunk)) {
    const std::uint64_t pattern = 0x0101010101010101 * static_cast<std::uint64_t>(value);
    const std::byte* const last = bytes + count - sizeof(Chunk);
    Chunk difference = *reinterpret_cast<const Chunk*>(last) ^ pattern;
    for (const std::byte* at = bytes; at < last; at += sizeof(Chunk))
      difference |= *reinterpret_cast<const Chunk*>(at) ^ pattern;
    if ((difference[0] | difference[1]) == 0) return nullptr;
  }
  for (const std::byte* at = bytes; at != bytes + count; ++at) {
    if (*at != value) return at;
  }
  return nullptr;
}

inline void set_guard_bytes(const Record& record) {
  fill(record.bytes() - kGuardSize, kGuardByte, kGuardSize);
  fill(record.bytes() + record.size, kGuardByte, record.back);
}

// Null if every pattern is intact. The block is live or in quarantine.
inline const std::byte* first_changed_byte(const Record& record) {
  const bool is_freed = record.state != State::kLive;
  if (is_freed && record.has_guard_page) return nullptr;
  const std::byte* changed =
      first_other_than(kGuardByte, record.bytes() + record.size, record.back);
  if (changed == nullptr && is_freed)
    changed = first_other_than(kFreedByte, record.bytes(), filled_size_of(record));
  return changed != nullptr ? changed
                            : first_other_than(kGuardByte, record.bytes() - kGuardSize, kGuardSize);
}

}  // namespace heapwright::mm::debug
