#include "diagnosis/explain/watched_run.hpp"

#include <algorithm>

#include "allocator/align.hpp"
#include "diagnosis/explain/damage.hpp"
#include "diagnosis/explain/probes.hpp"
#include "runtime/interposers/process.hpp"
#include "runtime/monitor/coverage.hpp"
#include "traces/sequence.hpp"

namespace heapwright {
namespace {

constexpr std::size_t kMostFollowedCalls = 5000;
constexpr std::size_t kCallsWithProvenance = 400;
constexpr std::size_t kLoggedCallsOfLongTraces = 200;
// Unwinding for each store is slow, and a shrunk sequence makes far fewer than this.
constexpr std::size_t kMostLoggedWrites = 100'000;

// Code that also wraps with ordinary sizes, as in adding a negative offset, does so on purpose.
void excuse_ordinary_wraps(Runner& runner, Sequence calls, const RunOptions& options) {
  if (runner.target().contract.isolated || std::ranges::none_of(calls, is_huge_request)) return;
  for (Call& call : calls) {
    if (is_huge_request(call))
      call = {call.op, call.slot, 2 * kPageSize,
              info(call.op).extra == Extra::kCount ? 1 : call.extra};
  }
  excuse_wraps(true);
  runner.executor().run(calls, options);
  excuse_wraps(false);
}

// Keeps the target's writes to its heap and its statics, from one call on, and passes every access
// on.
struct WriteLog final : AccessObserver {
  struct Write {
    std::uint64_t address;
    std::uint64_t size;
    AccessKind kind;
    std::size_t call;
    Stack stack;
  };

  std::vector<Write> writes;
  std::size_t first_call = 0;
  AccessObserver* next = nullptr;
  DamageWatch* damage = nullptr;

  void on_access(AccessKind kind, std::uint64_t address, std::uint64_t size, std::uint64_t pc,
                 std::size_t call) override {
    if (next != nullptr) next->on_access(kind, address, size, pc, call);
    if (damage != nullptr) damage->on_access(kind, address, size);
    if (kind >= AccessKind::kStore && call >= first_call && writes.size() < kMostLoggedWrites &&
        (environment->memory.watched().holds(address, 1) ||
         (damage != nullptr && environment->startup.is_static(address, size))))
      writes.push_back({address, size, kind, call, guard::stack_from(pc)});
  }
};
using LoggedWrite = WriteLog::Write;

// Whether the block that a stray link leads into has taken over one that was in a list.
bool had_listed_block(const Damage& damage) {
  const HeapBlock* block = damage.after.block_with_header(damage.after.breach->other);
  const auto was_taken_over = [&](const ListNode& node) {
    return damage.after.block_at(node.header) == block &&
           (block->is_used || node.header != block->header);
  };
  return block != nullptr && std::ranges::any_of(damage.before.lists, [&](const ListReading& list) {
           return std::ranges::any_of(list.nodes, was_taken_over);
         });
}

class WatchedRun {
 public:
  WatchedRun(Runner& runner, const std::optional<HeapLayout>& layout)
      : runner_(runner), layout_(layout ? &*layout : nullptr) {
    if (layout) log_.damage = &damage_.emplace(runner.executor(), *layout);
  }

  Explanation run(const Sequence& calls, const RunOptions& options, const Hindsight& hindsight) {
    Executor& executor = runner_.executor();
    excuse_ordinary_wraps(runner_, calls, options);
    // Of a long trace, only the end is worth the cost of logging.
    if (calls.size() > kMostFollowedCalls)
      log_.first_call = calls.size() - kLoggedCallsOfLongTraces;
    Provenance provenance(executor, contains(calls, Op::kRepeat) ? nullptr : layout_,
                          calls.size() - std::min(calls.size(), kCallsWithProvenance), hindsight);
    if (can_be_followed(calls)) log_.next = &provenance;
    monitor.observe(&log_);
    executor.client().observers.after_call = [&](std::size_t call) {
      provenance.after_call(call);
      if (damage_) damage_->after_call(call);
      note_wrap(call);
      take_target_output();
    };
    keep_target_output(true);
    coverage::clear();
    Explanation result{.outcome = runner_.run_here(calls, options)};
    monitor.observe(nullptr);
    if (!result.outcome.failure) return result;

    const Failure& failure = *result.outcome.failure;
    // A call that was stopped half-way leaves its tags half-written.
    if (damage_ && !failure.in_checker) {
      const bool was_stopped = failure.stack.size() > 1 || failure.kind == Kind::kCrash;
      was_stopped ? damage_->after_stopped_call(failure.call)
                  : damage_->after_failed_call(failure.call);
    }
    provenance.read_heap_after(failure.call);
    if (damage_) result.damage = damage_->damage_behind(failure);
    note_wrap(failure.call);
    const std::optional<Clue> bad_word =
        result.damage ? clue_to(*result.damage) : clue_to_rejected_word(failure);
    for (const std::optional<Clue>& clue : {wrap_, bad_word, clue_at(failure)}) {
      if (clue) result.clues.push_back(*clue);
    }
    for (Clue& clue : provenance.clues_for(failure, result.damage))
      result.clues.push_back(std::move(clue));
    result.output = take_target_output();
    for (const std::size_t block : coverage::reached())
      result.reached.push_back(coverage::address_of_block(block));
    return result;
  }

 private:
  template <typename Matches>
  const LoggedWrite* last_write(Matches matches) const {
    const auto found = std::find_if(log_.writes.rbegin(), log_.writes.rend(), matches);
    return found != log_.writes.rend() ? &*found : nullptr;
  }

  const LoggedWrite* last_write_to(std::uint64_t word, std::size_t call) const {
    return last_write([&](const LoggedWrite& write) {
      return write.call == call && word - write.address < write.size;
    });
  }

  // Of two words that disagree, the call has mostly written one and forgotten the other.
  std::optional<Clue> clue_to(const Damage& damage) const {
    const Breach& breach = *damage.after.breach;
    const auto role = [&](std::uint64_t word) {
      const std::string name = role_of(word, *layout_, damage.after);
      return name.empty() ? runner_.executor().memory().place_of(word) : name;
    };
    const LoggedWrite* own = last_write_to(breach.word, damage.call);
    const LoggedWrite* other = last_write_to(breach.other, damage.call);
    // The stale link may have been copied since, but the fault is where its block went away.
    if (other != nullptr && breach.rule == mm::Rule::kListedNotFree && had_listed_block(damage)) {
      return Clue{ClueKind::kBadTag, damage.call,
                  "writes " + role(breach.other) +
                      ", and nothing takes the free block that was there out of its list",
                  other->stack};
    }
    const LoggedWrite* last = std::max(own, other);
    if (last == nullptr) return std::nullopt;
    std::string text = "writes " + role(last == own ? breach.word : breach.other);
    if (breach.rule == mm::Rule::kFreeNotListed) {
      text += ", and nothing puts that block in a list";
    } else if (own == nullptr) {
      text += ", and nothing writes " + role(breach.word);
    }
    return Clue{ClueKind::kBadTag, damage.call, text, last->stack};
  }

  // A checker that names the word which it rejects, as mm_check does, needs no inferred layout.
  std::optional<Clue> clue_to_rejected_word(const Failure& failure) const {
    constexpr std::string_view kPlace = " at heap+";
    const std::size_t at = failure.detail.find(kPlace);
    if (!failure.in_checker || at == std::string::npos) return std::nullopt;
    const Memory& memory = runner_.executor().memory();
    const std::uint64_t word =
        memory.heap().begin + std::strtoull(&failure.detail[at + kPlace.size()], nullptr, 16);
    if (const LoggedWrite* write = last_write_to(word, failure.call))
      return Clue{ClueKind::kBadTag, failure.call, "writes the word that it rejects", write->stack};
    const LoggedWrite* nearest = nullptr;
    const auto distance = [&](const LoggedWrite* write) {
      return std::max(write->address, word) - std::min(write->address, word);
    };
    for (const LoggedWrite& write : log_.writes) {
      if (write.call == failure.call &&
          (nearest == nullptr || distance(&write) <= distance(nearest)))
        nearest = &write;
    }
    if (nearest == nullptr) return std::nullopt;
    return Clue{ClueKind::kBeside, failure.call, memory.place_of(word), nearest->stack};
  }

  void note_wrap(std::size_t call) {
    Stack stack = take_first_wrap();
    if (!wrap_ && !stack.empty()) wrap_ = Clue{ClueKind::kWrap, call, "", std::move(stack)};
  }

  std::optional<Clue> clue_at(const Failure& failure) const {
    const auto in_failing_call = [&](const LoggedWrite& write) {
      return write.call == failure.call;
    };
    const auto hits = [&](const LoggedWrite& write) {
      return failure.address - write.address < write.size;
    };
    const auto clue = [](ClueKind kind, const LoggedWrite* write,
                         const char* text = "") -> std::optional<Clue> {
      if (write == nullptr) return std::nullopt;
      return Clue{kind, write->call, text, write->stack};
    };
    if (failure.kind == Kind::kReallocData || failure.kind == Kind::kNotZero) {
      if (!failure.stack.empty()) return Clue{ClueKind::kStopped, failure.call, "", failure.stack};
      // A write that spoiled the byte afterwards is to blame, or else the copy or the clearing.
      const AccessKind wanted =
          failure.kind == Kind::kNotZero ? AccessKind::kSet : AccessKind::kCopy;
      const LoggedWrite* bulk = last_write(
          [&](const LoggedWrite& write) { return in_failing_call(write) && write.kind == wanted; });
      const LoggedWrite* spoiler = last_write(
          [&](const LoggedWrite& write) { return in_failing_call(write) && hits(write); });
      if (spoiler > bulk && (bulk != nullptr || failure.kind == Kind::kReallocData))
        return clue(ClueKind::kBadWrite, spoiler);
      return clue(ClueKind::kLastWrite, bulk,
                  failure.kind == Kind::kNotZero ? "cleared by" : "copied by");
    }
    if (const auto write = monitor.harmful_write(); write && failure.stack.size() <= 1) {
      return clue(ClueKind::kBadWrite, last_write([&](const LoggedWrite& logged) {
                    return logged.stack.front() == write->pc &&
                           write->address - logged.address < logged.size;
                  }));
    }
    if (!failure.stack.empty()) return Clue{ClueKind::kStopped, failure.call, "", failure.stack};
    if (failure.kind == Kind::kCorruption || failure.kind == Kind::kFailedRealloc)
      return clue(ClueKind::kBadWrite, last_write(hits));
    return std::nullopt;
  }

  Runner& runner_;
  const HeapLayout* layout_;
  std::optional<DamageWatch> damage_;
  WriteLog log_;
  std::optional<Clue> wrap_;
};

}  // namespace

bool can_be_followed(const Sequence& calls) {
  return calls.size() <= kMostFollowedCalls && !contains(calls, Op::kThreads);
}

Explanation watch_run(Runner& runner, const Sequence& calls, const RunOptions& options,
                      const Hindsight& hindsight) {
  std::optional<HeapLayout> layout;
  if (can_be_followed(calls) && !has_schedule(calls))
    layout = hindsight.layout ? hindsight.layout : probe_layout(runner, calls);
  return runner.in_child([&] { return WatchedRun(runner, layout).run(calls, options, hindsight); },
                         true);
}

Loads loads_of(Runner& runner, const Sequence& calls, const RunOptions& options) {
  return runner.in_child([&] {
    const Hindsight none;
    Provenance provenance(runner.executor(), nullptr, SIZE_MAX, none);
    monitor.observe(&provenance);
    runner.run_here(calls, options);
    return provenance.loads();
  });
}

WideStores look_for_wide_stores(Runner& runner, const WideStoresJob& job) {
  return runner.in_child([&] {
    WriteLog log;
    monitor.observe(&log);
    WideStores stores{runner.run_here(job.calls, job.options)};
    monitor.observe(nullptr);
    for (const LoggedWrite& write : log.writes) {
      if (write.kind != AccessKind::kStore || write.size != sizeof(void*)) continue;
      stores.any = true;
      stores.any_between_words = stores.any_between_words || write.address % sizeof(void*) != 0;
    }
    return stores;
  });
}

}  // namespace heapwright
