#include "runtime/worker/library_host.hpp"

#include <fmt/core.h>
#include <sys/mman.h>

#include <cerrno>
#include <csignal>
#include <system_error>

#include "allocator/align.hpp"
#include "runtime/executor/interruptions.hpp"
#include "runtime/worker/growth_probe.hpp"
#include "runtime/worker/thread_lives.hpp"
#include "traces/sequence.hpp"

namespace heapwright {
namespace {

// The clock that the library sees. Purging is mostly delayed by milliseconds, or by seconds.
constexpr std::uint64_t kNanosecondsPerCall = 10'000;
constexpr std::uint64_t kNanosecondsPerRound = 10'000'000;
constexpr std::size_t kMaxRepeatedLines = 100'000;
constexpr std::uint64_t kSequencesPerHints = 8;
constexpr std::uint32_t kTimeoutFactorOfDiagnosis = 16;

// The line that the thread is working on.
[[gnu::tls_model("initial-exec")]] constinit thread_local Op wanted_op = Op::kFree;

std::size_t (*own_usable_size)(void*) = nullptr;

// It may need a lock that a paused thread holds. It is no call of the sequence, so it is not
// paused.
std::size_t scheduled_usable_size(void* block) {
  Scheduler& scheduler = *environment->scheduler;
  if (!scheduler.others_are_in_calls()) return own_usable_size(block);
  scheduler.hold_pauses(caller.is_in_call = true);
  const std::size_t size = own_usable_size(block);
  scheduler.hold_pauses(caller.is_in_call = false);
  return size;
}

std::string subject_of(const Call& call) {
  if (call.op == Op::kThread) return "the start of a thread";
  if (call.op == Op::kThreadExit) return "the end of a thread";
  return call.op == Op::kFork || call.op == Op::kForkParent ? "fork()" : expression_of(call);
}

}  // namespace

LibraryHost::Shared& LibraryHost::new_shared() {
  void* memory =
      mmap(nullptr, sizeof(Shared), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  if (memory == MAP_FAILED) throw std::system_error(errno, std::generic_category(), "mmap");
  return *static_cast<Shared*>(memory);
}

LibraryHost::LibraryHost(Image image, const std::string& prefix, Target& target, bool is_libc)
    : image_(std::move(image)),
      target_(target),
      contract_(image_, prefix, target),
      world_(*(environment = new Environment)),
      scheduler_({[this](const std::function<void()>& calls) { live(calls); },
                  [this](const Call& call) { work(call); }, target.entry.create_thread != nullptr},
                 shared_.log),
      is_libc_(is_libc),
      serves_libc_(prefix.empty() && image_.own_symbol("calloc") != nullptr) {
  world_.scheduler = &scheduler_;
  if (!is_libc) startup_.adopt(target);
  if (target.entry.usable_size != nullptr)
    own_usable_size = std::exchange(target.entry.usable_size, scheduled_usable_size);
  world_.may_start_threads = !startup_.can_undo();
  target.contract.isolated = !startup_.can_undo();
}

bool LibraryHost::supports(Op op) const {
  const bool can_schedule = target_.contract.threaded && startup_.sees_memory();
  if (op == Op::kRefuse) return startup_.sees_memory();
  if (op == Op::kProcessors) return can_schedule && startup_.can_undo();
  if (op == Op::kPause) return can_schedule && world_.is_instrumented;
  return is_of_threads(op) ? can_schedule : contract_.supports(op);
}

void LibraryHost::keep_event_log(EventLog& events, WriteTrap* trap) {
  world_.events = &events;
  trap_ = trap;
}

void LibraryHost::begin(Executor& executor) {
  executor_ = &executor;
  world_.model = &executor.model();
  caller = {};
  take_abandoned();
  scheduler_.reset(world_.events);
  contract_.reset();
  round_.clear();
  line_ = 0;
  world_.last_refusal = 0;
  world_.processors = kUsualProcessors;
  is_limited_ = world_.is_starved = has_requested_ = has_granted_ = false;
  listen_to(Reports::kStores);
  startup_.begin_sequence();
  const std::uint32_t timeout_factor = options_of(executor).timeout_factor;
  if (timeout_factor == 0 || timeout_factor >= kTimeoutFactorOfDiagnosis) {
    listen_to(Reports::kLoads);
  } else if (!startup_.can_undo() || ++sequences_ % kSequencesPerHints == 1) {
    listen_to(Reports::kComparisons);
  }
}

void LibraryHost::step(const Call& call) {
  scheduler_.set_line(world_.site.line = line_++);
  if (call.op == Op::kRepeat) return repeat(call);
  if (startup_.sees_memory() && round_.size() <= kMaxRepeatedLines) round_.push_back(call);
  play(call);
}

void LibraryHost::finish() {
  scheduler_.set_line(world_.site.line = line_);
  scheduler_.finish_all_calls();
}

void LibraryHost::play(const Call& call) {
  if (role_of(call) != Role::kControls) return scheduler_.run(call);
  if (call.op == Op::kInit) return release_everything();
  if (!target_.supports(call.op)) return;
  if (is_switch(call)) {
    serve_pthread_create();
    start_scheduling();
  }
  switch (call.op) {
    case Op::kLimit:
      is_limited_ = true;
      if (!startup_.sees_memory()) return check_line(*executor_, call);
      set_limit(*executor_, call.size);
      return world_.kernel.limit_growth(call.size);
    case Op::kProcessors:
      if (line_ != 1) return;
      world_.processors = static_cast<int>(call.size);
      return startup_.restart();
    case Op::kRefuse:
      return world_.kernel.refuse_request(call.size);
    case Op::kThread:
      return scheduler_.switch_to(call.size);
    case Op::kPause:
      return scheduler_.pause_next(call.size);
    case Op::kThreads:
      return run_real_threads(call);
    case Op::kThreadExit:
      if (scheduler_.named_thread() != 1 && !scheduler_.has_forked()) scheduler_.run(call);
      return;
    case Op::kFork:
    case Op::kForkParent:
      // A fork is not paused, and its handlers may have to wait for calls that are.
      start_scheduling();
      scheduler_.pause_next(0);
      return scheduler_.run(call);
    default:
      return scheduler_.run(call);
  }
}

void LibraryHost::start_scheduling() {
  listen_to(Reports::kLoads);
  // The thread that creates the others is the harness's own, and must not meet a shortage.
  world_.kernel.be_lenient(true);
  scheduler_.activate();
  world_.kernel.be_lenient(false);
}

// libc calls calloc for each new thread. So no program has two threads before its malloc has
// served the first, and a race to initialise it is no fault.
void LibraryHost::serve_pthread_create() {
  if (!serves_libc_ || has_granted_) return;
  if (has_requested_) throw GivenUp{};
  guard::run(kErrandTicks, [&] { perform({Op::kCalloc, 0, 1, kBytesOfAThreadRecord}, nullptr); });
  caller.is_in_call = false;
  caller.refusal = 0;
  if (!has_granted_) throw GivenUp{};
}

void LibraryHost::live(const std::function<void()>& calls) {
  if (live_as_thread(image_, target_, calls)) return;
  if (take_refusal() != 0) note_exhaustion(*executor_);
  try {
    throw_interruption("the start or end of a thread", executor_->arena());
  } catch (Failure& failure) {
    rethrow_as({Op::kThread}, std::move(failure));
  }
}

void LibraryHost::work(const Call& call) {
  wanted_op = call.op;
  try {
    if (call.op == Op::kInit) return release_all(*executor_);
    if (role_of(call) == Role::kControls) return run_errand(call);
    if (!contract_.allows(call)) return;
    startup_.sees_memory() ? check_call(*executor_, call) : check_line(*executor_, call);
  } catch (Failure& failure) {
    caller.is_in_call = false;
    if (trap_ != nullptr) trap_->disarm();
    rethrow_as(call, std::move(failure));
  }
}

void LibraryHost::run_errand(const Call& call) {
  bool is_done = true;
  const bool returned = guard::run(kErrandTicks, [&] {
    ++world_.site.call;
    caller.is_in_call = true;
    if (call.op == Op::kTrim) {
      contract_.trim(call.size);
    } else {
      is_done = make_thread_event(call.op, target_);
    }
    caller.is_in_call = false;
  });
  if (take_refusal() != 0) note_exhaustion(*executor_);
  if (!returned) throw_interruption(subject_of(call), executor_->arena());
  if (!is_done) throw GivenUp{};
  count_call(*executor_);
}

// The executor knows only that the call was interrupted, and that a block was freed.
void LibraryHost::rethrow_as(const Call& line, Failure failure) const {
  if (world_.is_starved) throw GivenUp{};
  const Call call = frees_block(line) ? Call{contract_.free_for(line), line.slot} : line;
  if (std::optional<Failure> seen = take_abandoned()) {
    seen->message = (call.op == Op::kInit ? "free" : subject_of(call)) + " " + seen->message;
    seen->stack = std::move(failure.stack);
    throw std::move(*seen);
  }
  if (frees_block(call) && failure.message.starts_with("free("))
    failure.message.replace(0, failure.message.find('('), info(call.op).function);
  const guard::Interruption& stop = guard::last_interruption();
  // It may be spinning on something that is not instrumented, and that a paused thread holds.
  if (failure.kind == Kind::kHang && stop.cause == guard::Cause::kTime &&
      scheduler_.others_are_in_calls()) {
    world_.scheduler->avoid_current_pause();
    throw GivenUp{.met_unknown_wait = true};
  }
  const bool had_to_fail =
      is_limited_ || world_.last_refusal != 0 || edge_of(call, UINT64_MAX) != Edge::kNone;
  if ((call.op == Op::kNew || call.op == Op::kNewAligned) && !contract_.can_throw() &&
      had_to_fail &&
      (failure.kind == Kind::kExit || (failure.kind == Kind::kCrash && stop.code == SIGABRT))) {
    throw GivenUp{};
  }
  throw std::move(failure);
}

void* LibraryHost::perform(const Call& call, void* block) {
  if (has_real_threads_) return target_.call_entry(call, block);
  ++world_.site.call;
  world_.asks_for_much = std::max(requested_bytes(call), call.extra) >= kHugeSize;
  world_.services.let_pass(kNanosecondsPerCall);
  if (trap_ != nullptr) trap_->arm(world_.site.line);
  caller.is_in_call = true;
  void* result = contract_.perform(call, frees_block({wanted_op}) ? wanted_op : Op::kFree, block);
  caller.is_in_call = false;
  if (trap_ != nullptr) trap_->disarm();
  has_requested_ |= requests_memory(call);
  has_granted_ |= result != nullptr;
  if (result != nullptr && startup_.sees_memory() && !world_.has_own_threads)
    check_mapped(call, result);
  return result;
}

// The oracle touches only parts of a large block.
void LibraryHost::check_mapped(const Call& call, const void* block) const {
  const Range bytes{address_of(block), address_of(block) + requested_bytes(call)};
  if (bytes.size() <= Fill::kDenseLimit || bytes.size() >= kHugeSize ||
      !Kernel::governs(bytes.begin)) {
    return;
  }
  const std::uint64_t gap = world_.kernel.mappings().first_unusable(bytes);
  if (gap == bytes.end) return;
  guard::thread_state.armed = false;
  Failure failure{
      Kind::kTooShort, "left a block that is not all there",
      fmt::format("{:#x} in {:#x}..{:#x} is not mapped for writing", gap, bytes.begin, bytes.end)};
  abandon_call(failure, 0);
}

// What one thread was refused may be what another was waiting for.
std::uint64_t LibraryHost::take_refusal() {
  const std::uint64_t own = std::exchange(caller.refusal, 0);
  return scheduler_.is_active() ? world_.last_refusal : own;
}

// Only in a process of its own: see Runner::run.
void LibraryHost::run_real_threads(const Call& call) {
  scheduler_.finish_all_calls();
  if (scheduler_.has_forked()) return;
  allow_real_threads();
  if (!std::exchange(has_real_threads_, true) && !is_libc_) follow_real_forks();
  check_line(*executor_, call);
}

void LibraryHost::release_everything() {
  scheduler_.finish_all_calls();
  if (scheduler_.is_active()) {
    scheduler_.pause_next(0);
    scheduler_.switch_to(1);
  }
  scheduler_.run({Op::kInit});
}

void LibraryHost::repeat(const Call& call) {
  if (!startup_.sees_memory()) return check_line(*executor_, call);
  Sequence lines = std::exchange(round_, {});
  release_everything();
  std::erase_if(lines, [](const Call& line) {
    return line.op == Op::kLimit || line.op == Op::kThreads || line.op == Op::kFork;
  });
  if (lines.empty() || lines.size() > kMaxRepeatedLines) return;

  world_.kernel.drop_freed_pages(true);
  const bool expects_refusals = contains(lines, Op::kRefuse);
  const auto run_round = [&](std::size_t round) -> std::optional<std::uint64_t> {
    set_round(*executor_, world_.site.round = round);
    world_.services.let_pass(kNanosecondsPerRound);
    world_.last_refusal = 0;
    std::uint64_t peak = 0;
    for (const Call& line : lines) {
      play(line);
      peak = std::max(
          peak, executor_->model().live_bytes() + std::min(requested_alignment(line), kHugeSize));
    }
    release_everything();
    if (world_.last_refusal != 0 && !expects_refusals) return std::nullopt;
    return peak;
  };
  try {
    GrowthProbe(world_.kernel.mappings(), shared_.is_growth_proven).run(lines.size(), run_round);
  } catch (const Failure& failure) {
    if (failure.kind == Kind::kUnboundedGrowth) set_round(*executor_, 0);
    throw;
  }
  set_round(*executor_, world_.site.round = 0);
}

}  // namespace heapwright
