#include "checker/model/oracle.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "support/text.hpp"

namespace heapwright {
namespace {

std::string changed_byte(const LiveBlock& block, std::uint64_t offset, std::uint8_t expected) {
  return fmt::format("p{}[{}] is {:#04x}, and should be {:#04x}", block.slot, offset,
                     static_cast<unsigned>(block.bytes()[offset]), expected);
}

// Damage is put down to what the harness did differently with this block, if anything.
Kind kind_of_damage(const LiveBlock& block, std::uint64_t address, Kind otherwise) {
  if (block.survived_failed_realloc) return Kind::kFailedRealloc;
  const bool in_slack = block.extent > block.size &&
                        address >= block.address + std::max<std::uint64_t>(block.size, 1);
  return in_slack ? Kind::kUsableSize : otherwise;
}

std::string why_it_is_owned(Kind kind) {
  if (kind == Kind::kFailedRealloc) return " (its realloc had failed, so it was still live)";
  return kind == Kind::kUsableSize ? " (within the usable size that was reported for it)" : "";
}

}  // namespace

std::string Oracle::text_of(const Call& call, const LiveBlock& block) const {
  const BlockRequest old{resized_bytes_, block.request.alignment};
  return heap_.contract().text_of(call, old);
}

std::string Oracle::place_of(const LiveBlock& block) const {
  return heap_.place_of(block.address, block.extent);
}

// Where the harness does not see the allocator's memory, only trying tells whether a block is
// there.
template <typename Touch>
void Oracle::touch(const LiveBlock& block, const Call* origin, Touch body) const {
  const std::optional<std::uint64_t> fault = heap_.try_access(std::ref(body));
  if (!fault) return;
  const std::uint64_t address = *fault;
  const std::string detail =
      fmt::format("{:#x} in {} cannot be accessed", address, place_of(block));
  if (origin == nullptr) {
    throw Failure{kind_of_damage(block, address, Kind::kCorruption),
                  fmt::format("block {} was unmapped while it was live", block.slot), detail};
  }
  throw Failure{kind_of_damage(block, address,
                               block.size >= kHugeSize ? Kind::kImpossibleSize : Kind::kTooShort),
                fmt::format("{} left a block that is not all there", text_of(*origin, block)),
                detail};
}

std::optional<std::uint64_t> Oracle::find_change(const LiveBlock& block, const Fill& fill,
                                                 std::uint64_t limit, const Call* origin) const {
  std::optional<std::uint64_t> offset;
  touch(block, origin, [&] { offset = fill.find_change(block.bytes(), limit); });
  return offset;
}

void Oracle::check_placement(const Call& call, const LiveBlock& block) const {
  // For size 0, any pointer will do as long as it is unique.
  if (block.size != 0) {
    check_in_heap(call, block);
    check_alignment(call, block);
  }
  check_disjoint(call, block);
}

void Oracle::check_in_heap(const Call& call, const LiveBlock& block) const {
  const bool anywhere = !heap_.contract().sees_memory();
  if (heap_.can_hold(block.address, block.size)) return;

  const std::string returned = text_of(call, block) + " returned";
  const bool overflows = edge_of(call, heap_.contract().size_max()) == Edge::kOverflow;
  if (block.size >= kHugeSize) {
    throw Failure{Kind::kImpossibleSize,
                  returned + (overflows ? " a block, although the product overflows"
                                        : " a block that cannot be that large"),
                  anywhere ? fmt::format("got {:#x}; the answer has to be NULL", block.address)
                           : fmt::format("got {} in a heap of {}", heap_.place_of(block.address),
                                         bytes_text(heap_.size()))};
  }
  const std::string detail =
      anywhere ? "got " + place_of(block)
               : fmt::format("got {}, but {}", place_of(block), heap_.extent_near(block.address));
  if (heap_.can_hold(block.address, 1)) {
    throw Failure{Kind::kTooShort, returned + " a block that runs past the end of the heap",
                  detail};
  }
  throw Failure{Kind::kOutsideHeap, returned + " an address outside the heap", detail};
}

void Oracle::check_alignment(const Call& call, const LiveBlock& block) const {
  const bool is_kept =
      role_of(call) == Role::kResizes && heap_.contract().shape.realloc_keeps_alignment;
  const std::uint64_t alignment =
      is_kept ? block.request.alignment : heap_.contract().alignment_for(call, block.size);
  if (block.address % alignment == 0 || !checks_alignment_) return;
  throw Failure{Kind::kMisaligned,
                fmt::format("{} returned a block that is not aligned to {} bytes",
                            text_of(call, block), alignment),
                fmt::format("{} is {} past a multiple of {}", heap_.place_of(block.address),
                            block.address % alignment, alignment)};
}

void Oracle::check_disjoint(const Call& call, const LiveBlock& block) const {
  const LiveBlock* other = model_.overlapping(block.address, block.size);
  if (other == nullptr) return;
  const std::uint64_t first_shared = std::max(block.address, other->address);
  const bool inside =
      Range{other->address, other->address + other->extent}.holds(block.address, block.size);
  const bool encloses =
      Range{block.address, block.address + block.size}.holds(other->address, other->extent);
  const char* relation = block.address == other->address ? "has the address of"
                         : inside                        ? "lies inside"
                         : encloses                      ? "encloses"
                                                         : "overlaps";
  const Kind kind = kind_of_damage(*other, first_shared, Kind::kOverlap);
  throw Failure{
      kind,
      fmt::format("{} returned memory that block {} still owns{}", text_of(call, block),
                  other->slot, why_it_is_owned(kind)),
      fmt::format("{} {} p{}, {}", place_of(block), relation, other->slot, place_of(*other)),
      first_shared};
}

void Oracle::check_usable_size(const Call& call, const LiveBlock& block,
                               std::uint64_t usable) const {
  const auto failure = [&](Kind kind, std::string_view what, std::string_view why) {
    return Failure{kind, fmt::format("{} returned a block {}", text_of(call, block), what),
                   fmt::format("usable_size(p{}) is {}{}", block.slot, size_text(usable), why)};
  };
  if (usable < block.size) {
    throw failure(block.size >= kHugeSize ? Kind::kImpossibleSize : Kind::kTooShort,
                  "that is shorter than asked", "");
  }
  if (usable == block.size) return;
  if (!heap_.can_hold(block.address, usable)) {
    throw failure(Kind::kUsableSize, "whose usable size is overstated",
                  ", which passes the end of the heap");
  }
  if (const LiveBlock* other = model_.overlapping(block.address, usable)) {
    if (other->survived_failed_realloc)
      check_disjoint(call, {block.address, usable, usable, block.slot});
    throw failure(Kind::kUsableSize, "whose usable size is overstated",
                  fmt::format(", which reaches into p{}", other->slot));
  }
}

void Oracle::check_zeroed(const Call& call, const LiveBlock& block, std::uint64_t from) const {
  if (from >= block.size) return;
  std::optional<std::uint64_t> offset;
  touch(block, &call, [&] { offset = find_non_zero(block.bytes() + from, block.size - from); });
  if (!offset) return;
  throw Failure{Kind::kNotZero,
                text_of(call, block) + (role_of(call) == Role::kResizes
                                            ? " added memory that is not all zero"
                                            : " returned memory that is not all zero"),
                changed_byte(block, from + *offset, 0), block.address + from + *offset};
}

void Oracle::check_moved_bytes(const Call& call, const LiveBlock& old_block,
                               const LiveBlock& block) const {
  const std::uint64_t kept = std::min(old_block.size, block.size);
  const auto offset = find_change(block, old_block.fill, kept, &call);
  if (!offset) return;
  throw Failure{
      Kind::kReallocData,
      fmt::format("{} did not keep the block's first {}", text_of(call, block),
                  counted(kept, "byte")),
      fmt::format("{}; the block {}", changed_byte(block, *offset, old_block.fill.byte_at(*offset)),
                  block.address == old_block.address
                      ? "stayed at " + heap_.place_of(block.address)
                      : fmt::format("moved from {} to {}", heap_.place_of(old_block.address),
                                    heap_.place_of(block.address))),
      block.address + *offset};
}

void Oracle::check_kept_after_failure(const Call& call, const LiveBlock& block) const {
  const auto offset = find_change(block, block.fill, block.size, &call);
  if (!offset) return;
  throw Failure{Kind::kFailedRealloc, text_of(call, block) + " failed, and harmed the old block",
                "returned NULL, but " + changed_byte(block, *offset, block.fill.byte_at(*offset)),
                block.address + *offset};
}

void Oracle::fill(const Call& call, LiveBlock& block, std::uint64_t serial, bool whole) const {
  block.fill = Fill(serial, heap_.contract().shape.gives_offsets ? 0 : block.extent, whole);
  touch(block, &call, [&] { block.fill.write(block.bytes()); });
  note_filled(block);
}

void Oracle::fill_before(const Call& call, LiveBlock& block, std::uint64_t kept) {
  resized_bytes_ = block.size;
  if (kept >= block.extent) return;
  touch(block, &call, [&] { block.fill.write_before(block.bytes(), kept); });
  note_filled(block);
}

void Oracle::note_filled(const LiveBlock& block) const {
  block.fill.for_each_window([&](std::uint64_t begin, std::uint64_t end) {
    heap_.note_written({block.address + begin, block.address + end});
  });
}

void Oracle::check_unchanged(const LiveBlock& block) const {
  const auto offset = find_change(block, block.fill, block.extent, nullptr);
  if (!offset) return;
  const Kind kind = kind_of_damage(block, block.address + *offset, Kind::kCorruption);
  throw Failure{kind,
                fmt::format("block {} was overwritten while it was live{}", block.slot,
                            why_it_is_owned(kind)),
                "by now " + changed_byte(block, *offset, block.fill.byte_at(*offset)),
                block.address + *offset};
}

void Oracle::reject_write(std::string_view subject, const SuspectWrite& write) const {
  const LiveBlock& block = *model_.overlapping(write.address, 1);
  const Kind kind = kind_of_damage(block, write.address, Kind::kCorruption);
  throw Failure{kind,
                fmt::format("{} wrote into block {}, which is live{}", subject, block.slot,
                            why_it_is_owned(kind)),
                fmt::format("{}; p{} is {}",
                            changed_byte(block, write.address - block.address,
                                         static_cast<std::uint8_t>(write.old_bytes[0])),
                            block.slot, place_of(block)),
                write.address, Stack{write.pc}};
}

}  // namespace heapwright
