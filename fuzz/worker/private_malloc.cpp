// The library worker's own malloc, which keeps the harness out of the allocator under test even
// when that is libc's. It is not the production allocator, which may be the one that is broken.
#include <pthread.h>
#include <sys/mman.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cerrno>
#include <cstring>
#include <mutex>

#include "allocator/align.hpp"

namespace {

// Blocks of 2^n bytes come from the n-th zone, so an address tells its size and is aligned to it.
constexpr unsigned kZoneBits = 34;
constexpr std::size_t kZoneSize = std::size_t{1} << kZoneBits;

struct Zone {
  std::size_t used = 0;
  void* free_list = nullptr;
};

std::mutex mutex;
std::uintptr_t base = 0;
std::array<Zone, kZoneBits> zones;

// All address space is taken at once, so a later limit on it only affects the target.
bool reserve() {
  void* memory = mmap(nullptr, (zones.size() + 1) * kZoneSize, PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (memory != MAP_FAILED) base = heapwright::align_up(heapwright::address_of(memory), kZoneSize);
  return base != 0;
}

std::size_t zone_of(void* block) { return (heapwright::address_of(block) - base) >> kZoneBits; }

[[gnu::constructor]] void survive_fork() {
  pthread_atfork([] { mutex.lock(); }, [] { mutex.unlock(); }, [] { mutex.unlock(); });
}

}  // namespace

extern "C" {

void* malloc(std::size_t size) noexcept {
  const std::scoped_lock lock(mutex);
  const auto bits = static_cast<std::size_t>(std::bit_width(std::max<std::size_t>(size, 16) - 1));
  if (bits >= zones.size() || (base == 0 && !reserve())) return nullptr;
  Zone& zone = zones[bits];
  if (void* block = zone.free_list) {
    zone.free_list = *static_cast<void**>(block);
    return block;
  }
  if (zone.used == kZoneSize) return nullptr;
  const std::uintptr_t address = base + bits * kZoneSize + zone.used;
  zone.used += std::size_t{1} << bits;
  return reinterpret_cast<void*>(address);
}

// A library's blocks can end up here through libc or libstdc++, and are left alone.
void free(void* block) noexcept {
  if (block == nullptr || zone_of(block) >= zones.size()) return;
  const std::scoped_lock lock(mutex);
  *static_cast<void**>(block) = zones[zone_of(block)].free_list;
  zones[zone_of(block)].free_list = block;
}

void* calloc(std::size_t count, std::size_t size) noexcept {
  std::size_t bytes = 0;
  void* block = __builtin_mul_overflow(count, size, &bytes) ? nullptr : malloc(bytes);
  return block != nullptr ? std::memset(block, 0, bytes) : nullptr;
}

void* realloc(void* block, std::size_t size) noexcept {
  const std::size_t old_size = block != nullptr ? std::size_t{1} << zone_of(block) : 0;
  if (block != nullptr && size <= old_size) return block;
  void* moved = malloc(size);
  if (moved == nullptr || block == nullptr) return moved;
  std::memcpy(moved, block, old_size);
  free(block);
  return moved;
}

void* aligned_alloc(std::size_t alignment, std::size_t size) noexcept {
  return malloc(std::max(alignment, size));
}

void* memalign(std::size_t alignment, std::size_t size) noexcept {
  return aligned_alloc(alignment, size);
}

int posix_memalign(void** block, std::size_t alignment, std::size_t size) noexcept {
  *block = aligned_alloc(alignment, size);
  return *block != nullptr ? 0 : ENOMEM;
}
}
