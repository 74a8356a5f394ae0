// The break of memlib, for any increment.
#include "allocator/memlib.cpp"

#include "props/proofs/theorems/libc.hpp"

namespace {

// How much of the region the kernel has made writable, and whether it was asked only for that.
std::size_t writable = 0;
bool are_requests_in_order = true;

int protect(void* start, std::size_t length, int /*protection*/) {
  are_requests_in_order &= start == region.start + writable;
  are_requests_in_order &= is_between(length, 1, kAddressLimit);
  if (any("whether the kernel agrees") == 0) return -1;
  writable += length;
  return 0;
}

void assume_region(std::size_t used, std::size_t committed, std::size_t reserved) {
  const std::uintptr_t start = any("start of the region");
  assume(is_between(start, 1, kAddressLimit));
  assume(is_between(committed, used, reserved));
  assume(reserved <= kAddressLimit);
  assume(is_multiple(committed | reserved, kCommitStep));
  region = {heapwright::pointer_to<std::byte>(start), used, committed, reserved, false, false};
  writable = committed;
  replace("mprotect", stub(protect));
}

// True if it has moved the break. Every increment is such a difference, the negative ones too.
bool move_break_to(std::size_t wanted) {
  const auto increment = static_cast<std::intptr_t>(wanted - region.used);
  return heapwright::address_of(mem_sbrk(increment)) != UINTPTR_MAX;
}

}  // namespace

PROOF void the_break_stays_in_its_reservation(std::size_t wanted, std::size_t used,
                                              std::size_t committed, std::size_t reserved) {
  mutant("allocator/memlib.cpp", "increment > region.reserved - region.used",
         "region.used + increment > region.reserved");
  assume_region(used, committed, reserved);
  const bool has_moved = move_break_to(wanted);
  claim(region.used == (has_moved ? wanted : used));
  claim(region.used >= used);
  claim(are_requests_in_order);
  claim(region.committed == writable);
  claim(is_between(region.committed, region.used, reserved));
  claim(is_multiple(region.committed, kCommitStep));
}
