// Linux's calls on mappings as a target meets them: as unkind as their manual pages allow.
#pragma once

#include "runtime/system/mappings.hpp"
#include "runtime/system/page_cache.hpp"
#include "runtime/system/placement.hpp"
#include "runtime/system/region.hpp"

namespace heapwright {

// The calls return and set errno as their namesakes do. One thread at a time may use it.
class Kernel {
 public:
  // Mappings get their addresses from `zone`, and share the quota with the region. With an empty
  // zone they are no part of the heap: the real kernel places them, and none is refused.
  Kernel(const Contract& contract, Range zone, const Region& region, Quota& quota)
      : contract_(contract), region_(region), quota_(quota), placement_(zone) {}
  ~Kernel() { unmap_all(); }
  Kernel(const Kernel&) = delete;
  Kernel& operator=(const Kernel&) = delete;

  void* mmap(void* hint, std::size_t length, int protection, int flags, int file, off_t offset);
  int munmap(void* address, std::size_t length);
  void* mremap(void* address, std::size_t old_length, std::size_t length, int flags, void* to);
  int mprotect(void* address, std::size_t length, int protection);
  int madvise(void* address, std::size_t length, int advice);
  // A block of libc's malloc, with unused bytes on either side, or 0. It is zero.
  std::uint64_t allocate(std::uint64_t bytes, std::uint64_t alignment);
  void release(Range range);
  // What MADV_WIPEONFORK and MADV_DONTFORK have asked for.
  void enter_child_of_fork();

  // Before each sequence. With `keeps_pages`, every write has to be told to `note_written`, and
  // only the access monitor keeps the target out of pages that are unmapped or protected.
  void reset(bool keeps_pages);
  void unmap_all();
  // The calls that follow are put down to this.
  void set_site(const CallSite& site) {
    requests_of_call_ = requests_of_call(site) + 1;
    site_ = site;
  }
  // MADV_FREE may keep a page's bytes or drop them. They are kept, unless this says otherwise.
  void drop_freed_pages() { drops_freed_pages_ = true; }
  // Mappings are aligned to a page and no more, unless this says otherwise and there is room.
  void align_mappings(std::uint64_t bytes) { alignment_ = bytes; }
  // For real threads, whose writes are not seen.
  void stop_keeping_pages() { keeps_pages_ = false; }
  void note_written(Range bytes) { cache_.note_written(bytes); }

  const Mappings& mappings() const { return mappings_; }
  const PageCache& cache() const { return cache_; }
  const Range& zone() const { return placement_.zone(); }
  bool is_heap() const { return zone().size() != 0; }
  // With the region's bytes.
  Holdings held() const;
  std::uint64_t resident_bytes() const {
    return mappings_.resident_bytes() + cache_.written_bytes();
  }
  std::uint64_t requests_of_call(const CallSite& site) const {
    return site.call == site_.call ? requests_of_call_ : 0;
  }
  // The end of the highest mapping that the zone has had.
  std::uint64_t highest_end() const { return highest_end_; }
  // Of the region and the target's own data: the pages that it has made unwritable.
  const RangeSet& sealed() const { return sealed_; }
  // Where outside the zone the target wants its heap, or 0: the start of the mapping that holds a
  // byte of a block, or else the first address that it has suggested.
  std::uint64_t wanted_address(std::uint64_t byte_of_a_block) const;
  // Whether the real kernel has refused anything, for want of room on this machine.
  bool is_starved() const { return is_starved_; }
  // It changes whenever the answer to "may this page be touched?" can.
  std::uint64_t version() const { return version_; }

 private:
  struct Source {
    int flags;
    int file;
    off_t offset;
  };

  bool admits(Request request, Holdings more);
  void* refuse(Request request, std::uint64_t bytes);
  bool follows_hint(const void* hint);
  std::uint64_t place(std::uint64_t length) const;
  bool occupy(Range pages, Mapping mapping, const Source& source);
  void* map_anywhere(void* hint, std::uint64_t size, Mapping mapping, const Source& source);
  void record(Range range, Mapping mapping);
  void forget(Range range);
  void make_real(Range pages);
  bool is_lent(Range pages) const;
  void note_protection_of_lent(Range pages, int protection);

  const Contract& contract_;
  const Region& region_;
  Quota& quota_;
  Mappings mappings_;
  Placement placement_;
  PageCache cache_;
  RangeSet sealed_;
  CallSite site_;
  std::uint64_t requests_of_call_ = 0;
  std::uint64_t alignment_ = 0;
  std::uint64_t highest_end_ = 0;
  std::uint64_t wanted_address_ = 0;
  std::uint64_t version_ = 1;
  bool keeps_pages_ = false;
  bool owes_hint_ = true;
  bool drops_freed_pages_ = false;
  bool is_starved_ = false;
};

}  // namespace heapwright
