#include "runtime/executor/client.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <csignal>

#include "allocator/align.hpp"
#include "runtime/executor/calls.hpp"
#include "runtime/guard/interruptions.hpp"
#include "runtime/guard/process_memory.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

// In bytes that they may touch. Some fill large tables.
constexpr std::uint64_t kEffortOfConstructors = kMiB;
// Of the clock that the target sees. Purging is mostly delayed by milliseconds, or by seconds.
constexpr std::uint64_t kNanosecondsPerCall = 10'000;

Range bytes_of(const LiveBlock& block) { return {block.address, block.address + block.extent}; }

}  // namespace

void Client::begin(const RunOptions& options) {
  now_ = {};
  now_.options = options;
  now_.checker = OwnChecker(options.own_checker);
  oracle_.check_alignments(options.checks_alignment);
  now_.blocks = contract().shape.usual_blocks();
  forget_blocks();
}

void Client::finish() {
  initialise_once();
  check_live_blocks();
  if (now_.heap == Heap::kReady &&
      now_.checker.is_due_at_end(now_.outcome.calls, model_.blocks().size()))
    run_own_checker();
  const std::uint64_t begin = memory().heap().begin;
  if (contract().has_pool()) {
    now_.outcome.heap_bytes = std::max(now_.highest_end, begin) - begin;
  } else if (contract().sees_memory() && now_.heap == Heap::kReady) {
    now_.outcome.heap_bytes = heap_size();
  }
}

// Where the machine has refused an ordinary request, the target may have had no way to go on.
void Client::end_with(Failure failure) {
  if (memory().kernel().is_starved() && now_.level != Level::kEdge) return give_up(false);
  failure.level = now_.level;
  failure.call = system_.site.line;
  failure.round = system_.site.round;
  now_.outcome.failure = std::move(failure);
  now_.outcome.heap_bytes = contract().is_in_pieces() ? memory().size() : memory().heap().size();
}

void Client::keep_latent_fault() {
  now_.latent_fault = system_.sync.faults().first();
  if (!now_.latent_fault) return;
  now_.latent_fault->level = now_.level;
  now_.latent_fault->call = system_.site.line;
}

void Client::initialise() {
  forget_blocks();
  memory().rewind();
  start_allocator();
}

void Client::start_allocator() {
  room_.on_init(now_.blocks);
  now_.heap = Heap::kReady;
  now_.calls_before_init = now_.outcome.calls;
  ++now_.inits;
  const bool constructs =
      system_.startup.has_constructors_to_run() || contract().supply.simulates_new;
  int status = 0;
  if (!guarded({std::max(memory().heap().size(), constructs ? kEffortOfConstructors : 0)},
               [&] { status = system_.startup.start_heap(now_.blocks); })) {
    if (!contract().shape.stops_when_full || now_.refusal == 0 || !has_ended_the_process())
      throw_for("init");
    status = 1;
  }
  now_.refusal_in_init = now_.refusal;
  if (status == 0) return target_.entry.init != nullptr ? end_call() : void();
  now_.heap = Heap::kRefused;
  // An allocator may look at the pool, or try to grow, and find that it cannot work with that.
  if (now_.is_constrained && (now_.refusal != 0 || contract().has_pool())) return;
  throw Failure{Kind::kInitFailed, "init failed on a heap with room",
                now_.refusal != 0
                    ? fmt::format("it asked for {} in a heap of at most {}",
                                  bytes_text(now_.refusal), bytes_text(memory().limit()))
                    : "it returned failure, and no growth had been refused"};
}

void Client::perform(const Call& written) {
  if (guard::past_deadline()) throw GivenUp{};
  initialise_once();
  if (now_.heap == Heap::kRefused) return;
  const Call call = contract().within_reach(written, now_.blocks.size);
  // With any other alignment, the behaviour of new is undefined.
  if (call.op == Op::kNewAligned && !std::has_single_bit(call.extra)) return;
  if (role_of(call) == Role::kAllocates) return allocate(call);
  if (role_of(call) == Role::kResizes) return resize(call);
  if (call.op == Op::kFreeNull) {
    invoke(call, nullptr);
    return end_call();
  }
  // An allocation that got NULL left nothing to free.
  const LiveBlock* block = model_.find(call.slot);
  if (block != nullptr && may_free(*block)) release(*block, written.op);
}

bool Client::may_free(const LiveBlock& block) const {
  return !contract().shape.never_frees && lifetimes_.may_end(block.address);
}

void Client::allocate(const Call& call) {
  if (call.slot < zeroed_slots_.size()) zeroed_slots_[call.slot] = false;
  const bool asks_again = call.op == Op::kMalloc && call.size == now_.just_freed;
  const std::uint64_t address = invoke(call, nullptr);
  if (address == 0 && asks_again && contract().has_fixed_size() &&
      contract().shape.frees_freely() && call.size != 0 && !now_.outcome.refused_again)
    now_.outcome.refused_again = system_.site.line;
  if (address != 0) {
    admit(call, address, nullptr);
  } else {
    accept_null(call);
  }
  end_call();
}

void Client::resize(const Call& call) {
  const LiveBlock* live = model_.find(call.slot);
  const std::uint64_t bytes = requested_bytes(call);
  if (live == nullptr) {
    // A program goes on with the NULL from realloc(p, 0), but not with that of a failed malloc.
    const bool zeroed = call.slot < zeroed_slots_.size() && zeroed_slots_[call.slot];
    return allocate(contract().within_reach(
        {zeroed ? Op::kReallocNull : Op::kMalloc, call.slot, bytes}, now_.blocks.size));
  }
  // C++ has no way to resize what new has returned.
  if (is_new(live->origin.op)) return;
  oracle_.check_unchanged(*live);
  if (!contract().ops.has(call.op) || !lifetimes_.may_end(live->address))
    return resize_by_hand(call, *live);

  LiveBlock old_block = model_.take(*live);
  oracle_.fill_before(call, old_block, bytes);
  const std::uint64_t address = invoke(call, &old_block);
  if (address != 0 || bytes == 0) lifetimes_.end(old_block.address);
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
    system_.sync.grant_block(bytes_of(old_block));
  }
  end_call();
}

// For a target with no realloc, as a program would do it.
void Client::resize_by_hand(const Call& call, const LiveBlock& block) {
  const bool to_zero = call.size == 0;
  if (!to_zero)
    allocate(contract().within_reach({Op::kMalloc, call.slot, call.size}, now_.blocks.size));
  if ((to_zero || model_.find(call.slot) != &block) && may_free(block)) release(block);
}

void Client::release(const LiveBlock& block, Op wanted) {
  oracle_.check_unchanged(block);
  const LiveBlock freed = model_.take(block);
  lifetimes_.end(freed.address);
  invoke({free_for(target_, wanted, freed), freed.slot}, &freed);
  room_.on_freed(freed);
  now_.just_freed = freed.size;
  end_call();
}

std::uint64_t Client::invoke(const Call& call, const LiveBlock* block) {
  if (edge_of(call, contract().size_max()) != Edge::kNone) now_.level = Level::kEdge;
  now_.has_requested = now_.has_requested || requests_memory(call);
  const std::uint64_t old_size = block != nullptr ? block->size : 0;
  void* result = nullptr;
  ++system_.site.call;
  system_.services.let_pass(kNanosecondsPerCall);
  if (block != nullptr) system_.sync.return_block(bytes_of(*block));
  if (observers.trap != nullptr) observers.trap->arm(system_.site.line);
  // Threads that take turns share one errno here.
  const bool checks_errno = contract().sets_errno && !system_.scheduler->is_active();
  const bool returned =
      guarded({std::max(requested_bytes(call), old_size), frees_block(call) ? 0 : old_size}, [&] {
        result = checks_errno ? make_call_watching_errno(target_, call, block)
                              : make_call(target_, call, block);
      });
  if (observers.trap != nullptr) observers.trap->disarm();
  // A heap that is not seen to be refused anything counts as full once it may be.
  const bool may_be_full =
      !contract().grows() || (contract().is_bounded && !returned && has_ended_the_process());
  if (result == nullptr && requests_memory(call) && may_be_full && !room_.was_certain_for(call, 0))
    now_.level = std::max(now_.level, Level::kExhaustion);
  if (!returned && may_end_process(call)) throw GivenUp{};
  const BlockRequest old = block != nullptr ? block->request : BlockRequest{};
  if (!returned && !may_stop_as_full(call)) throw_for(contract().text_of(call, old));
  // The program would have ended here, so the sequence makes no more calls.
  if (!returned) now_.heap = Heap::kRefused;
  ++now_.outcome.calls;
  now_.just_freed = 0;
  if (requests_memory(call)) now_.last_address = address_of(result);
  // An overlap says more than the tag that was written for it.
  if (const auto write = monitor.harmful_write()) {
    LiveBlock granted{now_.last_address, requested_bytes(call), requested_bytes(call), call.slot};
    granted.request = contract().request_of(call, old);
    if (result != nullptr) oracle_.check_placement(call, granted);
    oracle_.reject_write(contract().text_of(call, old), *write);
  }
  return address_of(result);
}

bool Client::has_ended_the_process() const {
  const guard::Interruption& stop = guard::last_interruption();
  return stop.cause == guard::Cause::kAssertion ||
         (stop.cause == guard::Cause::kExit && !has_abandoned_call()) ||
         (stop.cause == guard::Cause::kSignal && stop.code == SIGABRT);
}

bool Client::may_stop_as_full(const Call& call) const {
  return contract().shape.stops_when_full && requests_memory(call) && has_ended_the_process() &&
         !room_.was_certain_for(call, now_.refusal);
}

// An operator new that cannot throw has no other way to fail.
bool Client::may_end_process(const Call& call) const {
  return (call.op == Op::kNew || call.op == Op::kNewAligned) && !target_.entry.can_throw &&
         has_ended_the_process() && (now_.is_constrained || now_.level > Level::kCore);
}

// It may need a lock that a paused thread holds. It is no call of the sequence, so it is not
// paused.
std::uint64_t Client::usable_size_of(const LiveBlock& block) {
  Scheduler& scheduler = *system_.scheduler;
  const bool has_company = scheduler.others_are_in_calls();
  std::uint64_t size = 0;
  if (has_company) scheduler.hold_pauses(true);
  if (!guarded({}, [&] {
        is_in_call = has_company || !scheduler.is_active();
        size = target_.entry.usable_size(block.bytes());
      }))
    throw_for(fmt::format("usable_size(p{})", block.slot));
  if (has_company) scheduler.hold_pauses(false);
  return size;
}

void Client::admit(const Call& call, std::uint64_t address, const LiveBlock* old_block) {
  LiveBlock block{address, promised_bytes(call), promised_bytes(call), call.slot};
  block.origin = call;
  block.request =
      contract().request_of(call, old_block != nullptr ? old_block->request : BlockRequest{});
  oracle_.check_placement(call, block);
  if (target_.entry.usable_size != nullptr && now_.options.use_usable_size) {
    block.extent = usable_size_of(block);
    oracle_.check_usable_size(call, block, block.extent);
  }
  if (call.op == Op::kCalloc) oracle_.check_zeroed(call, block);
  if (old_block != nullptr) oracle_.check_moved_bytes(call, *old_block, block);
  if (call.op == Op::kCalloc || is_zeroing_resize(call.op)) follow_clean_tail(block, old_block);
  // A new pattern, or a later copy that is left out could be hidden by this one's stale bytes.
  oracle_.fill(call, block, now_.fills++, now_.options.fills_whole_blocks);
  model_.add(block);
  lifetimes_.begin(address);
  system_.sync.grant_block(bytes_of(block));
  room_.on_allocated(call);
  ++now_.outcome.granted;
  now_.outcome.peak_bytes = std::max(now_.outcome.peak_bytes, model_.live_bytes());
  now_.lowest_begin = std::min(now_.lowest_begin, address);
  now_.highest_end = std::max(now_.highest_end, address + block.extent);
  now_.largest_granted = std::max(now_.largest_granted, block.size);
}

// A program that counts on a clean tail cannot also write to all of the usable size.
void Client::follow_clean_tail(LiveBlock& block, const LiveBlock* old_block) const {
  const Call& call = block.origin;
  const std::uint64_t before = old_block != nullptr ? old_block->clean_from : kNeverClean;
  if (old_block != nullptr)
    oracle_.check_zeroed(call, block, call.op == Op::kRecallocArray ? old_block->size : before);
  if (!contract().ops.has(Op::kRecalloc) && !contract().ops.has(Op::kRezalloc)) return;
  block.clean_from = clean_from(call, before);
  if (block.clean_from != kNeverClean) block.extent = block.size;
}

void Client::accept_resized_pool(const Call& line) {
  ++now_.outcome.calls;
  now_.just_freed = 0;
  room_.on_pool_resized();
  if (const LiveBlock* block = model_.overlapping(memory().heap().end, UINT64_MAX)) {
    throw Failure{
        Kind::kOutsideHeap,
        fmt::format("{} gave up memory that block {} still owns", expression_of(line), block->slot),
        fmt::format("p{} is {}, but {}", block->slot,
                    memory().place_of(block->address, block->extent),
                    memory().extent_near(block->address))};
  }
  end_call();
}

void Client::accept_null(const Call& call) {
  if (edge_of(call, contract().size_max()) != Edge::kNone) return;
  ++now_.nulls;
  // An init that returns no status can only tell of its failure through the first request.
  const bool has_no_heap = now_.refusal_in_init != 0 && !room_.has_taken_any();
  if (has_no_heap) now_.refusal = now_.refusal_in_init;
  if ((has_no_heap && now_.refusal <= contract().heap_limit) ||
      !room_.was_certain_for(call, now_.refusal) ||
      (room_.counts_on_last_free(call) && bounds_its_search())) {
    now_.level = std::max(now_.level, Level::kExhaustion);
    if (!now_.outcome.out_of_memory_at) now_.outcome.out_of_memory_at = system_.site.line;
    return;
  }
  std::string detail = bytes_text(model_.live_bytes()) + " live";
  if (contract().has_pool()) detail += " in a pool of " + bytes_text(memory().heap().size());
  if (contract().grows()) {
    detail += now_.refusal == 0 ? ", and no growth was refused"
                                : fmt::format(", and it asked for the heap to grow by {}",
                                              static_cast<std::int64_t>(now_.refusal));
  }
  throw Failure{Kind::kNeedlessNull, contract().refusal_of(call) + " although the heap had room",
                detail};
}

void Client::end_call() {
  if (observers.after_call) observers.after_call(system_.site.line);
  // A repeat can leave many blocks that are not live.
  const std::size_t blocks =
      std::max(model_.blocks().size(), system_.site.round != 0 ? now_.fills : 0);
  if (!now_.checker.is_due(now_.outcome.calls, is_unused(), blocks)) return;
  const std::uint64_t steps = now_.outcome.checker_steps;
  run_own_checker();
  if (now_.options.timeout_factor != 0)
    now_.checker.charge(now_.outcome.calls, now_.outcome.checker_steps - steps);
}

// A heap need not be consistent while a call is paused.
void Client::run_own_checker() {
  if (target_.entry.check == nullptr || now_.heap != Heap::kReady || !now_.checker.is_on() ||
      system_.scheduler->others_are_in_calls() || system_.scheduler->has_forked())
    return;
  int verdict = 0;
  if (guarded({.is_watched = false}, [&] {
        is_in_call = !system_.scheduler->is_active();
        verdict = target_.entry.check();
      }))
    return now_.checker.judge(target_, verdict, is_unused());
  take_abandoned();
  now_.checker.judge_interruption(now_.outcome.calls, memory());
}

void Client::check_live_blocks() const {
  for (const auto& [address, block] : model_.blocks()) oracle_.check_unchanged(block);
}

void Client::run_aside(const std::function<void()>& calls) {
  const Progress before = now_;
  now_.checker = OwnChecker(Checking::kNever);
  const auto abandon_heap = [this] {
    forget_blocks();
    now_.heap = Heap::kRefused;
  };
  try {
    calls();
  } catch (const Failure&) {
    abandon_heap();
  } catch (const GivenUp&) {
    if (guard::past_deadline()) throw;
    abandon_heap();
  }
  now_.checker = before.checker;
  now_.level = before.level;
  now_.outcome.out_of_memory_at = before.outcome.out_of_memory_at;
  now_.outcome.peak_bytes = before.outcome.peak_bytes;
  now_.outcome.refused_again = before.outcome.refused_again;
  now_.highest_end = before.highest_end;
}

std::uint64_t Client::heap_size() const {
  if (!contract().sees_memory()) return process_memory().mapped;
  if (contract().has_pool()) return memory().heap().size();
  return target_.entry.heap_size != nullptr ? target_.entry.heap_size() : memory().peak_size();
}

}  // namespace heapwright
