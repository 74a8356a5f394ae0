#include "runtime/system/memory.hpp"

#include <fmt/core.h>

#include "allocator/align.hpp"
#include "runtime/guard/guard.hpp"
#include "runtime/guard/process_memory.hpp"
#include "support/architecture.hpp"

namespace heapwright {
namespace {

constexpr std::uint64_t kLargestFence = 8 * kGiB;
// A limited heap's mappings need room for their gaps, and for fragmentation.
constexpr std::uint64_t kSpaceForGaps = 256 * kMiB;
// Of a heap with no limit. The zone ends below what the kernel and the loader choose.
constexpr std::uint64_t kLongestBreak = 64 * kGiB;
constexpr std::uint64_t kBreaksInAddressSpace = 8;
constexpr std::uint64_t kEndOfZones = 0x5400'0000'0000;

std::uint64_t fence_for(const Contract& contract) {
  return align_down(std::min(kLargestFence, contract.heap_address / 16), page_size());
}

// A pool or a break may start up to a page late.
std::uint64_t region_capacity_for(const Contract& contract) {
  if (!contract.sees_memory() || contract.is_in_pieces()) return 0;
  const std::uint64_t bytes =
      contract.is_unlimited ? std::min(kLongestBreak, address_space_limit() / kBreaksInAddressSpace)
                            : contract.heap_limit.value;
  return align_up(bytes, kPageSize) + kPageSize;
}

Range zone_for(const Contract& contract, const Region& region) {
  if (!contract.is_in_pieces() && !(contract.supplier == Supplier::kSystem && contract.supply.maps))
    return {};
  const Range before = region.capacity();
  const std::uint64_t begin =
      align_up(before.end + (before.size() != 0 ? fence_for(contract) : 0), page_size());
  if (contract.is_unlimited) return {begin, std::max(kEndOfZones, begin + kLongestBreak)};
  return {begin, begin + 2 * align_up(contract.heap_limit, page_size()) + kSpaceForGaps};
}

}  // namespace

Memory::Memory(const Contract& contract)
    : contract_(contract),
      region_(contract, region_capacity_for(contract), fence_for(contract)),
      kernel_(contract, zone_for(contract, region_), region_, quota_) {
  // Its pages are mapped one by one, but a heap with a limit is to be sure of all of them.
  if (kernel_.is_heap() && !contract.is_unlimited)
    const Reservation trial(kernel_.zone().begin, kernel_.zone().end, 0);
  if (contract.has_side_heap()) side_heap_ = std::make_unique<SideHeap>();
  if (contract.sees_memory())
    fenced_ = {contract.heap_address - fence_for(contract),
               std::max(region_.capacity().end, kernel_.zone().end) + fence_for(contract)};
  reset();
}

void Memory::reset(bool keeps_pages) {
  quota_ = {};
  if (!contract_.is_unlimited) quota_.limit = {contract_.heap_limit, contract_.heap_limit};
  kernel_.reset(keeps_pages && can_keep_pages_);
  region_.reset();
  if (side_heap_) side_heap_->reset();
  peak_size_ = 0;
}

void Memory::rewind() {
  if (contract_.supply.has_break) region_.forget_contents();
  if (kernel_.is_heap()) kernel_.unmap_all();
  region_.rewind(contract_.has_pool() ? limit() : 0);
  peak_size_ = 0;
}

void Memory::set_limit(std::uint64_t bytes) {
  if (!contract_.sees_memory()) limit_further_mappings(bytes);
  const auto limit_from = [&](std::uint64_t held) {
    return contract_.is_unlimited ? held + std::min(bytes, ~held) : contract_.limit_for(bytes);
  };
  quota_.limit = {limit_from(kernel_.held().mapped), limit_from(kernel_.held().writable)};
}

bool Memory::admits_growth(std::uint64_t bytes) {
  if (bytes == 0) return true;
  const bool is_possible = static_cast<std::int64_t>(bytes) > 0;
  if (is_possible && !quota_.admits(Request::kSbrk, kernel_.held(), {bytes, bytes})) return false;
  if (is_possible && region_.capacity().holds(region_.used().end, bytes)) return true;
  quota_.note_refusal(Request::kSbrk, bytes);
  return false;
}

std::byte* Memory::grow(std::int64_t increment) {
  const auto bytes = static_cast<std::uint64_t>(increment);
  const Range old = region_.used();
  const bool shrinks = increment < 0 && contract_.supply.has_break && 0 - bytes <= old.size();
  if (!shrinks && !admits_growth(bytes)) return nullptr;
  note_peak();
  region_.move_break(old.end + bytes);
  return pointer_to<std::byte>(old.end);
}

bool Memory::holds(std::uint64_t address, std::uint64_t length) const {
  if (length > ~address) return false;
  const Range bytes{address, address + length};
  if (region_.holds(address, length))
    return kernel_.sealed().bytes() == 0 || kernel_.sealed().within(bytes).empty();
  return kernel_.is_heap() && length != 0 &&
         kernel_.mappings().first_without(PROT_WRITE, bytes) == bytes.end;
}

bool Memory::governs(std::uint64_t address) const {
  return fenced_.holds(address, 1) || kernel_.cache().has(address) ||
         kernel_.mappings().at(address) != nullptr;
}

// A heap with no limit may also have blocks in its own data, or pass requests on to libc. So may a
// class.
bool Memory::can_hold(std::uint64_t address, std::uint64_t length) const {
  if (holds(address, length)) return true;
  if (side_heap_) return side_heap_->block_with(address).holds(address, length);
  return ((contract_.is_unlimited || contract_.supply.simulates_new) && !governs(address) &&
          Range{kPageSize, architecture::kAddressSpace}.holds(address, length));
}

Access Memory::look_up(std::uint64_t address, std::uint64_t length, bool is_store) {
  const std::uint64_t page = address / kPageSize;
  const Range whole_page{page * kPageSize, (page + 1) * kPageSize};
  if (!governs(address)) {
    allowed_[is_store][index_of(page)] = tag_of(page);
    return Access::kAllowed;
  }
  if (length > ~address) return Access::kOutsideHeap;
  const Range bytes{address, address + length};
  Range covered{address, address};
  bool is_protected = false;
  kernel_.mappings().for_each_in(bytes, [&](Range part, const Mapping& mapping) {
    if (part.begin == covered.end) covered.end = part.end;
    is_protected |= is_store ? !mapping.is_writable() : mapping.protection == PROT_NONE;
  });
  if (covered.end != bytes.end) return Access::kOutsideHeap;
  if (is_protected) return Access::kProtected;
  if (is_store) note_written(bytes);
  if (kernel_.mappings().nearest(address).holds(whole_page.begin, kPageSize))
    allowed_[is_store][index_of(page)] = tag_of(page);
  return Access::kAllowed;
}

void Memory::note_written(Range bytes) {
  if (bytes.size() == 0 || !kernel_.cache().sees_writes() || !kernel_.cache().has(bytes.begin))
    return;
  kernel_.note_written(bytes);
}

std::optional<std::uint64_t> Memory::try_access(const std::function<void()>& access) const {
  if (contract_.has_pool() || contract_.has_memlib()) return access(), std::nullopt;
  if (guard::run(UINT32_MAX, std::cref(access)) ||
      guard::last_interruption().cause != guard::Cause::kSignal)
    return std::nullopt;
  return guard::last_interruption().address;
}

std::string Memory::place_of(std::uint64_t address) const {
  if (!fenced_.holds(address, 1)) return fmt::format("{:#x}", address);
  if (contract_.shape.gives_offsets) return fmt::format("offset {:#x}", address - heap().begin);
  if (address < heap().begin) return fmt::format("heap-{:#x}", heap().begin - address);
  return fmt::format("heap+{:#x}", address - heap().begin);
}

std::string Memory::place_of(std::uint64_t address, std::uint64_t size) const {
  if (size > ~address) return place_of(address) + " onwards";
  const bool relative = fenced_.holds(address, 1);
  if (relative && address < heap().begin)
    return place_of(address) + ".." + place_of(address + size);
  return fmt::format("{}..{:#x}", place_of(address),
                     address + size - (relative ? heap().begin : 0));
}

std::string Memory::extent_near(std::uint64_t address) const {
  const Mappings& mappings = kernel_.mappings();
  const bool is_mapping = kernel_.is_heap() && !mappings.all().empty() &&
                          (region_.size() == 0 || !region_.capacity().holds(address, 1));
  if (!is_mapping && contract_.is_in_pieces()) return "nothing is mapped";
  if (!is_mapping && region_.pieces().bytes() == 0)
    return "the heap is " + place_of(heap().begin, heap().size());
  Range piece = is_mapping ? mappings.nearest(address) : region_.pieces().nearest(address);
  const std::uint64_t end = mappings.first_without(PROT_WRITE, {piece.begin, UINT64_MAX});
  if (const Mapping* closed = mappings.at(end))
    return place_of(end, closed->end - end) + " is mapped without write access";
  if (is_mapping) piece.end = end;
  return "the nearest piece of the heap is " + place_of(piece.begin, piece.size());
}

}  // namespace heapwright
