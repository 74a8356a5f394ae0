// The memory of the one simulated system: a region, mappings, and a quota for both.
#pragma once

#include <memory>

#include "checker/model/heap_view.hpp"
#include "runtime/system/kernel.hpp"
#include "runtime/system/side_heap.hpp"

namespace heapwright {

enum class Access : std::uint8_t { kAllowed, kOutsideHeap, kProtected };

class Memory final : public HeapView {
 public:
  // The contract has to outlive it. Throws std::system_error if the address space is not to be had.
  explicit Memory(const Contract& contract);
  Memory(const Memory&) = delete;
  Memory& operator=(const Memory&) = delete;

  // Before each sequence: forgets contents, limit and refusals. See RunOptions::keeps_pages.
  void reset(bool keeps_pages = false);
  // Before each init: an empty heap, or a whole pool.
  void rewind();
  // As a `limit` line.
  void set_limit(std::uint64_t bytes);
  void forbid_growth() { quota_.limit = kernel_.held(); }

  // Whether the break may move up by this much. A refusal is noted.
  bool admits_growth(std::uint64_t bytes);
  // As sbrk, but null if refused.
  std::byte* grow(std::int64_t increment);

  Region& region() { return region_; }
  Kernel& kernel() { return kernel_; }
  const Kernel& kernel() const { return kernel_; }
  // Null if the contract has none.
  SideHeap* side_heap() const { return side_heap_.get(); }
  Quota& quota() { return quota_; }
  const Quota& quota() const { return quota_; }

  // From the heap's first byte to its last, gaps included. Mappings beside a break are not in it.
  Range heap() const {
    return contract_.is_in_pieces() ? Range{kernel_.zone().begin, kernel_.highest_end()}
                                    : region_.used();
  }
  // Whether all of this is writable memory that the target has been given.
  bool holds(std::uint64_t address, std::uint64_t length) const;
  // Whether the address can only be used if the region or a mapping has it.
  bool governs(std::uint64_t address) const;
  // The most that `size` has been since the last init.
  std::uint64_t peak_size() const { return std::max(peak_size_, size()); }
  // Before anything is given back.
  void note_peak() { peak_size_ = peak_size(); }
  // The addresses that are kept for the heap, so that an access to the rest of them is a stray one.
  const Range& fenced() const { return fenced_; }
  // Those at which an access can matter.
  Range watched() const {
    return contract_.is_unlimited || contract_.supply.trusts_hints ? Range{0, UINT64_MAX} : fenced_;
  }

  // For the access monitor. Like a processor, it remembers its answers for a few pages.
  template <bool kIsStore>
  Access check(std::uint64_t address, std::uint64_t length) {
    const std::uint64_t page = address / kPageSize;
    if (region_.holds(address, length) || (allowed_[kIsStore][index_of(page)] == tag_of(page) &&
                                           length <= kPageSize - address % kPageSize))
      return Access::kAllowed;
    return look_up(address, length, kIsStore);
  }

  const Contract& contract() const override { return contract_; }
  bool can_hold(std::uint64_t address, std::uint64_t length) const override;
  std::uint64_t size() const override { return kernel_.held().mapped; }
  std::uint64_t limit() const override { return quota_.limit.mapped; }
  bool machine_has(std::uint64_t bytes) const override { return can_reserve(bytes); }
  std::string place_of(std::uint64_t address) const override;
  std::string place_of(std::uint64_t address, std::uint64_t size) const override;
  std::string extent_near(std::uint64_t address) const override;
  std::optional<std::uint64_t> try_access(const std::function<void()>& access) const override;
  void note_written(Range bytes) override;

 private:
  static constexpr std::size_t kRememberedPages = 512;
  static constexpr unsigned kBitsOfAPageNumber = 36;

  // Allocators put their pages a power of two apart.
  static std::size_t index_of(std::uint64_t page) { return (page ^ page >> 7) % kRememberedPages; }
  std::uint64_t tag_of(std::uint64_t page) const {
    return page ^ (kernel_.version() << kBitsOfAPageNumber);
  }
  Access look_up(std::uint64_t address, std::uint64_t length, bool is_store);

  const Contract& contract_;
  Quota quota_;
  Region region_;
  Kernel kernel_;
  std::unique_ptr<SideHeap> side_heap_;
  Range fenced_;
  std::uint64_t peak_size_ = 0;
  // Kept pages count against `ulimit -v`, like any others.
  bool can_keep_pages_ = address_space_limit() == UINT64_MAX;
  // For loads and for stores. A page that allows stores has been noted as written.
  std::array<std::array<std::uint64_t, kRememberedPages>, 2> allowed_{};
};

}  // namespace heapwright
