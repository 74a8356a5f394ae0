#include "checker/debug/guard_pages.hpp"

#include <fcntl.h>

#include <charconv>

#include "allocator/block.hpp"
#include "allocator/say.hpp"
#include "checker/debug/settings.hpp"

namespace heapwright::mm::debug::guard_pages {
namespace {

constexpr std::size_t kUsualMapCount = 65530;
// A block takes two mappings, and the program keeps half of those that a process may have.
constexpr std::size_t kMapCountPerBlock = 4;

constinit std::size_t most_blocks = 0;
constinit std::atomic<std::size_t> mapped_blocks = 0;
constinit std::atomic<bool> has_told_of_limit = false;

std::size_t max_map_count() {
  const ErrnoKept errno_kept;
  std::array<char, 24> text{};
  const int file = open("/proc/sys/vm/max_map_count", O_RDONLY | O_CLOEXEC);
  if (file < 0) return kUsualMapCount;
  std::size_t count = kUsualMapCount;
  if (read(file, text.data(), text.size()) > 0) std::from_chars(text.begin(), text.end(), count);
  close(file);
  return count;
}

std::span<std::byte> mapping_of(const Record& record) {
  const std::uintptr_t start = align_down(record.address - kGuardSize, page_size());
  const std::uintptr_t guard_page = align_up(record.address + record.size, page_size());
  return {pointer_to<std::byte>(start), guard_page + page_size() - start};
}

// `bytes` that may be used, and a page that may not.
std::byte* map_with_guard_page(std::size_t bytes) {
  const ErrnoKept errno_kept;
  std::byte* start = map_pages(bytes + page_size(), PROT_NONE);
  if (start == nullptr || mprotect(start, bytes, PROT_READ | PROT_WRITE) == 0) return start;
  munmap(start, bytes + page_size());
  return nullptr;
}

}  // namespace

void start() { most_blocks = max_map_count() / kMapCountPerBlock; }

bool try_map(Record& record) {
  if (record.alignment > page_size()) return false;
  // An object's size is a multiple of its alignment, so it is aligned if it ends with the page.
  const std::size_t least = settings.guard_pages == GuardPages::kAfterPadding ? kAlignment : 1;
  const std::size_t padded = align_up(record.size, std::max(record.alignment, least));
  const std::size_t length = align_up(kGuardSize + padded, page_size());
  const bool is_within_limit = mapped_blocks++ < most_blocks;
  std::byte* start = is_within_limit ? map_with_guard_page(length) : nullptr;
  if (start == nullptr) {
    --mapped_blocks;
    if (!is_within_limit && !has_told_of_limit.exchange(true))
      say("heapwright: MM_GUARD: while %zu blocks have guard pages, new ones get guard bytes only; "
          "vm.max_map_count sets that number\n",
          most_blocks);
    return false;
  }
  record.address = address_of(start) + length - padded;
  record.back = static_cast<std::uint8_t>(std::min<std::size_t>(padded - record.size, UINT8_MAX));
  record.has_guard_page = true;
  return true;
}

// Mapping it anew also gives its memory back.
void protect(const Record& record) {
  const ErrnoKept errno_kept;
  const std::span mapping = mapping_of(record);
  static_cast<void>(mmap(mapping.data(), mapping.size(), PROT_NONE,
                         MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0));
}

void unmap(const Record& record) {
  const std::span mapping = mapping_of(record);
  debug::unmap(mapping.data(), mapping.size());
  --mapped_blocks;
}

bool covers(const Record& record, std::uintptr_t address) {
  const std::span mapping = mapping_of(record);
  return record.has_guard_page && address - address_of(mapping.data()) < mapping.size();
}

}  // namespace heapwright::mm::debug::guard_pages
