#include "diagnosis/experiments/tracer.hpp"

#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <iterator>
#include <set>

#include "allocator/align.hpp"
#include "runtime/monitor/access_monitor.hpp"
#include "runtime/monitor/undefined.hpp"

namespace heapwright {

Tracer tracer;

namespace {

constexpr std::size_t kKeptValues = 100'000;
constexpr std::size_t kKeptStatements = 4000;
constexpr std::size_t kKeptAccesses = 200'000;
constexpr std::uint64_t kCheckerTimeoutFactor = 16;
constexpr std::uint64_t kLargestFlag = 3;
constexpr std::uint64_t kLargestLibcHeap = 256 * kMiB;

// Keeps the last `count` items, and the last of each site, since init runs only at the start.
template <typename Item>
void append_to_last(std::size_t count, std::vector<Item>& items, Item item) {
  if (items.size() >= 2 * count && items.size() == items.capacity()) {
    std::vector<Item> kept;
    std::set<SiteId> sites;
    for (auto old = items.rbegin(); old != items.rend(); ++old) {
      if (sites.insert(old->site).second || kept.size() < count) kept.push_back(std::move(*old));
    }
    items.assign(std::move_iterator(kept.rbegin()), std::move_iterator(kept.rend()));
  }
  items.push_back(std::move(item));
}

}  // namespace

void Tracer::attach(const SiteTable& table, const Memory& memory) {
  table_ = &table;
  sites_ = table.sites.data();
  memory_ = &memory;
  slots_.resize(table.sites.size());
  origins_.resize(table.sites.size());
  usage.resize(table.functions.size());
  guard::take_stacks_from([] { return tracer.stack(); });
  begin({});
}

void Tracer::detach() {
  *this = {};
  guard::take_stacks_from(nullptr);
}

void Tracer::begin(const Run& run) {
  run_ = run;
  repair_ = run.repair != nullptr ? *run.repair : Repair{};
  repaired_twin_ = repair_.is_in_macro ? std::optional(sites_[repair_.site].twin) : std::nullopt;
  reached.assign(table_->sites.size(), 0);
  depth_ = steps_ = longest_call_ = accesses_ = 0;
  assigned_slot_ = kNone;
  is_inserting_ = false;
}

// The stack ends in kNone, since a stack with one entry is taken for a bare address.
Stack Tracer::stack() const {
  Stack sites;
  for (std::size_t depth = depth_; depth > 0; --depth) sites.push_back(frames_[depth].site);
  sites.push_back(kNone);
  return sites;
}

inline void Tracer::visit(SiteId site, std::uint8_t how) {
  frames_[depth_].site = site;
  reached[site] |= how & reach_mask_;
  ++steps_;
}

inline bool Tracer::is_on_stack(std::uint64_t address) const {
  return address < stack_top_ && address > address_of(__builtin_frame_address(0));
}

bool Tracer::is_in_side_heap(std::uint64_t address, std::uint64_t size) const {
  return SideHeap::kZone.holds(address, size) && memory_->side_heap() != nullptr &&
         memory_->side_heap()->block_with(address).holds(address, size);
}

Sort Tracer::sort_of(std::uint64_t value) const {
  if ((memory_->fenced().holds(value, 0) && value != 0) || is_in_side_heap(value, 1))
    return kInHeap;
  if (environment->startup.is_static(value, 1)) return kInStatics;
  if (is_on_stack(value)) return kOnStack;
  return value <= kLargestFlag ? kFlag : kNumber;
}

void Tracer::enter(SiteId site, std::uint64_t address) {
  if (sites_ == nullptr) return;
  if (depth_ == 0) {
    constexpr std::uint64_t kFirstFrame = 2 * kKiB;
    call_start_ = steps_;
    stack_top_ = address_of(__builtin_frame_address(0)) + kFirstFrame;
    reach_mask_ = monitor.is_watching() ? UINT8_MAX : 0;
    // The target's own checker walks the whole heap.
    step_limit_ = reach_mask_ != 0 || run_.steps_of_a_call == UINT64_MAX
                      ? run_.steps_of_a_call
                      : kCheckerTimeoutFactor * run_.steps_of_a_call;
  }
  if (depth_ + 1 == kMaxDepth) guard::interrupt({guard::Cause::kSteps});
  frames_[++depth_].serial = ++serials_;
  visit(site);
  if (run_.notes_usage) usage[sites_[site].function].address = address;
}

void Tracer::leave() {
  if (depth_ > 0 && --depth_ == 0 && reach_mask_ != 0)
    longest_call_ = std::max(longest_call_, steps_ - call_start_);
}

std::uint64_t Tracer::statement(SiteId site) {
  if (sites_ == nullptr) return 0;
  visit(site);
  monitor.on_step(site);
  if (steps_ - call_start_ > step_limit_) guard::interrupt({guard::Cause::kSteps});
  if (run_.recording != nullptr) note_statement(site);
  return site == repair_.site && !is_inserting_ ? insert_statement() : 0;
}

inline std::uint64_t Tracer::keep(SiteId site, std::uint64_t value, std::uint64_t left,
                                  std::uint64_t right) {
  if (site == repair_.site || site == repair_.partner || sites_[site].twin == repaired_twin_)
      [[unlikely]]
    value = repaired(site, value, left, right);
  slots_[sites_[site].slot] = {frames_[depth_].serial, value};
  reached[site] |= (value == 0 ? kHadZero : kHadOther) & reach_mask_;
  if (run_.recording != nullptr && reach_mask_ != 0) [[unlikely]] {
    const Unguarded unguarded;
    append_to_last(kKeptValues, run_.recording->values, {site, value, left, right});
  }
  return value;
}

std::uint64_t Tracer::value(SiteId site, std::uint64_t value) {
  if (sites_ == nullptr) return value;
  visit(site);
  if (sites_[site].slot == assigned_slot_ && frames_[depth_].serial == assigned_serial_)
      [[unlikely]] {
    if (sites_[site].kind == SiteKind::kRead) return slots_[assigned_slot_].value;
    assigned_slot_ = kNone;
  }
  if (run_.notes_usage && sites_[site].kind == SiteKind::kParameter) note_parameter(site, value);
  if (run_.recording != nullptr && depth_ == 1 && value == 0 && sites_[site].is_pointer &&
      sites_[site].kind == SiteKind::kReturn) {
    const Unguarded unguarded;
    run_.recording->last_refusal = run_.recording->last_decision;
  }
  return keep(site, value, value, 0);
}

std::uint64_t Tracer::operation(SiteId site, std::uint64_t value, std::uint64_t left,
                                std::uint64_t right) {
  if (sites_ == nullptr) return value;
  value = keep(site, value, left, right);
  const bool compares = sites_[site].kind == SiteKind::kComparison;
  const bool borrows =
      sites_[site].op == Operator::kSubtract && as_signed(value, sites_[site].bits) < 0;
  visit(site, (compares ? value != 0 : borrows) ? kReachedAsTrue : kReached);
  if (sites_[site].array_bytes != 0 && value - left >= sites_[site].array_bytes)
    stop_at_traced_index(site);
  if (!compares || run_.recording == nullptr || reach_mask_ == 0) return value;
  const Unguarded unguarded;
  run_.recording->last_decision = stack();
  return value;
}

std::uint64_t Tracer::load(SiteId site, std::uint64_t address, std::uint64_t size) {
  const bool is_shared = sites_ != nullptr && !is_on_stack(address);
  if (sites_ != nullptr) visit(site);
  if (is_shared) monitor.on_load(address, size, site);
  if (is_shared && repair_.edit == Edit::kPatch && accesses_ == repair_.operands[0].constant &&
      reach_mask_ != 0)
    store(site, address, size, repair_.operands[1].constant);
  std::uint64_t value = 0;
  if (size == sizeof value) {
    std::memcpy(&value, pointer_to(address), sizeof value);
  } else {
    std::memcpy(&value, pointer_to(address), size);
  }
  if (is_shared) note_access(address, size, value, true);
  if (run_.recording != nullptr) origins_[site] = {address, static_cast<std::uint8_t>(size)};
  return sites_ != nullptr ? keep(site, value, value, 0) : value;
}

void Tracer::store(SiteId site, std::uint64_t address, std::uint64_t size, std::uint64_t value) {
  if (sites_ != nullptr) {
    visit(site);
    const bool is_skipped = site == repair_.site && repair_.edit == Edit::kSkip;
    if (is_skipped && (!repair_.skips_only_null() || address + kPageSize < 2 * kPageSize)) return;
    if (sites_[site].kind == SiteKind::kStore && !is_skipped) value = keep(site, value, value, 0);
    if (!is_on_stack(address)) {
      monitor.on_store(address, size, site);
      admit_write(address, size);
      note_access(address, size, value, false);
    }
  }
  std::memcpy(pointer_to(address), &value, size);
}

void Tracer::bulk(SiteId site, std::uint64_t to, std::uint64_t from, std::uint64_t size,
                  bool is_set) {
  constexpr std::uint64_t kBytesOfAStep = 64;
  if (sites_ != nullptr) {
    visit(site);
    if (site == repair_.site && repair_.edit == Edit::kSkip) return;
    const bool may_overlap = sites_[site].kind == SiteKind::kMove || site == repair_.site;
    if (is_set) {
      monitor.on_set(to, size, site);
    } else {
      (monitor.*(may_overlap ? &AccessMonitor::on_move : &AccessMonitor::on_copy))(to, from, size,
                                                                                   site);
    }
    if (size != 0 && !(is_on_stack(to) && is_on_stack(to + size - 1))) {
      admit_write(to, size);
      note_access(to, size, 0, false);
    }
    // What is not done must not be charged: a repair can make a size absurd.
    if (steps_ - call_start_ + size / kBytesOfAStep > step_limit_)
      guard::interrupt({guard::Cause::kSteps});
    steps_ += size / kBytesOfAStep;
  }
  if (is_set) {
    std::memset(pointer_to(to), static_cast<int>(from), size);
  } else {
    std::memmove(pointer_to(to), pointer_to(from), size);
  }
}

std::uint64_t Tracer::call(SiteId site, std::uint64_t callee, std::uint64_t nothing) {
  if (sites_ == nullptr) return callee;
  visit(site);
  if (site == repair_.other && repair_.edit == Edit::kHoist) return nothing;
  if (site != repair_.site) return callee;
  return repair_.edit == Edit::kSkip ? nothing : usage[repair_.function].address;
}

// A repair can send a write anywhere, and the harness lives in the same process.
void Tracer::admit_write(std::uint64_t address, std::uint64_t size) {
  ++writes_;
  if (run_.notes_usage) {
    for (std::size_t depth = depth_; depth > 0; --depth)
      usage[sites_[frames_[depth].site].function].writes = true;
  }
  if (environment->startup.is_static(address, size) || is_in_side_heap(address, size) ||
      (memory_->fenced().holds(address, size) && reach_mask_ != 0))
    return;
  // The adapter that we wrote keeps its notes and marks in the harness's memory.
  if (depth_ > 0 && table_->function_of(frames_[depth_].site).is_generated) return;
  // Such a target's blocks from libc lie among the harness's, but a repair only runs in a child.
  if (uses_libc_heap && size <= kPageSize && address_of(sbrk(0)) - address < kLargestLibcHeap)
    return;
  const std::uint64_t page = address / kPageSize;
  const bool is_known = std::ranges::count(other_pages_, page) != 0;
  if (run_.repair != nullptr && !(is_known && size <= sizeof address))
    guard::interrupt({guard::Cause::kBadWrite, 0, address, size});
  const Unguarded unguarded;
  if (!is_known) other_pages_.push_back(page);
}

void Tracer::note_access(std::uint64_t address, std::uint64_t size, std::uint64_t value,
                         bool is_load) {
  if (reach_mask_ == 0) return;
  ++accesses_;
  if (run_.recording == nullptr || run_.recording->accesses.size() == kKeptAccesses) return;
  const Unguarded unguarded;
  run_.recording->accesses.push_back(
      {address, size, value, is_load, sort_of(address), frames_[depth_].site});
}

void Tracer::note_statement(SiteId site) {
  if (reach_mask_ == 0) return;
  const Unguarded unguarded;
  Recording::Statement statement{site, accesses_, {}};
  const TracedFunction& function = table_->function_of(site);
  for (SiteId slot = function.first_site; slot < function.end_site; ++slot) {
    const auto [serial, value] = slots_[slot];
    if (serial != frames_[depth_].serial || sites_[slot].kind == SiteKind::kComparison) continue;
    Origin origin = sites_[slot].kind == SiteKind::kLoad ? origins_[slot] : Origin{};
    if (origin.bytes != 0 && peek(origin.address, origin.bytes) != value) origin = {};
    statement.at_hand.push_back({slot, value, sort_of(value), origin.bytes, origin.address});
  }
  append_to_last(kKeptStatements, run_.recording->statements, std::move(statement));
}

void Tracer::note_parameter(SiteId site, std::uint64_t value) {
  Usage& function = usage[sites_[site].function];
  const std::size_t index = site - table_->function_of(site).first_site - 1;
  if (index >= function.parameters.size()) return;
  Usage::Parameter& parameter = function.parameters[index];
  parameter.varies = parameter.varies || (parameter.sorts != 0 && parameter.value != value);
  parameter.sorts |= sort_of(value);
  parameter.value = value;
}

// The hooks that heapwright-instrument makes a target call.
extern "C" {

using Word = std::uint64_t;

void heapwright_trace_enter(SiteId site, Word address) { tracer.enter(site, address); }
void heapwright_trace_leave(SiteId /*site*/) { tracer.leave(); }
Word heapwright_trace_statement(SiteId site) { return tracer.statement(site); }
Word heapwright_trace_value(SiteId site, Word value) { return tracer.value(site, value); }
Word heapwright_trace_operation(SiteId site, Word value, Word left, Word right) {
  return tracer.operation(site, value, left, right);
}
Word heapwright_trace_load(SiteId site, Word address, Word size) {
  return tracer.load(site, address, size);
}
void heapwright_trace_store(SiteId site, Word address, Word size, Word value) {
  tracer.store(site, address, size, value);
}
Word heapwright_trace_bulk(SiteId site, Word to, Word from, Word size, Word is_set) {
  tracer.bulk(site, to, from, size, is_set != 0);
  return to;
}
Word heapwright_trace_call(SiteId site, Word callee, Word nothing) {
  return tracer.call(site, callee, nothing);
}
}

}  // namespace heapwright
