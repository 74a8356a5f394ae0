#include "runtime/executor/histories.hpp"

#include <fmt/core.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <numeric>
#include <set>

#include "runtime/executor/habits.hpp"
#include "support/text.hpp"
#include "traces/sequence.hpp"

namespace heapwright {
namespace {

// A buddy system finds a block for a request in any hole of four times its size.
constexpr std::uint64_t kRequestsInAWideHole = 4;
constexpr std::uint64_t kTagsAndPadding = 64;
constexpr std::uint64_t kBytesOfTags = 32;
constexpr std::uint64_t kLongestBoundedSearch = 256;

// What shows that there was room: a fresh heap, or this one once a block has been taken again.
struct Witness {
  bool is_found = false;
  std::optional<Slot> retaken{};
  Range hole{};  // or the seam between two pieces of an emptied pool
};

bool can_start_anew(const Executor& executor) {
  const Contract& contract = executor.target().contract;
  return !contract.isolated && contract.sees_memory() && contract.shape.can_be_drained() &&
         !executor.system().scheduler->is_active();
}

// The other histories start the heap anew, and so need a process of their own. The answer is empty
// if there is none to be had, or if it dies.
template <typename Work, typename Answer = std::invoke_result_t<Work>>
Answer in_own_process(Executor& executor, Work work) {
  const SharedMemory<Answer> answer;
  const pid_t child = fork();
  if (child == 0) {
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    guard::install({});
    const guard::DeadlinePause pause;
    monitor.observe(nullptr);
    executor.client().observers = {};
    try {
      *answer.get() = work();
    } catch (...) {
      _exit(1);
    }
    _exit(0);
  }
  if (child > 0) waitpid(child, nullptr, 0);
  return *answer.get();
}

// Only where blocks have been, since the rest of a heap may be the allocator's own tables.
std::vector<Range> wide_holes(const Client& client, const Call& request) {
  const std::uint64_t least =
      kRequestsInAWideHole * client.contract().cost_of(requested_bytes(request) + kTagsAndPadding +
                                                       requested_alignment(request));
  std::vector<Range> holes;
  std::uint64_t begin = client.now().lowest_begin;
  const auto end_hole_at = [&](std::uint64_t end) {
    if (end > begin && end - begin >= least) holes.push_back({begin, end});
  };
  for (const auto& [address, block] : client.model().blocks()) {
    end_hole_at(address);
    begin = address + block.extent;
  }
  end_hole_at(client.now().highest_end);
  return holes;
}

// A request may be refused with room to spare if the allocator does not merge blocks of some size,
// bounds its search, or lets a block keep more than it was asked for. So the witness has the very
// same blocks at the same addresses, and counts only if the allocator is seen to do none of those.
class Comparison {
 public:
  Comparison(Executor& executor, const Sequence& lines)
      : executor_(executor),
        history_(lines.begin(), lines.end() - 1),
        request_(lines.back()),
        holes_(wide_holes(executor.client(), request_)),
        habits_(executor, {lines.begin(), std::ranges::find_if_not(lines, sets_heap_up)}) {
    for (const auto& [address, block] : executor.model().blocks()) live_.push_back(block);
  }

  Witness run() {
    Witness witness{live_.empty() && habits_.grants_when_fresh(request_)};
    for (const LiveBlock& block : blocks_to_retake()) {
      if (!witness.is_found) witness = retake(block);
    }
    if (!witness.is_found) return {};
    std::set<std::uint64_t> sizes;
    std::size_t requests = 0;
    for (const Call& call : history_) {
      if (!requests_memory(call) || requested_bytes(call) >= kHugeSize) continue;
      sizes.insert(requested_bytes(call));
      ++requests;
    }
    // Each request can leave one more free piece.
    const bool is_thorough = habits_.merges_all(sizes) && habits_.searches_past(0) &&
                             habits_.searches_past(requests + 1);
    if (is_thorough && !witness.retaken) witness.hole = seam();
    return is_thorough ? witness : Witness{};
  }

 private:
  // Where the largest piece of the emptied pool meets another. The tags there should have gone.
  Range seam() {
    habits_.replay({history_.begin(), std::ranges::find_if_not(history_, sets_heap_up)});
    const std::uint64_t start = habits_.play(request_);
    Range piece{};
    for (std::uint64_t refused = requested_bytes(request_); refused - piece.size() > 1;) {
      const std::uint64_t size = std::midpoint(piece.size(), refused);
      habits_.replay(history_);
      const std::uint64_t address = habits_.play({Op::kMalloc, request_.slot, size});
      if (address == 0) refused = size;
      if (address != 0) piece = {address, address + size};
    }
    if (piece.size() == 0) return {};
    return piece.begin > start ? Range{piece.begin - kBytesOfTags, piece.begin}
                               : Range{piece.end, piece.end + kBytesOfTags};
  }

  // Freeing one of these is the likeliest to bring a hole to the allocator's mind.
  std::vector<LiveBlock> blocks_to_retake() const {
    std::vector<LiveBlock> blocks = live_;
    std::erase_if(blocks, [&](const LiveBlock& block) {
      const auto is_beside = [&](const Range& hole) {
        return hole.end == block.address || hole.begin == block.address + block.extent;
      };
      return block.address != live_.front().address && block.address != live_.back().address &&
             std::ranges::none_of(holes_, is_beside);
    });
    blocks.resize(std::min(blocks.size(), kMostRetaken));
    return blocks;
  }

  Witness retake(const LiveBlock& block) {
    const bool was_resized = role_of(block.origin) == Role::kResizes;
    if (was_resized && !habits_.frees_tail(size_before_resize(block), block.size, request_))
      return {};
    habits_.replay(history_);
    const LiveBlock* named = executor_.model().find(block.slot);
    if (named == nullptr || named->address != block.address) return {};
    executor_.step({Op::kFree, block.slot});
    if (habits_.play(was_resized ? Call{Op::kMalloc, block.slot, block.size} : block.origin) !=
        block.address)
      return {};
    const std::uint64_t address = habits_.play(request_);
    const auto hole =
        std::ranges::find_if(holes_, [&](const Range& one) { return one.holds(address, 1); });
    return hole != holes_.end() ? Witness{true, block.slot, *hole} : Witness{};
  }

  std::uint64_t size_before_resize(const LiveBlock& block) const {
    std::uint64_t before = 0;
    std::uint64_t size = 0;
    for (const Call& call : history_) {
      if (requests_memory(call) && call.slot == block.slot)
        before = std::exchange(size, requested_bytes(call));
    }
    return before;
  }

  static constexpr std::size_t kMostRetaken = 8;

  Executor& executor_;
  Sequence history_;
  Call request_;
  std::vector<Range> holes_;
  std::vector<LiveBlock> live_;
  Habits habits_;
};

// The calls of such a history mean the same when they are run again, with one or two more.
bool is_plain(const Sequence& lines) {
  return std::ranges::all_of(lines, [](const Call& line) {
    return role_of(line) != Role::kControls || (sets_heap_up(line) && line.op != Op::kRefuse);
  });
}

}  // namespace

bool is_suspect_refusal(const Client& client, const Call& request) {
  const Contract& contract = client.contract();
  const bool is_one_stretch = contract.sees_memory() && !contract.is_in_pieces() &&
                              !contract.supply.maps && contract.pools == 1;
  if (!is_one_stretch || !contract.shape.can_be_drained() || contract.isolated ||
      contract.keeps_caches || requested_bytes(request) > contract.max_request ||
      client.model().blocks().size() >= contract.max_blocks)
    return false;
  if (!client.model().blocks().empty()) return !wide_holes(client, request).empty();
  // A heap that has grown in steps need not use them as one.
  return contract.has_pool() && (requested_bytes(request) <= client.now().largest_granted ||
                                 !wide_holes(client, request).empty());
}

void compare_histories(Executor& executor, const Sequence& lines) {
  if (!is_plain(lines)) return;
  Failure failure{Kind::kNeedlessNull, executor.target().contract.refusal_of(lines.back()) +
                                           " although the heap had room"};
  // The fault is known to be there. A change that only spoils the other history does not mend it.
  if (executor.client().now().options.is_brief) throw std::move(failure);
  const Witness witness =
      in_own_process(executor, [&] { return Comparison(executor, lines).run(); });
  if (!witness.is_found) return executor.client().note_cleared_refusal();
  const Memory& memory = executor.memory();
  const std::string heap = bytes_text(memory.heap().size());
  failure.address = witness.hole.begin;
  failure.extent = witness.hole.size();
  if (!witness.retaken) failure.sign = Sign::kUnmerged;
  failure.detail =
      witness.retaken
          ? fmt::format(
                "{} live in {}; it gets a block in {} once p{} has been freed and taken "
                "again at the same address",
                bytes_text(executor.model().live_bytes()), heap,
                memory.place_of(failure.address, failure.extent), *witness.retaken)
          : fmt::format(
                "no block is live in a pool of {}, which grants it when fresh, and which "
                "merges free blocks after other calls",
                heap);
  throw std::move(failure);
}

// Merging with one neighbour alone is legal, and can fragment a growing heap for ever.
bool is_seen_to_merge(Executor& executor) {
  if (!can_start_anew(executor)) return false;
  std::optional<bool>& merges = executor.merges();
  if (!merges) {
    merges = in_own_process(executor, [&] {
      Habits habits(executor, {});
      return std::ranges::any_of(
          std::array<std::uint64_t, 3>{24, 400, 4000}, [&](std::uint64_t size) {
            return habits.merges(size, size, true) && habits.merges(size, size, false);
          });
    });
  }
  return *merges;
}

bool is_seen_to_bound_its_search(Executor& executor) {
  const Contract& contract = executor.target().contract;
  const std::size_t holes =
      std::min(kLongestBoundedSearch, contract.heap_limit / contract.cost_of(8 * kTagsAndPadding));
  return can_start_anew(executor) && in_own_process(executor, [&] {
           Habits habits(executor, {});
           return habits.finds_hole(0, false, false) && !(habits.finds_hole(holes, false, false) &&
                                                          habits.finds_hole(holes, true, false));
         });
}

}  // namespace heapwright
