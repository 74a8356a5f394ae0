#include <fmt/core.h>

#include <bit>
#include <unordered_set>

#include "runtime/executor/executor.hpp"
#include "runtime/executor/histories.hpp"
#include "runtime/executor/probes.hpp"
#include "support/random.hpp"
#include "support/text.hpp"
#include "traces/sequence.hpp"

namespace heapwright {
namespace {

// 16 bytes lost in each round take this many to use up a chunk of 4 KiB.
constexpr std::size_t kRoundsToSettle = 512;
// Quarantines are also bounded by a number of blocks, whatever their size.
constexpr std::size_t kRoundsToCondemn = 4096;
constexpr std::size_t kBriefRounds = 32;
constexpr std::uint64_t kBlockOverhead = 64;
// For a heap to multiply.
constexpr std::size_t kMostRounds = 16384;
constexpr std::uint64_t kMostCalls = 200'000;

// For a heap to outgrow any cache. Its growth is counted from the sample after round 16.
constexpr std::size_t kMostLongRounds = std::size_t{1} << 17;
constexpr std::uint64_t kMostLongCalls = 2'000'000;
constexpr std::size_t kBriefLongRounds = 256;
constexpr std::size_t kWarmSample = 4;
constexpr std::uint64_t kLargestCache = 96 * kMiB;
constexpr std::uint64_t kPeaksInCache = 16;
// The size of a whole process is a coarser measure than that of the target's own mappings.
constexpr std::uint64_t kCoarsenessOfUnseenMemory = 4;
constexpr std::uint64_t kMostResident = kGiB;
constexpr std::uint64_t kNanosecondsPerRound = 10'000'000;

std::uint64_t rise(std::uint64_t from, std::uint64_t to) { return to - std::min(from, to); }
std::uint64_t last_rise(const std::vector<std::uint64_t>& series) {
  return rise(series.end()[-2], series.back());
}

// Lost memory grows in step with the rounds, so each doubling adds at least as much as the last.
bool keeps_growing(const std::vector<std::uint64_t>& series) {
  const auto size = series.rbegin();
  return size[2] > size[3] && size[1] > size[2] && size[0] > size[1] &&
         size[0] - size[1] >= size[1] - size[2];
}

// A heap may grow for a while and then settle, and one that never coalesces may even grow for ever
// without losing a byte. So growth counts only if it never lets up, and then in one of two ways:
// the heap has multiplied, and the allocator merges blocks or requests cannot get the memory back;
// or it has grown by more than any cache, quarantine or delayed purging holds.
class LeakProbe {
 public:
  explicit LeakProbe(Executor& executor) : executor_(executor), client_(executor.client()) {}

  void run(const Sequence& lines) {
    const Contract& contract = client_.contract();
    const Client::Progress& now = client_.now();
    const Quota& quota = client_.memory().quota();
    const std::uint64_t nulls = now.nulls;
    const Level level = now.level;
    const std::uint64_t first_call = now.outcome.calls;
    const bool expects_nulls = contains(lines, Op::kRefuse);
    // Threads may lose their own records while the blocks keep their addresses.
    const bool can_cycle = !contract.keeps_caches && !has_schedule(lines);
    most_rounds_ = std::bit_floor(
        std::clamp<std::size_t>(kMostLongCalls / lines.size(), kRoundsToCondemn, kMostLongRounds));
    client_.memory().kernel().drop_freed_pages();
    take_sample();
    std::unordered_set<std::uint64_t> rounds_seen;
    for (round_ = 2; round_ <= most_rounds_ && !quota.has_refused_munmap(); ++round_) {
      const bool came_round_again = !rounds_seen.insert(run_round(lines)).second && can_cycle;
      const bool ran_out = now.nulls != nulls && !expects_nulls;
      const bool is_out_of_calls = now.outcome.calls - first_call >= kMostCalls;
      if (!ran_out && (came_round_again ||
                       (is_out_of_calls && !is_on_course(size_) && !is_on_course(resident_))))
        return;
      if (!ran_out && !std::has_single_bit(round_)) continue;
      take_sample();
      const bool is_due = round_ >= (now.options.is_brief ? kBriefRounds : kRoundsToCondemn);
      // A heap that was full in the first round says nothing by being full later.
      const bool is_suspect = ran_out ? nulls == 0 : is_due && keeps_growing(size_);
      const Series* outgrown = ran_out                      ? nullptr
                               : outgrows_caches(size_)     ? &size_
                               : outgrows_caches(resident_) ? &resident_
                                                            : nullptr;
      if (outgrown != nullptr || (is_suspect && has_multiplied())) {
        if (has_multiplied() && is_only_in_pieces()) return;
        client_.lower_level_to(expects_nulls ? std::max(level, Level::kExhaustion) : level);
        report(outgrown != nullptr ? *outgrown : size_, ran_out);
      }
      if (ran_out || has_settled()) return;
    }
  }

 private:
  // Bytes after rounds 1, 2, 4, 8 and so on.
  using Series = std::vector<std::uint64_t>;

  // Returns a hash of the addresses that the round was given.
  std::uint64_t run_round(const Sequence& lines) {
    const ShadowModel& model = client_.model();
    executor_.set_round(round_);
    environment->services.let_pass(kNanosecondsPerRound);
    std::uint64_t hash = 0;
    for (const Call& line : lines) {
      executor_.play(line);
      hash = mixed(hash, executor_.last_address());
      const std::uint64_t held = model.live_bytes() + model.blocks().size() * kBlockOverhead;
      peak_bytes_ = std::max(peak_bytes_, held + std::min(requested_alignment(line), kHugeSize));
    }
    executor_.release_everything();
    return hash + client_.memory().size();
  }

  void take_sample() {
    size_.push_back(client_.heap_size());
    resident_.push_back(client_.memory().kernel().resident_bytes());
  }

  bool has_multiplied() const {
    if (client_.contract().keeps_caches) return false;
    if (client_.contract().has_fixed_size()) return size_.back() > 16 * peak_bytes_ + 16 * kKiB;
    return size_.back() > 8 * std::max(peak_bytes_, size_.front());
  }

  // A pool that is in pieces is full, which is a matter for the comparison of histories.
  bool is_only_in_pieces() {
    return client_.contract().shape.can_be_drained() &&
           (client_.contract().has_fixed_size() || !is_seen_to_merge(executor_)) &&
           can_be_had_back();
  }

  bool can_be_had_back() {
    const Memory& memory = client_.memory();
    const std::uint64_t old_end = memory.heap().end;
    const std::uint64_t last_call = executor_.system().site.call;
    const auto is_new = [&](std::uint64_t address) {
      const Mapping* mapping = memory.kernel().mappings().at(address);
      return mapping != nullptr ? mapping->made.call > last_call : address >= old_end;
    };
    const std::uint64_t enough = size_.back() / 4;
    std::uint64_t recovered = 0;
    // Large requests first keep this quick. Each block counts with the most overhead it may have.
    for (std::uint64_t size = std::bit_floor(enough / 2); size >= 1; size /= 2) {
      const std::uint64_t size_before = client_.heap_size();
      while (recovered < enough) {
        executor_.play({Op::kMalloc, 0, size});
        const std::uint64_t address = executor_.last_address();
        if (address == 0 || client_.heap_size() != size_before) break;
        // What is left over from growing for a larger size was not there to be recovered.
        if (!is_new(address)) recovered += std::max(size, kBlockOverhead / 2);
      }
    }
    executor_.release_everything();
    return recovered >= enough;
  }

  std::uint64_t largest_cache() const {
    return (kLargestCache + kPeaksInCache * peak_bytes_) *
           (client_.contract().sees_memory() ? 1 : kCoarsenessOfUnseenMemory);
  }

  // Whether it would outgrow the caches in the rounds that are left, at its latest rate. The margin
  // makes sure that what is on course after a few rounds also arrives.
  bool is_on_course(const Series& series) const {
    const Contract& contract = client_.contract();
    if (contract.has_memlib() || contract.has_fixed_size() || series.size() <= kWarmSample + 1)
      return false;
    const std::size_t round = std::size_t{1} << (series.size() - 1);
    const std::uint64_t to_come = last_rise(series) * 2 * (most_rounds_ / round - 1) / 5 * 4;
    return last_rise(series) > 0 &&
           rise(series[kWarmSample], series.back()) + to_come >= largest_cache();
  }

  bool outgrows_caches(const Series& series) const {
    if (!is_on_course(series)) return false;
    const std::uint64_t growth = rise(series[kWarmSample], series.back());
    // The machine's memory must not be filled in order to be sure.
    if (&series == &resident_ && growth >= std::max(kMostResident, largest_cache())) return true;
    // The last half of the rounds has to bring at least half of its share.
    if (last_rise(series) < growth / 4) return false;
    if (client_.now().options.is_brief) return round_ >= kBriefLongRounds;
    return growth >= largest_cache() && round_ >= kRoundsToCondemn;
  }

  bool has_settled() const {
    const Contract& contract = client_.contract();
    if (size_.size() <= kWarmSample + 1 || is_on_course(size_) || is_on_course(resident_))
      return false;
    if (contract.keeps_caches || client_.now().options.is_brief || round_ >= kMostRounds)
      return true;
    return round_ >= kRoundsToSettle && !contract.has_fixed_size() && last_rise(size_) == 0;
  }

  [[noreturn]] void report(const Series& series, bool ran_out) const {
    const std::uint64_t growth = rise(series.front(), series.back());
    const bool is_resident = &series == &resident_;
    Failure failure{
        Kind::kUnboundedGrowth,
        "memory is lost each time these calls run, although all blocks are freed",
        ran_out ? fmt::format("the heap's {} are used up after {}", bytes_text(series.back()),
                              counted(round_, "round"))
                : fmt::format("{} grew {} by {}, about {} each", counted(round_, "round"),
                              is_resident ? "its resident memory" : "the heap", bytes_text(growth),
                              bytes_text((growth + round_ / 2) / round_))};
    if (is_resident) failure.sign = Sign::kResidentGrowth;
    executor_.set_round(0);
    throw std::move(failure);
  }

  Executor& executor_;
  Client& client_;
  std::size_t round_ = 1;
  std::size_t most_rounds_ = 0;
  std::uint64_t peak_bytes_ = 0;  // with a generous overhead for each block
  Series size_;
  Series resident_;  // of mappings
};

}  // namespace

void probe_for_growth(Executor& executor, const Sequence& lines) { LeakProbe(executor).run(lines); }

}  // namespace heapwright
