// A worker's own malloc, which keeps the harness out of the allocator under test even
// when that is libc's. It is not the production allocator, which may be the one that is broken.
#include <pthread.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cerrno>
#include <cstring>
#include <mutex>
#include <utility>

#include "allocator/align.hpp"

namespace {

// A chunk is cut into blocks of 2^n bytes, or begins one such block. So an address tells its size,
// and is aligned to it up to a chunk's.
constexpr unsigned kChunkBits = 20;
constexpr std::size_t kChunkSize = std::size_t{1} << kChunkBits;
constexpr unsigned kRegionBits = 36;
constexpr std::size_t kSmallestRegion = 64 * kChunkSize;
// Of `ulimit -v`. The rest is the target's.
constexpr std::size_t kShareOfLimit = 4;

struct SizeClass {
  std::uintptr_t next = 0;  // the uncut part of its newest chunk, or a chunk's edge if none is left
  void* free_list = nullptr;
};

// Not std::mutex, which would make a C program need the C++ library.
struct Mutex {
  pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
  void lock() { pthread_mutex_lock(&mutex); }
  void unlock() { pthread_mutex_unlock(&mutex); }
} mutex;
std::uintptr_t base = 0;
std::size_t chunk_count = 0;
std::size_t chunks_used = 0;
std::array<SizeClass, kRegionBits> classes;
std::array<std::uint8_t, std::size_t{1} << (kRegionBits - kChunkBits)> bits_of_chunk;

// All address space is taken at once, so a later limit on it only affects the target.
bool reserve() {
  rlimit limit{};
  getrlimit(RLIMIT_AS, &limit);
  std::size_t bytes = std::clamp<std::size_t>(limit.rlim_cur / kShareOfLimit, kSmallestRegion,
                                              std::size_t{1} << kRegionBits);
  for (; bytes >= kSmallestRegion; bytes /= kShareOfLimit) {
    void* memory = mmap(nullptr, bytes, PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (memory == MAP_FAILED) continue;
    base = heapwright::align_up(heapwright::address_of(memory), kChunkSize);
    chunk_count = bytes / kChunkSize - 1;
    return true;
  }
  return false;
}

std::size_t chunk_of(void* block) { return (heapwright::address_of(block) - base) >> kChunkBits; }
bool is_ours(void* block) { return block != nullptr && chunk_of(block) < chunk_count; }

void* cut_block(unsigned bits) {
  const std::size_t size = std::size_t{1} << bits;
  std::uintptr_t& next = classes[bits].next;
  if (next % kChunkSize == 0) {
    const std::size_t chunks = std::max<std::size_t>(size / kChunkSize, 1);
    if (chunks > chunk_count - chunks_used) return nullptr;
    bits_of_chunk[chunks_used] = static_cast<std::uint8_t>(bits);
    next = base + std::exchange(chunks_used, chunks_used + chunks) * kChunkSize;
  }
  return reinterpret_cast<void*>(std::exchange(next, next + size));
}

[[gnu::constructor]] void survive_fork() {
  pthread_atfork([] { mutex.lock(); }, [] { mutex.unlock(); }, [] { mutex.unlock(); });
}

}  // namespace

extern "C" {

void* malloc(std::size_t size) noexcept {
  const std::scoped_lock lock(mutex);
  const auto bits = static_cast<unsigned>(std::bit_width(std::max<std::size_t>(size, 16) - 1));
  if (bits >= classes.size() || (base == 0 && !reserve())) return nullptr;
  void*& free_list = classes[bits].free_list;
  if (free_list == nullptr) return cut_block(bits);
  return std::exchange(free_list, *static_cast<void**>(free_list));
}

// A library's blocks can end up here through libc or libstdc++, and are left alone.
void free(void* block) noexcept {
  if (!is_ours(block)) return;
  const std::scoped_lock lock(mutex);
  *static_cast<void**>(block) =
      std::exchange(classes[bits_of_chunk[chunk_of(block)]].free_list, block);
}

void* calloc(std::size_t count, std::size_t size) noexcept {
  std::size_t bytes = 0;
  void* block = __builtin_mul_overflow(count, size, &bytes) ? nullptr : malloc(bytes);
  return block != nullptr ? std::memset(block, 0, bytes) : nullptr;
}

void* realloc(void* block, std::size_t size) noexcept {
  const std::size_t old_size =
      is_ours(block) ? std::size_t{1} << bits_of_chunk[chunk_of(block)] : 0;
  if (block != nullptr && size <= old_size) return block;
  void* moved = malloc(size);
  if (moved == nullptr || block == nullptr) return moved;
  std::memcpy(moved, block, old_size);
  free(block);
  return moved;
}

void* aligned_alloc(std::size_t alignment, std::size_t size) noexcept {
  return alignment <= kChunkSize ? malloc(std::max(alignment, size)) : nullptr;
}

void* memalign(std::size_t alignment, std::size_t size) noexcept {
  return aligned_alloc(alignment, size);
}

int posix_memalign(void** block, std::size_t alignment, std::size_t size) noexcept {
  *block = aligned_alloc(alignment, size);
  return *block != nullptr ? 0 : ENOMEM;
}
}
