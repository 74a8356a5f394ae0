#pragma once

#include "traces/call.hpp"

namespace heapwright {

// One bit for each Op.
class OpSet {
 public:
  OpSet() = default;
  explicit OpSet(std::uint64_t bits) : bits_(bits) {}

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
