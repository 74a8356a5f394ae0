#include "runtime/system/kernel.hpp"

#include <sys/mman.h>

#include <cerrno>

#include "allocator/align.hpp"
#include "runtime/system/pages.hpp"

namespace heapwright {
namespace {

// Mappings that do not touch cannot be merged, and Linux allows a process 65,530.
constexpr std::size_t kMostSpacedMappings = 8192;
// Some allocators map until they get an aligned address, which Linux gives them sooner or later.
constexpr std::uint64_t kRequestsUntilLuck = 64;
constexpr std::uint64_t kLuckyAlignment = 4 * kMiB;
// These only change how fast memory is, and would cost a search much of its speed.
constexpr int kIgnoredFlags = MAP_POPULATE | MAP_LOCKED;

Range pages_at(const void* address, std::uint64_t length) {
  return {address_of(address), address_of(address) + align_up(length, page_size())};
}

bool is_usable(int protection) { return (protection & PROT_WRITE) != 0; }

}  // namespace

void Kernel::reset() {
  for (const auto& [begin, mapping] : mappings_.all()) {
    if (!governs(begin)) ::munmap(pointer_to(begin), mapping.end - begin);
  }
  if (!mappings_.all().empty()) ::munmap(pointer_to(kGoverned.begin), kGoverned.size());
  *this = {};
}

void Kernel::limit_growth(std::uint64_t bytes) {
  const auto raised = [bytes](std::uint64_t now) { return now + std::min(bytes, ~now); };
  most_mapped_ = raised(mappings_.mapped_bytes());
  most_accessible_ = raised(mappings_.accessible_bytes());
}

void* Kernel::refuse(const char* function, std::uint64_t bytes) {
  refusal_ = {function, bytes};
  errno = ENOMEM;
  return MAP_FAILED;
}

bool Kernel::admits(const char* function, std::uint64_t mapped, std::uint64_t accessible) {
  if (is_lenient_) return true;
  const auto fits = [](std::uint64_t more, std::uint64_t now, std::uint64_t most) {
    return more == 0 || (now <= most && more <= most - now);
  };
  const bool is_chosen = requests_until_refusal_ > 0 && --requests_until_refusal_ == 0;
  if (!is_chosen && fits(mapped, mappings_.mapped_bytes(), most_mapped_) &&
      fits(accessible, mappings_.accessible_bytes(), most_accessible_)) {
    return true;
  }
  refusal_ = {function, std::max(mapped, accessible), true};
  errno = ENOMEM;
  return false;
}

// A hint binds the kernel to nothing, but Linux follows it where it can, and some allocators ask
// until it does. So the first is followed, and so is one that comes right after an ignored one.
bool Kernel::follows_hint(const void* hint) {
  if (hint == nullptr) {
    owes_hint_ = owes_hint_ && site_.call == 0;
    return false;
  }
  const bool follows = owes_hint_ || site_.call == 0;
  owes_hint_ = !follows;
  return follows;
}

std::uint64_t Kernel::place(std::uint64_t length) const {
  if (requests_of_call_ > kRequestsUntilLuck) {
    if (const std::uint64_t room = placement_.find(length + kLuckyAlignment, false))
      return align_up(room, kLuckyAlignment);
  }
  return placement_.find(length, mappings_.all().size() < kMostSpacedMappings);
}

void Kernel::note_mapped(void* address, std::uint64_t length, Mapping mapping) {
  const Range range = pages_at(address, length);
  mapping.end = range.end;
  mapping.made = site_;
  mapping.cut = {};
  mappings_.add(range.begin, mapping);
  placement_.take(range);
}

void Kernel::note_unmapped(Range range) {
  mappings_.remove(range, site_);
  placement_.give_back(range);
}

void* Kernel::mmap(void* hint, std::size_t length, int protection, int flags, int file,
                   off_t offset) {
  const bool is_fixed = (flags & (MAP_FIXED | MAP_FIXED_NOREPLACE)) != 0;
  if (length > Placement::kZone.size()) return refuse("mmap", length);
  const std::uint64_t size = align_up(length, page_size());
  const bool replaces = is_fixed && mappings_.at(address_of(hint)) != nullptr;
  const std::uint64_t usable = replaces ? mappings_.accessible_bytes_in(pages_at(hint, size)) : 0;
  if (!admits("mmap", replaces ? 0 : size, is_usable(protection) ? size - usable : 0))
    return MAP_FAILED;

  flags &= ~kIgnoredFlags;
  const auto map_at = [&](void* address, int more_flags) {
    return ::mmap(address, length, protection, flags | more_flags, file, offset);
  };
  void* address = MAP_FAILED;
  // The other flags ask for a place of some special kind.
  constexpr int kOrdinary = MAP_TYPE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_STACK;
  if ((flags & ~kOrdinary) != 0) {
    address = map_at(hint, 0);
  } else {
    if (follows_hint(hint)) address = map_at(hint, MAP_FIXED_NOREPLACE);
    if (address == MAP_FAILED) {
      const std::uint64_t room = place(size);
      if (room == 0) return refuse("mmap", size);
      address = map_at(pointer_to(room), 0);
    }
  }
  if (address == MAP_FAILED) return errno == ENOMEM ? refuse("mmap", size) : MAP_FAILED;
  note_mapped(address, size,
              {0, is_usable(protection),
               (flags & (MAP_TYPE | MAP_ANONYMOUS)) == (MAP_PRIVATE | MAP_ANONYMOUS)});
  return address;
}

int Kernel::munmap(void* address, std::size_t length) {
  if (::munmap(address, length) != 0) return -1;
  note_unmapped(pages_at(address, length));
  return 0;
}

// A mapping that may move when it grows always does, so a pointer to its old place is noticed.
void* Kernel::mremap(void* address, std::size_t old_length, std::size_t length, int flags,
                     void* to) {
  if (length > Placement::kZone.size()) return refuse("mremap", length);
  const Range old_pages = pages_at(address, old_length);
  const std::uint64_t size = align_up(length, page_size());
  const std::uint64_t growth = size - std::min(size, old_pages.size());
  if (!admits("mremap", growth, growth)) return MAP_FAILED;
  if (flags == MREMAP_MAYMOVE && growth > 0) {
    flags |= MREMAP_FIXED;
    to = pointer_to(place(size));
    if (to == nullptr) return refuse("mremap", growth);
  }
  const Mapping* known = mappings_.at(old_pages.begin);
  const Mapping mapping = known != nullptr ? *known : Mapping{};
  void* moved = ::mremap(address, old_length, length, flags, to);
  if (moved == MAP_FAILED) return errno == ENOMEM ? refuse("mremap", growth) : MAP_FAILED;
  if ((flags & MREMAP_DONTUNMAP) == 0) note_unmapped(old_pages);
  note_mapped(moved, size, mapping);
  return moved;
}

int Kernel::mprotect(void* address, std::size_t length, int protection) {
  const Range range = pages_at(address, length);
  const bool opens = is_usable(protection) && mappings_.at(range.begin) != nullptr;
  if (!admits("mprotect", 0, opens ? range.size() - mappings_.accessible_bytes_in(range) : 0))
    return -1;
  if (::mprotect(address, length, protection) != 0) {
    if (errno == ENOMEM) refuse("mprotect", length);
    return -1;
  }
  mappings_.set_access(range, is_usable(protection));
  return 0;
}

int Kernel::madvise(void* address, std::size_t length, int advice) {
  if (!admits("madvise", 0, 0)) return -1;
  // Clearing a huge page takes longer than most sequences.
  if (advice == MADV_HUGEPAGE || (advice == MADV_FREE && !drops_freed_pages_)) advice = MADV_NORMAL;
  return ::madvise(address, length, advice == MADV_FREE ? MADV_DONTNEED : advice);
}

// As in Linux, whole pages come back zero, and the rest of the page with the break keeps its bytes.
void* Kernel::sbrk(std::intptr_t increment) {
  const std::uint64_t old_break = break_;
  const std::uint64_t new_break = break_ + static_cast<std::uint64_t>(increment);
  if (!kBreakZone.holds(new_break, 0)) return refuse("sbrk", static_cast<std::uint64_t>(increment));
  const std::uint64_t old_end = align_up(old_break, page_size());
  const std::uint64_t new_end = align_up(new_break, page_size());
  const std::uint64_t growth = new_end - std::min(new_end, old_end);
  if (increment > 0 && !admits("sbrk", growth, growth)) return MAP_FAILED;
  if (new_end < old_end) munmap(pointer_to(new_end), old_end - new_end);
  if (growth > 0) {
    if (::mmap(pointer_to(old_end), growth, PROT_READ | PROT_WRITE,
               MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0) == MAP_FAILED) {
      return refuse("sbrk", growth);
    }
    note_mapped(pointer_to(old_end), growth, {});
  }
  break_ = new_break;
  return pointer_to(old_break);
}

}  // namespace heapwright
