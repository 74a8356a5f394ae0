// The one stretch of memory that is a target's pool, or that its break moves in.
#pragma once

#include <utility>

#include "checker/contract/contract.hpp"
#include "checker/model/range_set.hpp"
#include "runtime/system/reservation.hpp"

namespace heapwright {

// Whether a pool can lie at other addresses, within the fence above its usual one.
bool can_move_pool(const Contract& contract);
// How far a `place` line moves it. It stays aligned to its own length, as some buddy systems need.
std::uint64_t displacement_for(const Contract& contract, std::uint64_t bytes);

// It is lazily backed, between two inaccessible fences. What a target reads from it depends only on
// the current sequence, so a fault that shows here also shows in a fresh process.
class Region {
 public:
  // With a capacity of 0, it reserves nothing and stays empty. Throws std::system_error if the
  // address space is not to be had.
  Region(const Contract& contract, std::uint64_t capacity, std::uint64_t fence);
  ~Region();
  Region(const Region&) = delete;
  Region& operator=(const Region&) = delete;

  // Before each sequence.
  void reset();
  // Before each init: `length` bytes, which still hold what the last heap left in them.
  void rewind(std::uint64_t length);
  // Its memory is as new.
  void forget_contents();
  void set_dirt(std::uint8_t byte) { dirt_ = byte; }
  void set_offset(std::uint64_t bytes);
  // As a `place` line. It has to be empty.
  void move_by(std::uint64_t bytes);
  // For a pool that is resized in its place.
  void set_length(std::uint64_t length) { set_end(used_.begin + length); }
  // From now on, a pool consists of such pieces alone.
  void add_piece(Range piece) { pieces_.add(piece); }

  // As in Linux, whole pages that the break gives up come back as zeros.
  void move_break(std::uint64_t end);
  // For a break that the course's own memlib moves: before it may hand out `bytes`, and after it
  // has handed out `piece`.
  void prepare_for(std::uint64_t bytes);
  void follow_break(Range piece);
  // A timed run grows over memory that an earlier one has prepared, at the cost of a real memlib.
  // No refusal, limit or reset may follow `hurry`. Beyond that memory, `grow_quickly` gives null.
  void hurry(std::uint64_t limit) { quick_end_ = std::min(prepared_end_, used_.begin + limit); }
  std::byte* grow_quickly(std::uint64_t bytes) {
    if (used_.end >= quick_end_ || bytes > quick_end_ - used_.end) return nullptr;
    return reinterpret_cast<std::byte*>(std::exchange(used_.end, used_.end + bytes));
  }

  bool holds(std::uint64_t address, std::uint64_t length) const {
    return pieces_.bytes() == 0 ? used_.holds(address, length) : pieces_.holds(address, length);
  }
  // From its first byte to its last, with the gaps between pieces.
  const Range& used() const { return used_; }
  const Range& capacity() const { return capacity_; }
  const RangeSet& pieces() const { return pieces_; }
  std::uint64_t size() const { return pieces_.bytes() == 0 ? used_.size() : pieces_.bytes(); }
  // Where a pool or a break begins.
  std::uint64_t start() const { return capacity_.begin + offset_; }

 private:
  void set_end(std::uint64_t end);
  void move_to(std::uint64_t begin);
  void prepare_up_to(std::uint64_t end);

  const Contract& contract_;
  Reservation reservation_;
  Range capacity_;
  Range used_;
  RangeSet pieces_;
  std::uint64_t prepared_end_ = 0;
  std::uint64_t quick_end_ = 0;
  std::uint64_t offset_ = 0;
  std::uint8_t dirt_ = kDirt;
};

}  // namespace heapwright
