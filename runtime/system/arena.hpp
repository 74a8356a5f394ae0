// The memory that a target's heap lives in.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <string>
#include <utility>

#include "checker/contract/contract.hpp"
#include "checker/model/range_set.hpp"
#include "runtime/system/reservation.hpp"

namespace heapwright {

// A lazily backed region between two inaccessible fences. What a target reads from it depends only
// on the current sequence, so a fault that shows here also shows in a fresh process. The heap
// in it is a break that moves, a pool, mappings with gaps between them, or a break and mappings.
class Arena {
 public:
  // Throws std::system_error if the address space is not to be had.
  explicit Arena(const Contract& contract);
  ~Arena();
  Arena(const Arena&) = delete;
  Arena& operator=(const Arena&) = delete;

  // The arena behind mem_sbrk and its relatives. There is one at a time.
  static Arena& current() { return *current_; }

  static bool exists() { return current_ != nullptr; }

  // Before each sequence: forgets contents, limit and refusals.
  void reset();
  // Before each init: an empty heap, or a whole pool, that still holds the last heap's bytes.
  void rewind();

  void set_limit(std::uint64_t bytes);
  void set_dirt(std::uint8_t byte) { dirt_ = byte; }
  void set_pool_offset(std::uint64_t bytes);
  void refuse_request(std::uint64_t number) { requests_until_refusal_ = number; }

  bool refusal_is_pending() const { return requests_until_refusal_ > 0; }

  // Whether the heap may grow by this much. A refusal is noted.
  bool admits(std::uint64_t bytes);
  void note_refusal(std::uint64_t bytes);
  bool has_refused() const { return refusal_ != 0; }
  // The first address outside the fences that a mapping was to have, or 0.
  void note_wish_for(std::uint64_t address);
  std::uint64_t wanted_address() const { return wanted_address_; }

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

  // For a break that the course's own memlib moves: before it may hand out `bytes`, and after it
  // has handed out `piece`.
  void prepare_for(std::uint64_t bytes);
  void follow_break(Range piece);
  // The heap's memory is as new.
  void forget_contents();

  // Zeroed memory with a gap on each side, or 0 if refused.
  std::uint64_t map(std::uint64_t bytes, std::uint64_t alignment);
  // False if refused, or if the range is not among the addresses for mappings.
  bool map_at(Range range);
  void unmap(Range range);
  bool is_unmapped(Range range) const {
    const std::span<const Range> later = pieces_.from(range.begin);
    return later.empty() || later.front().begin >= range.end;
  }
  // From now on, a pool consists of these pieces alone.
  void add_pool_piece(Range piece);
  const RangeSet& pieces() const { return pieces_; }

  // The smallest increment refused since the last call of this, or 0.
  std::uint64_t take_refusal();

  const Contract& contract() const { return contract_; }
  // From the heap's first byte to its last, gaps included. Mappings beside a break are not in it.
  const Range& heap() const { return heap_; }
  bool holds(std::uint64_t address, std::uint64_t length) const {
    return (is_whole_ && heap_.holds(address, length)) || pieces_.holds(address, length);
  }
  // Without the gaps: now, and the most since the last init.
  std::uint64_t size() const { return (is_whole_ ? heap_.size() : 0) + pieces_.bytes(); }
  std::uint64_t peak_size() const { return std::max(peak_size_, size()); }
  // Where a pool or a break begins.
  std::uint64_t start() const { return origin_ + pool_offset_; }
  const Range& fenced() const { return fenced_; }
  std::uint64_t limit() const { return limit_; }

  // "heap+0x20", or a plain address for one that is far from the heap.
  std::string place_of(std::uint64_t address) const;
  // "heap+0x20..0x84"
  std::string place_of(std::uint64_t address, std::uint64_t size) const;
  // "the heap is heap+0x0..0x1000", or the same of the piece that is nearest to the address.
  std::string extent_near(std::uint64_t address) const;

 private:
  void move_break(std::uint64_t end);
  void prepare_up_to(std::uint64_t end);
  void forget_pieces();
  std::uint64_t find_gap(std::uint64_t bytes, std::uint64_t alignment, std::size_t tries) const;
  void add_mapping(Range range);

  [[gnu::visibility("hidden")]] static inline Arena* current_ = nullptr;

  Contract contract_;
  Reservation reservation_;
  Range fenced_;
  std::uint64_t origin_ = 0;
  Range heap_;
  bool is_whole_ = true;  // all of `heap_` is the target's
  RangeSet pieces_;
  Range mapping_zone_;
  std::uint64_t first_gap_ = 0;  // where the search for one starts
  std::uint64_t peak_size_ = 0;
  std::uint64_t prepared_end_ = 0;
  std::uint64_t quick_end_ = 0;
  std::uint64_t limit_ = 0;
  std::uint8_t dirt_ = kDirt;
  std::uint64_t pool_offset_ = 0;
  std::uint64_t requests_until_refusal_ = 0;
  std::uint64_t refusal_ = 0;
  std::uint64_t wanted_address_ = 0;
};

}  // namespace heapwright
