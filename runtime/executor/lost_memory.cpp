#include "runtime/executor/lost_memory.hpp"

#include <algorithm>

#include "allocator/align.hpp"
#include "runtime/guard/interruptions.hpp"

namespace heapwright {
namespace {

constexpr std::uint64_t kStep = 8;
constexpr std::uint64_t kSmallestBlocks = 3;
constexpr std::size_t kMostBlocks = 50'000;
constexpr std::uint64_t kMostMarkedBytes = 64 * kMiB;
constexpr std::uint64_t kSlackProbes = 6;

}  // namespace

void Audit::Marks::set(std::uint64_t offset, std::uint64_t size) {
  if (offset >= kMostMarkedBytes) return;
  const std::uint64_t end = align_up(std::min(offset + size, kMostMarkedBytes), kUnit) / kUnit;
  if (end > flags_.size()) flags_.resize(end);
  std::fill(flags_.begin() + static_cast<std::ptrdiff_t>(offset / kUnit),
            flags_.begin() + static_cast<std::ptrdiff_t>(end), true);
}

std::uint64_t Audit::Marks::longest_run(bool marked, std::uint64_t begin, std::uint64_t end) const {
  std::uint64_t longest = 0;
  std::uint64_t run = 0;
  for (std::uint64_t offset = align_up(begin, kUnit);
       offset + kUnit <= std::min(end, begin + kPageSize); offset += kUnit) {
    run = at(offset) == marked ? run + kUnit : 0;
    longest = std::max(longest, run);
  }
  return longest;
}

void Audit::note(const Call& call) {
  const Range heap = client_.memory().heap();
  const std::uint64_t address = client_.now().last_address;
  breaks_.insert(heap.end);
  if (!requests_memory(call) || !heap.holds(address, requested_bytes(call))) return;
  sizes_.insert(requested_bytes(call));
  ever_given_.set(address - heap.begin, requested_bytes(call));
}

void Audit::on_access(AccessKind kind, std::uint64_t address, std::uint64_t size, std::uint64_t pc,
                      std::size_t call) {
  if (outer_ != nullptr) outer_->on_access(kind, address, size, pc, call);
  touched_.set(address - origin_, size);
  if (kind >= AccessKind::kStore) written_.set(address - origin_, size);
}

bool Audit::take(std::uint64_t size) {
  if (client_.model().blocks().size() == kMostBlocks) throw GivenUp{};
  client_.perform({Op::kMalloc, 0, size});
  const std::uint64_t address = client_.now().last_address;
  if (address != 0) ever_given_.set(address - origin_, size);
  return address != 0;
}

// The sizes that were in use come too, since an allocator may keep blocks for just one size.
void Audit::drain() {
  const Contract& contract = client_.contract();
  std::set<std::uint64_t> sizes = sizes_;
  sizes.insert({1, std::min(contract.max_request.value, kHugeSize - 1)});
  for (std::uint64_t size = kStep; size < client_.memory().heap().size();
       size += std::max(kStep, align_down(size / 4, kStep)))
    sizes.insert(size);
  std::uint64_t previous = 0;
  smallest_stride_ = UINT64_MAX;
  for (std::uint64_t count = 0; count < kSmallestBlocks && take(1); ++count) {
    const std::uint64_t address = client_.now().last_address;
    smallest_stride_ =
        std::min(smallest_stride_, std::max(address, previous) - std::min(address, previous));
    previous = address;
  }
  for (auto size = sizes.rbegin(); size != sizes.rend(); ++size) {
    if (*size == 0 || *size > std::min(contract.max_request.value, client_.memory().heap().size()))
      continue;
    while (take(*size)) {
    }
  }
}

// Those between two blocks that are wider than the usual one by a smallest block.
std::vector<Range> Audit::wide_gaps() const {
  std::vector<Range> gaps;
  std::uint64_t overhead = UINT64_MAX;
  std::uint64_t stride = smallest_stride_;
  const LiveBlock* previous = nullptr;
  for (const auto& [address, block] : client_.model().blocks()) {
    if (previous != nullptr) {
      gaps.push_back({previous->address + previous->extent, address});
      overhead = std::min(overhead, gaps.back().size());
      stride = std::min(stride, address - previous->address);
    }
    previous = &block;
  }
  std::erase_if(gaps, [&](const Range& gap) { return gap.size() < overhead + stride; });
  return gaps;
}

// A block may be larger than what it was asked for as. Then a larger request gets it too.
void Audit::take_slack_before(const Range& gap) {
  const LiveBlock* block = client_.model().overlapping(gap.begin - 1, 1);
  if (block == nullptr) return;
  const std::uint64_t least = block->size;
  const std::uint64_t most =
      std::min(align_down(gap.end - block->address, kStep), client_.contract().max_request.value);
  // What a free looks at says nothing of what can be had.
  AccessObserver* const self = monitor.observe(outer_);
  client_.release(*block);
  monitor.observe(self);
  for (std::uint64_t probe = 0, size = most; size > least; ++probe) {
    if (take(size)) return;
    size -= std::min(size, probe < kSlackProbes ? kStep : std::max(kStep, (size - least) / 2));
  }
  take(least);
}

// Each piece that a heap grows by may begin and end in padding, which nobody ever had.
bool Audit::is_lost(const Range& gap) const {
  const std::uint64_t begin = gap.begin - origin_;
  const std::uint64_t end = gap.end - origin_;
  const auto next_break = breaks_.lower_bound(gap.begin);
  const bool is_seam = next_break != breaks_.end() && *next_break <= gap.end;
  return client_.memory().heap().holds(gap.begin, gap.size()) &&
         client_.memory().holds(gap.begin, gap.size()) && end <= kMostMarkedBytes &&
         touched_.longest_run(false, begin, end) >= kStep &&
         (!is_seam || ever_given_.longest_run(true, begin, end) >= kStep);
}

Loss Audit::run() {
  // Puts back what the drain has changed, also where the target does not live through it.
  struct Draining {
    Quota& quota;
    AccessObserver* outer;
    Holdings limit;
    ~Draining() {
      monitor.observe(outer);
      quota.limit = limit;
      quota.forget_refusal();
    }
  };
  origin_ = client_.memory().heap().begin;
  touched_ = written_ = {};
  outer_ = monitor.observe(this);
  const Draining draining{client_.memory().quota(), outer_, client_.memory().quota().limit};
  client_.memory().forbid_growth();
  drain();
  for (const Range& gap : wide_gaps()) take_slack_before(gap);

  Loss loss;
  for (Range gap : wide_gaps()) {
    if (!is_lost(gap)) continue;
    ++loss.ranges;
    loss.bytes += gap.size();
    // The tags of its neighbours are no part of it.
    const auto is_own = [&](std::uint64_t address) { return !written_.at(address - origin_); };
    gap.begin = align_up(gap.begin, kStep / 2);
    while (gap.size() > kStep && !is_own(gap.begin)) gap.begin += kStep / 2;
    while (gap.size() > kStep && !is_own(gap.end - 1)) gap.end -= kStep / 2;
    loss.last = gap;
  }
  if (const ShadowModel::Blocks& blocks = client_.model().blocks(); !blocks.empty())
    loss.reach = {blocks.begin()->first, blocks.rbegin()->first + blocks.rbegin()->second.extent};
  monitor.observe(outer_);
  client_.release_all();
  return loss;
}

}  // namespace heapwright
