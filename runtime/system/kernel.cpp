#include "runtime/system/kernel.hpp"

#include <cerrno>
#include <cstring>

#include "allocator/align.hpp"
#include "support/architecture.hpp"

namespace heapwright {
namespace {

// Mappings that do not touch cannot be merged, and Linux allows a process 65,530.
constexpr std::size_t kMostSpacedMappings = 8192;
// Some allocators map until they get an aligned address, which Linux gives them sooner or later.
constexpr std::uint64_t kRequestsUntilLuck = 64;
constexpr std::uint64_t kLuckyAlignment = 4 * kMiB;
constexpr std::uint64_t kGapBetweenBlocks = 64;
// Where code with 4-byte pointers can reach a mapping that is no part of its heap.
constexpr std::uint64_t kLowSpareAddress = 0xE000'0000;
// These only change how fast memory is, and would cost a search much of its speed.
constexpr int kIgnoredFlags = MAP_POPULATE | MAP_LOCKED;
constexpr int kFixedFlags = MAP_FIXED | MAP_FIXED_NOREPLACE;
// Any other flag asks for memory or a place of some special kind.
constexpr int kOrdinaryFlags = MAP_TYPE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_STACK;

// Empty if the address starts no page, or the length is absurd.
std::optional<Range> pages_at(const void* address, std::uint64_t length) {
  if (address_of(address) % page_size() != 0 || length > architecture::kAddressSpace ||
      address_of(address) > architecture::kAddressSpace)
    return std::nullopt;
  return Range{address_of(address), address_of(address) + align_up(length, page_size())};
}

int fail(int error) { return errno = error, -1; }
void* fail_to_map(int error) { return errno = error, MAP_FAILED; }

}  // namespace

void Kernel::reset(bool keeps_pages) {
  unmap_all();
  cache_.reset(keeps_pages_ = keeps_pages);
  for (const Range& pages : sealed_.from(0))
    ::mprotect(pointer_to(pages.begin), pages.size(), PROT_READ | PROT_WRITE);
  sealed_.clear();
  site_ = {};
  requests_of_call_ = wanted_address_ = alignment_ = 0;
  owes_hint_ = true;
  drops_freed_pages_ = is_starved_ = false;
}

void Kernel::unmap_all() {
  if (!mappings_.all().empty()) release({0, UINT64_MAX});
  highest_end_ = zone().begin;
  ++version_;
}

Holdings Kernel::held() const {
  const Holdings mapped = is_heap() ? mappings_.held() : Holdings{};
  return {mapped.mapped + region_.size(), mapped.writable + region_.size()};
}

std::uint64_t Kernel::wanted_address(std::uint64_t byte_of_a_block) const {
  if (zone().holds(byte_of_a_block, 1)) return 0;
  const Range mapping = mappings_.nearest(byte_of_a_block);
  return mapping.holds(byte_of_a_block, 1) && wanted_address_ != 0 ? mapping.begin
                                                                   : wanted_address_;
}

bool Kernel::admits(Request request, Holdings more) {
  if (!is_heap() || quota_.admits(request, held(), more)) return true;
  errno = ENOMEM;
  return false;
}

void* Kernel::refuse(Request request, std::uint64_t bytes) {
  if (is_heap()) quota_.note_refusal(request, bytes);
  return fail_to_map(ENOMEM);
}

// A hint binds the kernel to nothing, but Linux follows it where it can, and some allocators ask
// until it does. So the first is followed, and so is one that comes right after an ignored one.
bool Kernel::follows_hint(const void* hint) {
  if (hint == nullptr) {
    owes_hint_ = owes_hint_ && site_.call == 0;
    return false;
  }
  const bool follows = owes_hint_ || site_.call == 0 || contract_.supply.trusts_hints;
  owes_hint_ = !follows;
  return follows;
}

std::uint64_t Kernel::place(std::uint64_t length) const {
  const std::uint64_t gap = mappings_.all().size() < kMostSpacedMappings ? page_size() : 0;
  std::uint64_t room = 0;
  if (requests_of_call_ > kRequestsUntilLuck) room = placement_.find(length, kLuckyAlignment, 0);
  if (room == 0 && alignment_ > page_size()) room = placement_.find(length, alignment_, gap);
  return room != 0 ? room : placement_.find(length, page_size(), gap);
}

void Kernel::record(Range range, Mapping mapping) {
  mapping.end = range.end;
  mapping.made = site_;
  mapping.cut = {};
  mappings_.add(range.begin, mapping);
  placement_.take(range);
  if (zone().holds(range.begin, range.size())) highest_end_ = std::max(highest_end_, range.end);
  ++version_;
}

void Kernel::forget(Range range) {
  mappings_.remove(range, site_);
  placement_.give_back(range);
  ++version_;
}

void Kernel::release(Range range) {
  mappings_.for_each_in(range, [this](Range part, const Mapping& mapping) {
    if (mapping.is_cached) return cache_.clear(part);
    ::munmap(pointer_to(part.begin), part.size());
  });
  forget(range);
}

bool Kernel::occupy(Range pages, Mapping mapping, const Source& source) {
  if (mappings_.held_in(pages).mapped != 0) return fail(EEXIST) == 0;
  mapping.is_cached = keeps_pages_ && mapping.is_plain && (source.flags & ~kOrdinaryFlags) == 0;
  if (!mapping.is_cached) cache_.give_up(pages);
  if (!(mapping.is_cached
            ? cache_.acquire(pages)
            : map_at(pages, mapping.protection, source.flags, source.file, source.offset)))
    return false;
  record(pages, mapping);
  return true;
}

void* Kernel::map_anywhere(void* hint, std::uint64_t size, Mapping mapping, const Source& source) {
  if (hint == nullptr && contract_.pointer_bits == 32) hint = pointer_to(kLowSpareAddress);
  void* address = ::mmap(hint, size, mapping.protection, source.flags, source.file, source.offset);
  if (address != MAP_FAILED) record({address_of(address), address_of(address) + size}, mapping);
  if (address != MAP_FAILED || errno != ENOMEM) return address;
  is_starved_ = true;
  return refuse(Request::kMmap, size);
}

void* Kernel::mmap(void* hint, std::size_t length, int protection, int flags, int file,
                   off_t offset) {
  const std::optional<Range> wanted = pages_at(hint, length);
  const bool is_fixed = (flags & kFixedFlags) != 0;
  if (length > architecture::kAddressSpace) return refuse(Request::kMmap, length);
  if (length == 0 || (is_fixed && !wanted)) return fail_to_map(EINVAL);
  if (wanted_address_ == 0 && !zone().holds(address_of(hint), 1))
    wanted_address_ = address_of(hint);
  const std::uint64_t size = align_up(length, page_size());
  const Mapping mapping{0, protection,
                        (flags & (MAP_TYPE | MAP_ANONYMOUS)) == (MAP_PRIVATE | MAP_ANONYMOUS)};
  const bool replaces = (flags & kFixedFlags) == MAP_FIXED;
  const Holdings old = replaces ? mappings_.held_in(*wanted) : Holdings{};
  if (!admits(Request::kMmap, {size - old.mapped, mapping.is_writable() ? size - old.writable : 0}))
    return MAP_FAILED;
  // Without MAP_NORESERVE, what is granted would depend on the machine's memory.
  const Source source{(flags & ~kIgnoredFlags & ~kFixedFlags) | MAP_NORESERVE, file, offset};
  if (replaces && is_lent(*wanted)) {
    note_protection_of_lent(*wanted, protection);
    return ::mmap(hint, length, protection, flags, file, offset);
  }
  if (replaces) release(*wanted);
  if (is_fixed) return occupy(*wanted, mapping, source) ? hint : MAP_FAILED;
  if (!is_heap() || (source.flags & ~kOrdinaryFlags) != 0)
    return map_anywhere(hint, size, mapping, source);
  if (follows_hint(hint) && wanted && occupy(*wanted, mapping, source)) return hint;
  const std::uint64_t room = place(size);
  if (room == 0) return refuse(Request::kMmap, size);
  if (occupy({room, room + size}, mapping, source)) return pointer_to(room);
  // The zone may lie beyond this machine's address space.
  return map_anywhere(nullptr, size, mapping, source);
}

// A hole in the middle of a mapping makes two of it, which Linux may refuse.
int Kernel::munmap(void* address, std::size_t length) {
  const std::optional<Range> pages = pages_at(address, length);
  if (!pages || length == 0) return fail(EINVAL);
  const Range whole = mappings_.nearest(pages->begin);
  if (whole.begin < pages->begin && pages->end < whole.end && !admits(Request::kMunmap, {}))
    return -1;
  release(*pages);
  return 0;
}

// For the rare calls that are left to the real kernel.
void Kernel::make_real(Range pages) {
  const Mapping* first = mappings_.at(pages.begin);
  if (first == nullptr || !first->is_cached) return;
  pages.end = mappings_.first_without(PROT_NONE, pages);
  void* copy = ::mmap(nullptr, pages.size(), PROT_READ | PROT_WRITE, kLazily, -1, 0);
  if (copy == MAP_FAILED) return;
  cache_.for_each_written(pages, [&](Range part) {
    std::memcpy(static_cast<char*>(copy) + (part.begin - pages.begin), pointer_to(part.begin),
                part.size());
  });
  cache_.give_up(pages);
  mappings_.change(pages, [&](Range part, Mapping& mapping) {
    char* own = static_cast<char*>(copy) + (part.begin - pages.begin);
    if (!std::exchange(mapping.is_cached, false)) return void(::munmap(own, part.size()));
    ::mprotect(own, part.size(), mapping.protection);
    ::mremap(own, part.size(), part.size(), MREMAP_MAYMOVE | MREMAP_FIXED, pointer_to(part.begin));
  });
}

// A mapping that may move when it grows always does, so a pointer to its old place is noticed.
void* Kernel::mremap(void* address, std::size_t old_length, std::size_t length, int flags,
                     void* to) {
  if (length > architecture::kAddressSpace) return refuse(Request::kMremap, length);
  const std::optional<Range> old = pages_at(address, old_length);
  if (!old || length == 0) return fail_to_map(EINVAL);
  const std::uint64_t size = align_up(length, page_size());
  const std::uint64_t growth = size - std::min(size, old->size());
  const Range kept{old->begin, old->begin + size - growth};
  if (mappings_.at(kept.begin) == nullptr) return fail_to_map(EFAULT);
  if (!admits(Request::kMremap, {growth, growth})) return MAP_FAILED;
  if (growth == 0 && (flags & ~MREMAP_MAYMOVE) == 0) return release({kept.end, old->end}), address;
  if (mappings_.first_without(PROT_NONE, kept) != kept.end) return fail_to_map(EFAULT);
  if (flags == MREMAP_MAYMOVE && is_heap()) {
    flags |= MREMAP_FIXED;
    to = pointer_to(place(size));
    if (to == nullptr) return refuse(Request::kMremap, growth);
  }
  const Range added = (flags & MREMAP_FIXED) != 0 ? Range{address_of(to), address_of(to) + size}
                                                  : Range{old->end, old->end + growth};
  if (flags == 0 && mappings_.held_in(added).mapped != 0) return refuse(Request::kMremap, growth);
  make_real(*old);
  if ((flags & MREMAP_FIXED) != 0) release(added);
  cache_.give_up(added);
  const Mapping mapping = *mappings_.at(kept.begin);
  void* moved = ::mremap(address, old_length, length, flags, to);
  if (moved == MAP_FAILED) return errno == ENOMEM ? refuse(Request::kMremap, growth) : MAP_FAILED;
  if ((flags & MREMAP_DONTUNMAP) == 0) forget(*old);
  record({address_of(moved), address_of(moved) + size}, mapping);
  return moved;
}

// Memory that the target has without mapping it: its pool, its break, or its own data.
bool Kernel::is_lent(Range pages) const {
  return !zone().holds(pages.begin, 1) && !cache_.has(pages.begin) &&
         mappings_.held_in(pages).mapped == 0 &&
         msync(pointer_to(pages.begin), pages.size(), MS_ASYNC) == 0;
}

void Kernel::note_protection_of_lent(Range pages, int protection) {
  (protection & PROT_WRITE) != 0 ? sealed_.remove(pages) : sealed_.add(pages);
}

// As in Linux, the pages before a hole are changed although the call fails.
int Kernel::mprotect(void* address, std::size_t length, int protection) {
  const std::optional<Range> pages = pages_at(address, length);
  if (!pages) return fail(address_of(address) % page_size() != 0 ? EINVAL : ENOMEM);
  if (::mprotect(nullptr, 0, protection) != 0) return -1;
  const Holdings old = mappings_.held_in(*pages);
  if (!admits(Request::kMprotect,
              {0, (protection & PROT_WRITE) != 0 ? old.mapped - old.writable : 0}))
    return -1;
  if (is_lent(*pages)) {
    note_protection_of_lent(*pages, protection);
    return ::mprotect(address, length, protection);
  }
  const std::uint64_t hole = mappings_.first_without(PROT_NONE, *pages);
  int status = 0;
  mappings_.change({pages->begin, hole}, [&](Range part, Mapping& mapping) {
    if (status == 0 && !mapping.is_cached)
      status = ::mprotect(pointer_to(part.begin), part.size(), protection);
    if (status == 0) mapping.protection = protection;
  });
  ++version_;
  if (status != 0 && errno == ENOMEM) {
    is_starved_ = true;
    refuse(Request::kMprotect, length);
  }
  return status == 0 && hole != pages->end ? fail(ENOMEM) : status;
}

// As in Linux, the mapped parts take the advice although a hole makes the call fail.
int Kernel::madvise(void* address, std::size_t length, int advice) {
  const std::optional<Range> pages = pages_at(address, length);
  if (!pages) return fail(EINVAL);
  if (!admits(Request::kMadvise, {})) return -1;
  if (advice == MADV_FREE) advice = drops_freed_pages_ ? MADV_DONTNEED : MADV_NORMAL;
  // Clearing a huge page takes longer than most sequences. The others change no byte.
  if (advice == MADV_HUGEPAGE || advice == MADV_NOHUGEPAGE || advice == MADV_DONTDUMP ||
      advice == MADV_DODUMP || advice == MADV_WILLNEED)
    advice = MADV_NORMAL;
  if (is_lent(*pages)) return ::madvise(address, length, advice);
  const bool is_of_wiping = advice == MADV_WIPEONFORK || advice == MADV_KEEPONFORK;
  const bool is_of_dropping = advice == MADV_DONTFORK || advice == MADV_DOFORK;
  if (!is_of_wiping && !is_of_dropping && advice != MADV_DONTNEED && advice != MADV_NORMAL)
    make_real(*pages);
  int status = 0;
  mappings_.for_each_in(*pages, [&](Range part, const Mapping& mapping) {
    if (mapping.is_cached && advice == MADV_DONTNEED) cache_.clear(part);
    if (!mapping.is_cached && advice != MADV_NORMAL && status == 0)
      status = ::madvise(pointer_to(part.begin), part.size(), advice);
  });
  if (status == 0 && (is_of_wiping || is_of_dropping)) {
    mappings_.change(*pages, [&](Range /*part*/, Mapping& mapping) {
      if (is_of_wiping) mapping.wipes_on_fork = advice == MADV_WIPEONFORK;
      if (is_of_dropping) mapping.drops_on_fork = advice == MADV_DONTFORK;
    });
  }
  ++version_;
  return status == 0 && mappings_.held_in(*pages).mapped != pages->size() ? fail(ENOMEM) : status;
}

void Kernel::enter_child_of_fork() {
  for (const auto& [begin, mapping] : Mappings::Map(mappings_.all())) {
    if (mapping.drops_on_fork) {
      release({begin, mapping.end});
    } else if (mapping.wipes_on_fork) {
      mapping.is_cached ? cache_.clear({begin, mapping.end}) : discard(begin, mapping.end);
    }
  }
  ++version_;
}

std::uint64_t Kernel::allocate(std::uint64_t bytes, std::uint64_t alignment) {
  if (!admits(Request::kMalloc, {bytes, bytes})) return 0;
  const std::uint64_t room = placement_.find(bytes, alignment, kGapBetweenBlocks);
  if (room == 0 || !cache_.acquire({room, room + bytes})) return refuse(Request::kMalloc, bytes), 0;
  record({room, room + bytes}, {.is_cached = true});
  return room;
}

}  // namespace heapwright
