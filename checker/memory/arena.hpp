// The memory that a target's heap lives in.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <string>
#include <utility>

#include "checker/model/target.hpp"

namespace heapwright {

struct Range {
  std::uint64_t begin = 0;
  std::uint64_t end = 0;

  std::uint64_t size() const { return end - begin; }
  bool holds(std::uint64_t address, std::uint64_t length) const {
    return address >= begin && address <= end && length <= end - address;
  }
};

// A lazily backed region between two inaccessible fences. What a target reads from it depends only
// on the current sequence, so a fault that shows here also shows in a fresh process.
class Arena {
 public:
  static constexpr std::uint8_t kDirt = 0xA5;

  // Throws std::system_error if the address space is not to be had.
  explicit Arena(const Traits& traits);
  ~Arena();
  Arena(const Arena&) = delete;
  Arena& operator=(const Arena&) = delete;

  // The arena behind mem_sbrk and its relatives. There is one at a time.
  static Arena& current() { return *current_; }

  // Before each sequence: forgets contents, limit and refusals.
  void reset();
  // Before each init: an empty heap, or a whole pool, that still holds the last heap's bytes.
  void rewind();

  void set_limit(std::uint64_t bytes);
  void set_pool_offset(std::uint64_t bytes);
  void refuse_request(std::uint64_t number) { requests_until_refusal_ = number; }

  bool refusal_is_pending() const { return requests_until_refusal_ > 0; }

  // As sbrk, but null if refused.
  std::byte* grow(std::int64_t increment);
  // A timed run grows over ground that an earlier one has prepared, at the cost of a real memlib.
  // Null anywhere else.
  std::byte* grow_quickly(std::uint64_t bytes) {
    if (heap_.end >= quick_end_ || bytes > quick_end_ - heap_.end) return nullptr;
    return reinterpret_cast<std::byte*>(std::exchange(heap_.end, heap_.end + bytes));
  }
  // For timing: no refusal, limit or reset may follow.
  void hurry() { quick_end_ = std::min(prepared_end_, heap_.begin + limit_); }

  // The smallest increment refused since the last call of this, or 0.
  std::uint64_t take_refusal();

  const Traits& traits() const { return traits_; }
  const Range& heap() const { return heap_; }
  const Range& fenced() const { return fenced_; }
  std::uint64_t limit() const { return limit_; }

  // "heap+0x20", or a plain address for one that is far from the heap.
  std::string place_of(std::uint64_t address) const;
  // "heap+0x20..0x84"
  std::string place_of(std::uint64_t address, std::uint64_t size) const;

 private:
  void move_break(std::uint64_t end);
  void prepare_up_to(std::uint64_t end);
  void forget_contents();

  [[gnu::visibility("hidden")]] static inline Arena* current_ = nullptr;

  Traits traits_;
  Range fenced_;
  std::uint64_t origin_ = 0;
  Range heap_;
  std::uint64_t prepared_end_ = 0;
  std::uint64_t quick_end_ = 0;
  std::uint64_t limit_ = 0;
  std::uint64_t pool_offset_ = 0;
  std::uint64_t requests_until_refusal_ = 0;
  std::uint64_t refusal_ = 0;
};

}  // namespace heapwright
