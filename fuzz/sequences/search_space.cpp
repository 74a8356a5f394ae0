#include "fuzz/sequences/search_space.hpp"

#include <algorithm>

#include "checker/contract/lifetimes.hpp"
#include "traces/sequence.hpp"

namespace heapwright {
namespace {

constexpr std::uint64_t kLargestOrdinarySize = 24 * kMiB;
// Bytes that the calls of one sequence may have to clear or copy.
constexpr std::uint64_t kBulkBudget = 32 * kMiB;
constexpr std::uint64_t kBulkBudgetOfRepeat = 128 * kKiB;
constexpr std::size_t kMaxRepeatedCalls = 48;
// No machine grants a process more than this.
constexpr std::uint64_t kAddressSpace = std::uint64_t{1} << 47;

// Follows a sequence to tell what its calls will cost.
class Budget {
 public:
  Budget(const Contract& contract, std::size_t slots) : contract_(contract), sizes_(slots) {}

  bool admit(const Call& call) {
    if (call.op == Op::kLimit && contract_.grows())
      limit_ = std::min(call.size, contract_.heap_limit.value);
    if (call.op == Op::kRepeat || call.op == Op::kThreads) {
      const bool affordable =
          !has_run_long_ && calls_ <= kMaxRepeatedCalls && bulk_ <= kBulkBudgetOfRepeat;
      has_run_long_ = true;
      return affordable;
    }
    ++calls_;
    if (!requests_memory(call)) return true;
    const std::uint64_t bytes = requested_bytes(call);
    if (bytes > limit_) return true;
    // An allocator with no limit may grant terabytes, and then spends seconds on its page maps.
    if (contract_.is_unlimited && std::max(bytes, requested_alignment(call)) > 8 * kGiB &&
        requested_alignment(call) < kAddressSpace) {
      return false;
    }
    const std::uint64_t cost = call.op == Op::kCalloc || is_zeroing_resize(call.op) ? bytes
                               : role_of(call) == Role::kResizes
                                   ? std::min(bytes, sizes_[call.slot])
                                   : 0;
    if (bulk_ + cost > kBulkBudget) return false;
    bulk_ += cost;
    sizes_[call.slot] = std::max(bytes, role_of(call) == Role::kResizes ? sizes_[call.slot] : 0);
    return true;
  }

 private:
  const Contract& contract_;
  std::vector<std::uint64_t> sizes_;
  std::uint64_t limit_ = contract_.is_unlimited ? kAddressSpace : contract_.heap_limit;
  std::uint64_t bulk_ = 0;
  std::size_t calls_ = 0;
  bool has_run_long_ = false;
};

bool is_allowed(const Call& call, const Contract& contract) {
  const bool passes_null = call.op == Op::kFreeNull || call.op == Op::kReallocNull;
  const bool asks_for_nothing = requests_memory(call) && requested_bytes(call) == 0;
  // This bound comes from no parameter type: it rules out huge requests, products included.
  if (contract.size_max() == kHugeSize - 1 && requests_memory(call) &&
      requested_bytes(call) >= contract.size_max())
    return false;
  return !(passes_null && contract.no_null_block) && !(asks_for_nothing && contract.no_zero_size);
}

}  // namespace

std::uint64_t SearchSpace::largest_ordinary_size() const {
  return std::max<std::uint64_t>(
      1, std::min({kLargestOrdinarySize, contract.heap_limit / 3, contract.max_request.value}));
}

std::vector<std::uint64_t> SearchSpace::huge_sizes() const {
  std::vector<std::uint64_t> sizes;
  for (const unsigned bits : {64U, 32U, 31U, 63U, 33U, 48U, 62U}) {
    if (bits > contract.pointer_bits) continue;
    const std::uint64_t edge = bits == 64 ? 0 : std::uint64_t{1} << bits;
    for (const int distance : {-1, 0, 8, 1, 100, 5000, -4, -8, -9, -15, -16, -17, -24, -32, -48,
                               -64, -100, -4096, -4112}) {
      const std::uint64_t size =
          (edge + static_cast<std::uint64_t>(distance)) & contract.size_max();
      if (size >= kHugeSize) sizes.push_back(size);
    }
  }
  if (sizes.empty()) sizes.push_back(contract.size_max());
  return sizes;
}

Sequence SearchSpace::confine(const Sequence& calls) const {
  Budget budget(contract, slot_count(calls));
  Sequence kept;
  kept.reserve(calls.size());
  for (Call call : calls) {
    // Real threads cannot be repeated, so they are only used where calls cannot be paused.
    if (call.op == Op::kThreads && ops.has(Op::kPause)) continue;
    call.size = std::min(call.size, contract.size_max());
    call.extra = std::min(call.extra, contract.size_max());
    if (contract.changes_calls() && requests_memory(call) && ops.has(call.op))
      call = contract.within_reach(call);
    const bool starves = call.op == Op::kRefuse || (call.op == Op::kLimit && !contract.has_pool());
    const Level needed = edge_of(call, contract.size_max()) != Edge::kNone ? Level::kEdge
                         : starves                                         ? Level::kExhaustion
                                                                           : Level::kCore;
    if (!is_allowed(call, contract)) continue;
    if (ops.has(call.op) && needed <= level && budget.admit(call)) kept.push_back(call);
  }
  kept = normalised(kept);
  // Normalising picks the free that suits a block, and the target may lack that one.
  std::erase_if(kept, [this](const Call& call) { return !ops.has(call.op); });
  return as_played(contract, kept);
}

std::optional<Call> SearchSpace::fitting_pool(const Sequence& calls) const {
  if (!contract.has_pool() || contains(calls, Op::kLimit)) return std::nullopt;
  // A little more than the executor needs to be certain that there is room.
  std::uint64_t length = contract.min_pool + contract.pool_overhead() / 8 * 9;
  for (const Call& call : as_played(contract, calls)) {
    if (requests_memory(call) && edge_of(call, contract.size_max()) == Edge::kNone)
      length += 2 * contract.cost_of(2 * (requested_bytes(call) + requested_alignment(call) + 128));
  }
  if (length >= contract.heap_limit) return std::nullopt;
  return Call{Op::kLimit, 0, length};
}

Sequence SearchSpace::in_fitting_pool(Sequence calls) const {
  if (const std::optional<Call> limit = fitting_pool(calls)) calls.insert(calls.begin(), *limit);
  return calls;
}

}  // namespace heapwright
