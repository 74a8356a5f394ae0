// The memory calls of Linux as a library under test meets them: as unkind as their manual allows.
#pragma once

#include <sys/types.h>

#include <optional>

#include "runtime/system/mappings.hpp"
#include "runtime/system/placement.hpp"

namespace heapwright {

// The calls return and set errno as their namesakes do. One thread at a time may use it.
class Kernel {
 public:
  struct Refusal {
    const char* function = "";
    std::uint64_t bytes = 0;
    bool is_planted = false;  // by the sequence, and not for want of memory on this machine
  };

  void* mmap(void* hint, std::size_t length, int protection, int flags, int file, off_t offset);
  int munmap(void* address, std::size_t length);
  void* mremap(void* address, std::size_t old_length, std::size_t length, int flags, void* to);
  int mprotect(void* address, std::size_t length, int protection);
  int madvise(void* address, std::size_t length, int advice);
  void* sbrk(std::intptr_t increment);

  // Unmaps everything, and forgets limits and refusals.
  void reset();
  // The calls that follow are put down to this.
  void set_site(const CallSite& site) {
    requests_of_call_ = requests_of_call(site) + 1;
    site_ = site;
  }
  bool has_been_asked() const { return requests_of_call_ > 0; }
  std::uint64_t requests_of_call(const CallSite& site) const {
    return site.call == site_.call ? requests_of_call_ : 0;
  }
  // Counts mmap, mremap, mprotect, madvise and a growing sbrk, from 1.
  void refuse_request(std::uint64_t number) { requests_until_refusal_ = number; }
  // Meanwhile nothing is refused on purpose, or counted towards that.
  void be_lenient(bool is_lenient) { is_lenient_ = is_lenient; }
  // Neither the mapped nor the usable memory may grow by more than this.
  void limit_growth(std::uint64_t bytes);
  // MADV_FREE may keep a page's bytes or drop them. They are kept, unless this says otherwise.
  void drop_freed_pages(bool drops) { drops_freed_pages_ = drops; }
  std::optional<Refusal> take_refusal() { return std::exchange(refusal_, std::nullopt); }

  const Mappings& mappings() const { return mappings_; }
  // Whether an address can only be usable if `mappings` says so.
  static bool governs(std::uint64_t address) { return kGoverned.holds(address, 1); }
  std::uint64_t program_break() const { return break_; }

 private:
  static constexpr Range kBreakZone{0x3000'0000'0000, Placement::kZone.begin};
  static constexpr Range kGoverned{kBreakZone.begin, Placement::kZone.end};

  bool admits(const char* function, std::uint64_t mapped, std::uint64_t accessible);
  void* refuse(const char* function, std::uint64_t bytes);
  bool follows_hint(const void* hint);
  std::uint64_t place(std::uint64_t length) const;
  void note_mapped(void* address, std::uint64_t length, Mapping mapping);
  void note_unmapped(Range range);

  Mappings mappings_;
  Placement placement_;
  CallSite site_;
  std::uint64_t break_ = kBreakZone.begin;
  std::uint64_t requests_until_refusal_ = 0;
  std::uint64_t most_mapped_ = UINT64_MAX;
  std::uint64_t most_accessible_ = UINT64_MAX;
  std::optional<Refusal> refusal_;
  std::uint64_t requests_of_call_ = 0;
  bool is_lenient_ = false;
  bool owes_hint_ = true;
  bool drops_freed_pages_ = false;
};

}  // namespace heapwright
