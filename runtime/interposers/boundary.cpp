#include "runtime/interposers/boundary.hpp"

#include <fcntl.h>
#include <malloc.h>
#include <sys/mman.h>
#include <unistd.h>

#include <bit>
#include <cerrno>
#include <cstdlib>
#include <cstring>

#include "allocator/align.hpp"
#include "runtime/monitor/access_monitor.hpp"

extern "C" void* mem_sbrk(std::intptr_t increment);
extern "C" int* __wrap___errno_location();

namespace heapwright::boundary {
namespace {

constexpr std::uint64_t kMallocAlignment = 16;
// Where code with 4-byte pointers can reach what it maps outside the arena.
constexpr std::uint64_t kLowSpareAddress = 0xE000'0000;
#ifdef MAP_32BIT
constexpr int kLowMappingFlag = MAP_32BIT;
#else
constexpr int kLowMappingFlag = 0;
#endif
constexpr std::uint64_t kDirtyStart = 64 * kKiB;

const Contract kNoTarget{.supplier = {Supplier::kUnseen}};
const Contract* contract = &kNoTarget;
std::vector<Taken>* requests = nullptr;
int zeros_file = -1;

void* at(std::uint64_t address) { return reinterpret_cast<void*>(address); }

// The upper half of a 4-byte argument's register is undefined.
std::uint64_t narrowed(std::uint64_t word) { return word & contract->pointer_max(); }

void* failure(void* result, int error = ENOMEM) {
  *__wrap___errno_location() = error;
  return result;
}

bool maps_in_arena() {
  return Arena::exists() && (contract->is_in_pieces() || contract->supply.maps);
}
bool allocates_in_arena() { return maps_in_arena() && contract->supply.malloc_is_heap; }
bool is_in_arena(std::uint64_t address) {
  return Arena::exists() && Arena::current().fenced().holds(address, 1);
}

// The course's memlib takes its whole heap at once, and gets the arena for it.
bool is_the_reserve(std::uint64_t bytes) { return bytes != 0 && bytes == contract->supply.reserve; }
void* reserve() { return at(Arena::exists() ? Arena::current().start() : contract->heap_address); }

void* listed(void* block, std::uint64_t bytes, bool is_aligned, bool is_zero) {
  if (requests != nullptr && block != nullptr && block != MAP_FAILED)
    requests->push_back({{address_of(block), address_of(block) + bytes}, is_aligned, is_zero});
  return block;
}

// The watchdog must not jump out of the harness's own allocations.
template <typename Body>
auto unguarded(Body body) {
  const bool armed = guard::armed();
  guard::thread_state.armed = false;
  const auto result = body();
  guard::thread_state.armed = armed;
  return result;
}

// To the access monitor this is a store, so that a live block in the range is a fault of this line.
void give_back(Range range, std::uint64_t pc) {
  Arena& arena = Arena::current();
  for (std::uint64_t address = range.begin;;) {
    const std::span<const Range> later = arena.pieces().from(address);
    if (later.empty() || later.front().begin >= range.end || address >= range.end) break;
    const std::uint64_t begin = std::max(address, later.front().begin);
    address = std::min(range.end, later.front().end);
    monitor.on_store(begin, address - begin, pc, WriteKind::kSet);
  }
  unguarded([&] { return arena.unmap(range), true; });
}

std::uint64_t whole_pages(std::uint64_t bytes) {
  return std::max(bytes, align_up(bytes, kPageSize));
}

void* take(std::uint64_t bytes, std::uint64_t alignment) {
  return at(unguarded([&] { return Arena::current().map(bytes, alignment); }));
}

void* allocate(std::uint64_t bytes, std::uint64_t alignment, bool is_zero) {
  if (is_the_reserve(bytes)) return reserve();
  if (!std::has_single_bit(alignment)) return failure(nullptr, EINVAL);
  if (!allocates_in_arena()) {
    void* block = is_zero ? calloc(bytes, 1) : memalign(alignment, bytes);
    return listed(block, bytes, alignment > kMallocAlignment, is_zero);
  }
  void* block = take(std::max<std::uint64_t>(bytes, 1), std::max(alignment, kMallocAlignment));
  if (block == nullptr) return failure(nullptr);
  if (!is_zero && contract->starts_dirty) std::memset(block, kDirt, std::min(bytes, kDirtyStart));
  return block;
}

void* move_piece(Range old, std::uint64_t bytes, std::uint64_t alignment, std::uint64_t pc) {
  void* moved = take(bytes, alignment);
  if (moved == nullptr) return nullptr;
  monitor.on_move(address_of(moved), old.begin, std::min(old.size(), bytes), pc);
  std::memcpy(moved, at(old.begin), std::min(old.size(), bytes));
  give_back(old, pc);
  return moved;
}

// The block from malloc that starts here. libc ends the process for any other address.
Range block_at(std::uint64_t address, std::uint64_t pc) {
  const Range block = Arena::current().pieces().nearest(address);
  if (block.begin != address && guard::armed())
    guard::interrupt({guard::Cause::kAssertion, 0, 0, 0, pc, "libc's free: an invalid pointer"});
  return block;
}

}  // namespace

void open(const Contract& target) { contract = &target; }
void list_requests_in(std::vector<Taken>* list) { requests = list; }

extern "C" {

void* __wrap_sbrk(std::intptr_t increment) {
  if (contract->supply.has_break && Arena::exists()) return mem_sbrk(increment);
  // A memlib with a heap of its own calls this only to spend the time that a real one would.
  // While it is probed, there is no arena.
  const bool is_for_show =
      contract->supply.has_own_memlib && (contract->has_memlib() || !Arena::exists());
  return is_for_show || requests != nullptr ? at(contract->heap_address) : failure(MAP_FAILED);
}

int __wrap_brk(std::uint64_t end) {
  const auto increment = static_cast<std::intptr_t>(narrowed(end) - address_of(__wrap_sbrk(0)));
  return narrowed(address_of(__wrap_sbrk(increment))) == contract->pointer_max() ? -1 : 0;
}

void* __wrap_mmap(std::uint64_t wanted, std::uint64_t length, int access, int flags, int file,
                  off_t offset) {
  wanted = narrowed(wanted);
  length = narrowed(length);
  if (is_the_reserve(length)) {
    if (Arena::exists()) Arena::current().forget_contents();
    return reserve();
  }
  if (!maps_in_arena()) {
    const std::uint64_t place = (flags & kLowMappingFlag) != 0 ? kLowHeapAddress : wanted;
    if (wanted == 0 && contract->pointer_bits == 32) wanted = kLowSpareAddress;
    void* pages = listed(mmap(at(wanted), length, access, flags, file, offset), length, true, true);
    if (requests != nullptr && pages != MAP_FAILED) requests->back().address_to_keep = place;
    return pages;
  }
  if (length == 0) return failure(MAP_FAILED, EINVAL);
  if ((flags & MAP_ANONYMOUS) == 0 && file < 0) return failure(MAP_FAILED, EBADF);
  length = whole_pages(length);
  Arena::current().note_wish_for(wanted);
  if (contract->supply.trusts_hints && wanted != 0 && !is_in_arena(wanted))
    return mmap(at(wanted), length, access, flags, file, offset);
  if ((flags & (MAP_FIXED | MAP_FIXED_NOREPLACE)) == 0) {
    void* pages = take(length, kPageSize);
    return pages != nullptr ? pages : failure(MAP_FAILED);
  }
  const Range range{wanted, wanted + length};
  if (wanted % kPageSize != 0) return failure(MAP_FAILED, EINVAL);
  if ((flags & MAP_FIXED) == 0 && !Arena::current().is_unmapped(range))
    return failure(MAP_FAILED, EEXIST);
  return unguarded([&] { return Arena::current().map_at(range); }) ? at(wanted)
                                                                   : failure(MAP_FAILED);
}
[[gnu::alias("__wrap_mmap")]] void* __wrap_mmap64(std::uint64_t, std::uint64_t, int, int, int,
                                                  off_t);

int __wrap_munmap(std::uint64_t address, std::uint64_t length) {
  address = narrowed(address);
  length = whole_pages(narrowed(length));
  if (!is_in_arena(address) && !maps_in_arena()) return munmap(at(address), length);
  if (address % kPageSize != 0 || length == 0 || length > ~address)
    return failure(nullptr, EINVAL), -1;
  give_back({address, address + length}, HEAPWRIGHT_CALLER);
  return 0;
}

void* __wrap_mremap(std::uint64_t address, std::uint64_t old_length, std::uint64_t length,
                    int flags) {
  const Range old{narrowed(address), narrowed(address) + whole_pages(narrowed(old_length))};
  length = whole_pages(narrowed(length));
  if (!maps_in_arena()) return mremap(at(old.begin), old.size(), length, flags & MREMAP_MAYMOVE);
  Arena& arena = Arena::current();
  if (old.begin % kPageSize != 0 || length == 0 || (flags & ~MREMAP_MAYMOVE) != 0)
    return failure(MAP_FAILED, EINVAL);
  if (!arena.pieces().holds(old.begin, old.size())) return failure(MAP_FAILED, EFAULT);
  if (length <= old.size()) {
    give_back({old.begin + length, old.end}, HEAPWRIGHT_CALLER);
    return at(old.begin);
  }
  // It moves whenever it may, which shows a caller that keeps the old address.
  if ((flags & MREMAP_MAYMOVE) != 0) {
    void* moved = move_piece(old, length, kPageSize, HEAPWRIGHT_CALLER);
    return moved != nullptr ? moved : failure(MAP_FAILED);
  }
  arena.note_refusal(length - old.size());
  return failure(MAP_FAILED);
}

int __wrap_mprotect(std::uint64_t address, std::uint64_t length, int access) {
  address = narrowed(address);
  return is_in_arena(address) ? 0 : mprotect(at(address), narrowed(length), access);
}

void* __wrap_malloc(std::uint64_t size) {
  return allocate(narrowed(size), kMallocAlignment, false);
}

void* __wrap_calloc(std::uint64_t count, std::uint64_t size) {
  std::uint64_t bytes = 0;
  if (__builtin_mul_overflow(narrowed(count), narrowed(size), &bytes)) bytes = UINT64_MAX;
  return allocate(bytes, kMallocAlignment, true);
}

void* __wrap_memalign(std::uint64_t alignment, std::uint64_t size) {
  return allocate(narrowed(size), narrowed(alignment), false);
}
[[gnu::alias("__wrap_memalign")]] void* __wrap_aligned_alloc(std::uint64_t, std::uint64_t);

void* __wrap_valloc(std::uint64_t size) { return allocate(narrowed(size), kPageSize, false); }

int __wrap_posix_memalign(std::uint64_t result, std::uint64_t alignment, std::uint64_t size) {
  void* block = __wrap_memalign(alignment, size);
  if (block != nullptr) std::memcpy(at(narrowed(result)), &block, contract->pointer_bits / 8);
  return block != nullptr ? 0 : ENOMEM;
}

void __wrap_free(std::uint64_t address) {
  address = narrowed(address);
  if (!is_in_arena(address)) return std::free(at(address));
  if (allocates_in_arena()) give_back(block_at(address, HEAPWRIGHT_CALLER), HEAPWRIGHT_CALLER);
}

void* __wrap_realloc(std::uint64_t address, std::uint64_t size) {
  address = narrowed(address);
  size = narrowed(size);
  if (address == 0) return __wrap_malloc(size);
  if (!is_in_arena(address)) return std::realloc(at(address), size);
  const Range old = block_at(address, HEAPWRIGHT_CALLER);
  if (size == 0) return give_back(old, HEAPWRIGHT_CALLER), nullptr;
  void* moved = move_piece(old, size, kMallocAlignment, HEAPWRIGHT_CALLER);
  return moved != nullptr ? moved : failure(nullptr);
}

// An init that maps /dev/zero seldom closes it, and runs for each sequence. All share one file.
int __wrap_open(std::uint64_t path, int flags, mode_t mode) {
  const auto* name = static_cast<const char*>(at(narrowed(path)));
  if (std::strcmp(name, "/dev/zero") != 0) return ::open(name, flags, mode);
  if (zeros_file < 0) zeros_file = ::open(name, O_RDWR);
  return zeros_file;
}
[[gnu::alias("__wrap_open")]] int __wrap_open64(std::uint64_t, int, mode_t);

int __wrap_close(int file) { return file >= 0 && file == zeros_file ? 0 : close(file); }

// A target starts anew for each sequence and never exits, so these would only pile up.
int __wrap_atexit() { return 0; }
[[gnu::alias("__wrap_atexit")]] int __wrap___cxa_atexit();
}

}  // namespace heapwright::boundary
