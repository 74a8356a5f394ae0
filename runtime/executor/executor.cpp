#include "runtime/executor/executor.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstring>

#include "allocator/align.hpp"
#include "runtime/executor/drift_probe.hpp"
#include "runtime/executor/host.hpp"
#include "runtime/executor/interruptions.hpp"
#include "runtime/executor/leak_probe.hpp"
#include "runtime/executor/thread_phase.hpp"
#include "runtime/guard/process_memory.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

// A call may walk every block and touch every byte that it was asked for, a few times over.
constexpr std::uint64_t kBaseSteps = 50'000;
constexpr std::uint64_t kStepsPerCall = 64;
constexpr std::uint64_t kStepsPerByte = 3;
constexpr std::uint64_t kSearchTicks = guard::kTicksPerSecond / 10;
constexpr std::uint64_t kFullTicks = 3 * guard::kTicksPerSecond / 2;
constexpr std::uint64_t kBytesPerTick = 512 * kKiB;
constexpr std::uint64_t kBulkLimit = 32 * kMiB;
// Faulting in this much takes longer than a small call may, and counting it needs no clock.
constexpr std::uint64_t kEndlessBulk = 2 * kGiB;

}  // namespace

Executor::Executor(const Target& target) : target_(target), arena_(target.contract) {
  target_.contract.ops = target.operations();
}

Outcome Executor::run(const Sequence& calls, const RunOptions& options) {
  begin(options);
  for (const Call& call : calls) {
    if (!step(call)) break;
  }
  return finish();
}

void Executor::begin(const RunOptions& options) {
  now_ = {};
  now_.options = options;
  now_.checker = OwnChecker(options.own_checker);
  model_.clear();
  arena_.reset();
  since_init_.clear();
  zeroed_slots_.clear();
  if (target_.entry.restore_statics != nullptr) target_.entry.restore_statics();
  if (target_.host != nullptr) target_.host->begin(*this);
}

bool Executor::step(const Call& call) {
  ++now_.next_call;
  now_.last_address = 0;
  return attempt([&] { target_.host != nullptr ? target_.host->step(call) : take_line(call); });
}

void Executor::take_line(const Call& call) {
  if (role_of(call) == Role::kControls) return control(call);
  since_init_.push_back(call);
  perform(call);
}

Outcome Executor::finish() {
  attempt([&] {
    if (target_.host != nullptr) target_.host->finish();
    if (now_.heap == Heap::kUnborn) initialise();
    check_live_blocks();
    if (now_.heap == Heap::kReady &&
        now_.checker.is_due_at_end(now_.outcome.calls, model_.blocks().size()))
      run_own_checker();
    if (target_.contract.has_pool()) {
      now_.outcome.heap_bytes =
          std::max(now_.highest_end, arena_.heap().begin) - arena_.heap().begin;
    } else if (target_.contract.grows() && now_.heap == Heap::kReady) {
      now_.outcome.heap_bytes = heap_size();
    }
  });
  now_.outcome.wanted_address = arena_.wanted_address();
  return now_.outcome;
}

template <typename Body>
bool Executor::attempt(Body body) {
  if (now_.outcome.failure || !now_.outcome.complete) return false;
  try {
    body();
    return true;
  } catch (Failure& failure) {
    failure.level = now_.level;
    failure.call = std::max<std::size_t>(now_.next_call, 1) - 1;
    failure.round = now_.round;
    now_.outcome.failure = std::move(failure);
    now_.outcome.heap_bytes = arena_.heap().size();
  } catch (const GivenUp& reason) {
    now_.outcome.complete = false;
    now_.outcome.met_unknown_wait = reason.met_unknown_wait;
  }
  return false;
}

void Executor::control(const Call& call) {
  if (!target_.supports(call.op)) {
    // A heap that cannot start again can at least be emptied.
    if (call.op == Op::kInit) release_all();
    return;
  }
  if (call.op == Op::kLimit || call.op == Op::kRefuse || call.op == Op::kBase)
    now_.constrained = true;
  switch (call.op) {
    case Op::kLimit:
      arena_.set_limit(call.size);
      if (target_.contract.is_unlimited) limit_further_mappings(call.size);
      break;
    case Op::kRefuse:
      arena_.refuse_request(call.size);
      break;
    case Op::kBase:
      arena_.set_pool_offset(call.size);
      break;
    case Op::kDirt:
      if (now_.heap == Heap::kUnborn) arena_.set_dirt(static_cast<std::uint8_t>(call.size));
      break;
    case Op::kInit:
      if (now_.heap == Heap::kUnborn) initialise();
      check_live_blocks();
      initialise();
      since_init_.clear();
      break;
    case Op::kRepeat:
      LeakProbe(*this).run(since_init_);
      DriftProbe(*this).run(since_init_);
      since_init_.clear();
      break;
    default:
      if (now_.heap == Heap::kUnborn) initialise();
      now_.outcome.calls += run_thread_phase(target_, arena_, call);
      break;
  }
}

void Executor::initialise() {
  model_.clear();
  zeroed_slots_.clear();
  arena_.rewind();
  ++now_.inits;
  room_.on_init();
  now_.heap = Heap::kReady;
  now_.calls_before_init = now_.outcome.calls;
  if (target_.entry.init == nullptr) return;

  const Range pool = arena_.heap();
  int status = 0;
  if (!guarded(pool.size(), 0, true, [&] {
        status = target_.entry.init(reinterpret_cast<void*>(pool.begin), pool.size());
      })) {
    throw_interruption("init", arena_);
  }
  if (status == 0) return end_call();

  now_.heap = Heap::kRefused;
  // An allocator may look at the pool, or try to grow, and find that it cannot work with that.
  if (now_.constrained && (now_.refusal != 0 || target_.contract.has_pool())) return;
  throw Failure{Kind::kInitFailed, "init failed on a heap with room",
                now_.refusal != 0
                    ? fmt::format("it asked for {} in a heap of at most {}",
                                  bytes_text(now_.refusal), bytes_text(arena_.limit()))
                    : "it returned failure, and no growth had been refused"};
}

void Executor::perform(const Call& written) {
  if (guard::past_deadline()) throw GivenUp{};
  if (now_.heap == Heap::kUnborn) initialise();
  if (now_.heap == Heap::kRefused) return;
  const Call call = target_.contract.within_reach(written);
  if (role_of(call) == Role::kAllocates) return allocate(call);
  if (role_of(call) == Role::kResizes) return resize(call);
  if (call.op == Op::kFreeNull) {
    invoke(call, nullptr);
    return end_call();
  }
  // An allocation that got NULL left nothing to free.
  if (const LiveBlock* block = model_.find(call.slot)) release(*block);
}

void Executor::allocate(const Call& call) {
  if (call.slot < zeroed_slots_.size()) zeroed_slots_[call.slot] = false;
  const bool asks_again = call.op == Op::kMalloc && call.size == now_.just_freed;
  const std::uint64_t address = invoke(call, nullptr);
  if (address == 0 && asks_again && target_.contract.has_fixed_size() && call.size != 0 &&
      !now_.outcome.refused_again)
    now_.outcome.refused_again = now_.next_call - 1;
  if (address != 0) {
    admit(call, address, nullptr);
  } else {
    accept_null(call);
  }
  end_call();
}

void Executor::resize(const Call& call) {
  const LiveBlock* live = model_.find(call.slot);
  const std::uint64_t bytes = requested_bytes(call);
  if (live == nullptr) {
    // A program goes on with the NULL from realloc(p, 0), but not with that of a failed malloc.
    const bool zeroed = call.slot < zeroed_slots_.size() && zeroed_slots_[call.slot];
    return allocate(
        target_.contract.within_reach({zeroed ? Op::kReallocNull : Op::kMalloc, call.slot, bytes}));
  }
  oracle_.check_unchanged(*live);
  if (!target_.supports(call.op)) return resize_by_hand(call, *live);

  LiveBlock old_block = model_.take(*live);
  old_block.fill.write_before(old_block.bytes(), bytes);
  const std::uint64_t address = invoke(call, &old_block);
  if (address != 0) {
    admit(call, address, &old_block);
  } else if (bytes == 0) {
    zeroed_slots_.resize(std::max<std::size_t>(zeroed_slots_.size(), std::size_t{call.slot} + 1));
    zeroed_slots_[call.slot] = true;
  } else {
    accept_null(call);
    old_block.survived_failed_realloc = true;
    oracle_.check_kept_after_failure(call, old_block);
    // The failed call may have used the slack, which it owned for its duration.
    oracle_.fill(call, old_block, now_.fills++, now_.options.fills_whole_blocks);
    model_.add(old_block);
  }
  end_call();
}

// For a target with no realloc, as a program would do it.
void Executor::resize_by_hand(const Call& call, const LiveBlock& block) {
  const bool to_zero = call.size == 0;
  if (!to_zero) allocate({Op::kMalloc, call.slot, call.size});
  if (to_zero || model_.find(call.slot) != &block) release(block);
}

void Executor::release(const LiveBlock& block) {
  oracle_.check_unchanged(block);
  const LiveBlock freed = model_.take(block);
  invoke({Op::kFree, freed.slot}, &freed);
  room_.on_freed(freed.size);
  now_.just_freed = freed.size;
  end_call();
}

void Executor::release_all() {
  while (!model_.blocks().empty()) release(model_.blocks().begin()->second);
}

// The calls that follow are skipped, as after an init that was refused.
void Executor::abandon_heap() {
  model_.clear();
  now_.heap = Heap::kRefused;
}

template <typename Body>
bool Executor::guarded(std::uint64_t bytes, std::uint64_t bytes_to_keep, bool watched, Body body) {
  const std::uint64_t timeout_factor = now_.options.timeout_factor;
  const std::uint64_t touched = bytes <= std::min(arena_.limit(), 16 * kGiB) ? bytes : 0;
  const std::uint64_t steps = kBaseSteps + kStepsPerCall * now_.outcome.calls +
                              kStepsPerByte * std::min(touched, kBulkLimit);
  const std::uint64_t ticks =
      std::min<std::uint64_t>(
          now_.options.most_ticks,
          timeout_factor == 0 ? kFullTicks : std::min(kFullTicks, kSearchTicks * timeout_factor)) +
      touched / kBytesPerTick;
  // Its work should not depend on how far the heap extends.
  const bool is_small_in_giant_heap = bytes <= kBulkLimit && model_.live_bytes() >= kHugeSize;
  const std::uint64_t full_bulk_limit = is_small_in_giant_heap ? kEndlessBulk : UINT64_MAX;
  monitor.start(
      {watched ? &arena_ : nullptr, &model_,
       timeout_factor == 0 ? INT64_MAX : static_cast<std::int64_t>(steps * timeout_factor),
       timeout_factor == 0 ? full_bulk_limit : kBulkLimit, bytes_to_keep, write_log_,
       std::max<std::size_t>(now_.next_call, 1) - 1});
  const bool returned = guard::run(static_cast<unsigned>(ticks), body);
  if (!watched) now_.outcome.checker_steps += monitor.steps_taken();
  monitor.stop();
  now_.refusal = target_.host != nullptr ? target_.host->take_refusal() : arena_.take_refusal();
  if (now_.refusal != 0 && now_.refusal < kHugeSize)
    now_.level = std::max(now_.level, Level::kExhaustion);
  if (returned) return true;

  // Running out of memory or steps on work that is really that large proves nothing.
  const guard::Interruption& stop = guard::last_interruption();
  if (stop.cause == guard::Cause::kGivenUp && stop.size > full_bulk_limit) {
    throw Failure{Kind::kHang, "a small call's work grows with the size of the heap",
                  fmt::format("it was stopped as it began to write {}", bytes_text(stop.size)), 0,
                  guard::last_stack()};
  }
  const bool is_large = model_.live_bytes() + touched > stop.size / 4;
  if ((stop.cause == guard::Cause::kMemory && is_large) ||
      (stop.cause == guard::Cause::kSteps && touched > kBulkLimit)) {
    throw GivenUp{};
  }
  return false;
}

std::uint64_t Executor::invoke(const Call& call, const LiveBlock* block) {
  if (edge_of(call, target_.contract.size_max()) != Edge::kNone) now_.level = Level::kEdge;
  // A pool or a library is not seen to be refused anything, so it counts as full once it may be.
  const bool may_be_full =
      !target_.contract.grows() && requests_memory(call) && !room_.was_certain_for(call, 0);
  const std::uint64_t old_size = block != nullptr ? block->size : 0;
  void* result = nullptr;
  const bool returned =
      guarded(std::max(requested_bytes(call), old_size), call.op == Op::kFree ? 0 : old_size, true,
              [&] { result = target_.perform(call, block != nullptr ? block->bytes() : nullptr); });
  if (may_be_full && result == nullptr) now_.level = std::max(now_.level, Level::kExhaustion);
  if (!returned) throw_interruption(expression_of(call), arena_);
  ++now_.outcome.calls;
  now_.just_freed = 0;
  if (requests_memory(call)) now_.last_address = address_of(result);

  // An overlap says more than the tag that was written for it.
  if (const auto write = monitor.harmful_write()) {
    if (result != nullptr)
      oracle_.check_placement(
          call, {now_.last_address, requested_bytes(call), requested_bytes(call), call.slot});
    oracle_.reject_write(expression_of(call), *write);
  }
  return now_.last_address;
}

void Executor::admit(const Call& call, std::uint64_t address, const LiveBlock* old_block) {
  LiveBlock block{address, promised_bytes(call), promised_bytes(call), call.slot};
  oracle_.check_placement(call, block);
  if (target_.entry.usable_size != nullptr && now_.options.use_usable_size) {
    if (!guarded(0, 0, true, [&] { block.extent = target_.entry.usable_size(block.bytes()); })) {
      throw_interruption(fmt::format("usable_size(p{})", call.slot), arena_);
    }
    oracle_.check_usable_size(call, block, block.extent);
  }
  if (call.op == Op::kCalloc) oracle_.check_zeroed(call, block);
  if (old_block != nullptr) oracle_.check_moved_bytes(call, *old_block, block);
  // A new pattern, or a later copy that is left out could be hidden by this one's stale bytes.
  oracle_.fill(call, block, now_.fills++, now_.options.fills_whole_blocks);
  model_.add(block);
  room_.on_allocated(call);
  ++now_.outcome.granted;
  now_.outcome.peak_bytes = std::max(now_.outcome.peak_bytes, model_.live_bytes());
  now_.highest_end = std::max(now_.highest_end, address + block.extent);
}

void Executor::accept_null(const Call& call) {
  if (edge_of(call, target_.contract.size_max()) != Edge::kNone) return;
  ++now_.nulls;
  if (!room_.was_certain_for(call, now_.refusal)) {
    now_.level = std::max(now_.level, Level::kExhaustion);
    if (!now_.outcome.out_of_memory_at) now_.outcome.out_of_memory_at = now_.next_call - 1;
    return;
  }
  std::string detail = bytes_text(model_.live_bytes()) + " live";
  if (target_.contract.has_pool()) detail += " in a pool of " + bytes_text(arena_.heap().size());
  if (target_.contract.grows()) {
    detail += now_.refusal == 0 ? ", and no growth was refused"
                                : fmt::format(", and it asked for the heap to grow by {}",
                                              static_cast<std::int64_t>(now_.refusal));
  }
  throw Failure{Kind::kNeedlessNull,
                expression_of(call) + " returned NULL although the heap had room", detail};
}

void Executor::end_call() {
  if (observer_) observer_(std::max<std::size_t>(now_.next_call, 1) - 1);
  // A repeat can leave many blocks that are not live.
  const std::size_t blocks = std::max(model_.blocks().size(), now_.round * since_init_.size());
  if (!now_.checker.is_due(now_.outcome.calls, is_unused(), blocks)) return;
  const std::uint64_t steps = now_.outcome.checker_steps;
  run_own_checker();
  if (now_.options.timeout_factor != 0)
    now_.checker.charge(now_.outcome.calls, now_.outcome.checker_steps - steps);
}

void Executor::run_own_checker() {
  if (target_.entry.check == nullptr || !now_.checker.is_on()) return;
  int verdict = 0;
  if (guarded(0, 0, false, [&] { verdict = target_.entry.check(); }))
    return now_.checker.judge(target_, verdict, is_unused());
  now_.checker.judge_interruption(now_.outcome.calls, arena_);
}

void Executor::check_live_blocks() const {
  for (const auto& [address, block] : model_.blocks()) oracle_.check_unchanged(block);
}

std::uint64_t Executor::heap_size() const {
  if (target_.contract.is_unlimited) return process_memory().mapped;
  return target_.entry.heap_size != nullptr ? target_.entry.heap_size() : arena_.heap().size();
}

}  // namespace heapwright
