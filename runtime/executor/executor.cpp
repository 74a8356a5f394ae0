#include "runtime/executor/executor.hpp"

#include "allocator/align.hpp"
#include "runtime/executor/histories.hpp"
#include "runtime/executor/probes.hpp"
#include "runtime/guard/interruptions.hpp"
#include "runtime/monitor/undefined.hpp"
#include "traces/sequence.hpp"

namespace heapwright {
namespace {

constexpr std::size_t kMostRepeatedLines = 100'000;

}  // namespace

Executor::Executor(const Target& target)
    : target_(target),
      scheduler_({[this](const std::function<void()>& calls) { live(calls); },
                  [this](const Call& line) { work(line); }, target.entry.create_thread != nullptr},
                 *step_log_.get()) {
  system_.scheduler = &scheduler_;
  system_.model = &client_.model();
  client_.bounds_its_search = [this, answer = std::optional<bool>()]() mutable {
    if (answer) return *answer;
    answer = false;  // for the calls that find it out
    answer = is_seen_to_bound_its_search(*this);
    return *answer;
  };
  system_.startup.load();
  Contract& contract = target_.contract;
  contract.isolated = contract.isolated || system_.startup.is_costly();
  contract.ops = target_.operations();
  // A thread cannot be undone.
  system_.may_start_threads = contract.isolated;
}

Outcome Executor::run(const Sequence& calls, const RunOptions& options) {
  begin(options);
  for (const Call& call : calls) {
    if (!step(call)) break;
  }
  return finish();
}

void Executor::begin(const RunOptions& options) {
  is_in_call = false;
  take_abandoned();
  // What a target's own pthread_create runs round a thread's calls is not watched.
  system_.memory.reset(options.keeps_pages && target_.reports_accesses &&
                       !target_.contract.isolated && target_.entry.create_thread == nullptr);
  system_.site = {};
  system_.startup.restore();
  scheduler_.reset(system_.events);
  system_.sync.reset(options.only_site);
  client_.begin(options);
  round_.clear();
  lines_ = 0;
  has_served_libc_ = false;
  stop_at_undefined_behaviour(options.stops_at_undefined, target_.contract.pointer_bits);
  listen_to_loads(!options.skips_loads);
  listen_to_comparisons(!options.skips_loads);
}

bool Executor::step(const Call& line) {
  scheduler_.set_line(system_.site.line = lines_++);
  client_.begin_line();
  return attempt([&] {
    if (line.op == Op::kRepeat) return repeat();
    if (round_.size() <= kMostRepeatedLines) round_.push_back(line);
    const std::uint64_t nulls = client_.now().nulls;
    play(line);
    if (client_.now().nulls != nulls) look_into_refusal(line);
  });
}

// Once in a sequence, and only while all of its lines are known.
void Executor::look_into_refusal(const Call& line) {
  const Client::Progress& now = client_.now();
  if (now.options.compares_histories && !now.outcome.has_cleared_refusal &&
      round_.size() == lines_ && requests_memory(line) && is_suspect_refusal(client_, line))
    compare_histories(*this, round_);
}

Outcome Executor::finish() {
  const std::uint64_t address = last_address();
  attempt([&] {
    scheduler_.set_line(lines_);
    scheduler_.finish_all_calls();
    client_.finish();
  });
  Outcome outcome = client_.now().outcome;
  if (!outcome.failure && outcome.complete) outcome.failure = client_.now().latent_fault;
  outcome.last_address = address;
  outcome.wanted_address = memory().kernel().wanted_address(highest_end() - 1);
  return outcome;
}

template <typename Body>
bool Executor::attempt(Body body) {
  if (client_.now().outcome.failure || !client_.now().outcome.complete) return false;
  try {
    body();
    client_.note_latent_fault();
    return true;
  } catch (Failure& failure) {
    client_.end_with(std::move(failure));
  } catch (const GivenUp& reason) {
    client_.give_up(reason.met_unknown_wait);
  }
  return false;
}

void Executor::play(const Call& line) {
  if (role_of(line) != Role::kControls)
    return scheduler_.is_active() ? scheduler_.run(line) : client_.perform(line);
  if (line.op == Op::kInit) return start_again();
  if (!target_.contract.ops.has(line.op)) return;
  if (sets_heap_up(line)) return set_up(line);
  client_.initialise_once();
  if (!is_ready()) return;
  if (line.op == Op::kResizePool) return resize_pool(line);
  if (!is_of_arenas(line.op)) return direct_threads(line);
  // Other threads may still be using their blocks.
  if (!scheduler_.is_active()) client_.direct_arena(line);
}

// The allocator has both the old and the new length to work with until it has answered.
void Executor::resize_pool(const Call& line) {
  if (scheduler_.is_active()) return;
  Region& region = system_.memory.region();
  const Range old = region.used();
  const std::uint64_t length = target_.contract.limit_for(line.size);
  region.set_length(std::max(old.size(), length));
  int status = 0;
  client_.run_errand(expression_of(line), [&] {
    status = target_.entry.resize_pool(pointer_to(old.begin), old.size(), length);
  });
  region.set_length(status == 0 ? length : old.size());
  client_.accept_resized_pool(line);
}

void Executor::set_up(const Call& line) {
  Memory& memory = system_.memory;
  const bool is_unborn = client_.now().heap == Client::Heap::kUnborn;
  if (line.op == Op::kDirt) {
    if (is_unborn) memory.region().set_dirt(static_cast<std::uint8_t>(line.size));
    return;
  }
  if (line.op == Op::kPlace) {
    if (is_unborn) memory.region().move_by(line.size);
    return;
  }
  if (line.op == Op::kBlocks) {
    if (is_unborn) client_.choose_blocks(line);
    return;
  }
  if (line.op == Op::kProcessors) {
    if (is_unborn) system_.startup.restore(static_cast<int>(line.size));
    return;
  }
  if (line.op == Op::kAlignMappings) return memory.kernel().align_mappings(line.size);
  if (line.op == Op::kSleep) return system_.services.let_pass(line.size * 1'000'000);
  // Such a limit counts from what the constructors have taken.
  if (line.op == Op::kLimit && target_.contract.is_unlimited) client_.initialise_once();
  client_.note_constraint();
  if (line.op == Op::kLimit) memory.set_limit(line.size);
  if (line.op == Op::kRefuse) memory.quota().requests_until_refusal = line.size;
  if (line.op == Op::kBase) memory.region().set_offset(line.size);
}

// A heap that cannot start again can at least be emptied. So is one that other threads have used,
// since they may still have caches of it.
void Executor::start_again() {
  if (!target_.contract.ops.has(Op::kInit) || scheduler_.is_active()) return release_everything();
  client_.initialise_once();
  client_.check_live_blocks();
  client_.initialise();
  round_.clear();
}

void Executor::release_everything() {
  if (!scheduler_.is_active()) return client_.release_all();
  scheduler_.finish_all_calls();
  scheduler_.pause_next(0);
  scheduler_.switch_to(1);
  scheduler_.run({Op::kInit});
}

void Executor::repeat() {
  Sequence lines = std::exchange(round_, {});
  release_everything();
  // The rounds are many, and say nothing new of threads or locks.
  client_.note_latent_fault();
  system_.sync.stop();
  // A refusal is worth repeating where it can leave a mapping behind.
  std::erase_if(lines, [this](const Call& line) {
    const bool is_repeated_refusal = line.op == Op::kRefuse && target_.contract.supply.maps;
    return (sets_heap_up(line) && !is_repeated_refusal) || line.op == Op::kThreads ||
           line.op == Op::kFork || line.op == Op::kResizePool;
  });
  if (lines.size() > kMostRepeatedLines || !is_ready() || !target_.contract.ops.has(Op::kRepeat))
    return;
  if (!lines.empty()) probe_for_growth(*this, lines);
  set_round(0);
  if (!scheduler_.is_active()) probe_with_drift(*this, lines);
}

}  // namespace heapwright
