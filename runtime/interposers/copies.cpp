// The copies and fills that a compiler leaves to libc, and those of a course's memlib.
#include <algorithm>
#include <cstring>

#include "allocator/align.hpp"
#include "runtime/interposers/interposers.hpp"
#include "runtime/interposers/memory.hpp"
#include "runtime/monitor/access_monitor.hpp"

namespace heapwright {
namespace {

// Returns false for a thread that the monitor does not follow.
bool take_step(void* to, std::uint64_t size, std::uint64_t pc) {
  if (is_in_call) environment->step(address_of(to), size, Touch::kStore, pc);
  if (guard::armed()) environment->sync.on_access(address_of(to), size, Touch::kStore, pc);
  return guard::armed() && !environment->has_own_threads;
}

void* fill(void* to, int value, std::uint64_t size, std::uint64_t pc) {
  size = narrowed(size);
  if (take_step(to, size, pc)) monitor.on_set(address_of(to), size, pc);
  return std::memset(to, value, size);
}

void* copy(void* to, const void* from, std::uint64_t size, bool may_overlap, std::uint64_t pc) {
  size = narrowed(size);
  const auto report = may_overlap ? &AccessMonitor::on_move : &AccessMonitor::on_copy;
  if (take_step(to, size, pc)) (monitor.*report)(address_of(to), address_of(from), size, pc);
  if (is_in_call) environment->scheduler->also_read(address_of(from), size, pc);
  if (guard::armed()) environment->sync.on_access(address_of(from), size, Touch::kLoad, pc);
  return std::memmove(to, from, size);
}

template <bool kMayOverlap>
void* own_copy(void* to, const void* from, std::size_t size) {
  return copy(to, from, size, kMayOverlap, HEAPWRIGHT_CALLER);
}

void own_bzero(void* to, std::size_t size) { fill(to, 0, size, HEAPWRIGHT_CALLER); }

}  // namespace

extern "C" {

// The courses' own copy runs forwards, so moving a block down over itself is defined with it.
void* mem_memcpy(void* to, const void* from, std::size_t size) {
  return copy(to, from, size, to < from, HEAPWRIGHT_CALLER);
}

[[gnu::alias("mem_memcpy")]] void* mm_memcpy(void* to, const void* from, std::size_t size);

void* mem_memset(void* to, int value, std::size_t size) {
  return fill(to, value, size, HEAPWRIGHT_CALLER);
}

[[gnu::alias("mem_memset")]] void* mm_memset(void* to, int value, std::size_t size);

std::uint64_t mem_read(const void* from, std::size_t size) {
  std::uint64_t value = 0;
  size = std::min(narrowed(size), sizeof value);
  monitor.on_load(address_of(from), size, HEAPWRIGHT_CALLER);
  std::memcpy(&value, from, size);
  return value;
}

void mem_write(void* to, std::uint64_t value, std::size_t size) {
  size = std::min(narrowed(size), sizeof value);
  monitor.on_store(address_of(to), size, HEAPWRIGHT_CALLER);
  std::memcpy(to, &value, size);
}
}

void* copy_interposer(std::string_view name) {
  return find_interposer(name, {{"memset", mem_memset},
                                {"bzero", own_bzero},
                                {"explicit_bzero", own_bzero},
                                {"memcpy", own_copy<false>},
                                {"memmove", own_copy<true>}});
}

}  // namespace heapwright
