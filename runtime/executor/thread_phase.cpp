#include <fmt/core.h>
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <chrono>
#include <csignal>
#include <deque>
#include <functional>
#include <mutex>
#include <random>
#include <system_error>
#include <thread>

#include "allocator/align.hpp"
#include "checker/model/oracle.hpp"
#include "runtime/executor/probes.hpp"
#include "runtime/guard/guard.hpp"
#include "runtime/guard/interruptions.hpp"
#include "runtime/guard/process_memory.hpp"
#include "runtime/system/memory.hpp"
#include "support/machine.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

using namespace std::chrono_literals;

constexpr Slot kSharedSlots = 256;
constexpr unsigned kBurstsPerThread = 400;
constexpr unsigned kBurst = 16;
constexpr unsigned kUncheckedBurst = 256;
constexpr unsigned kForks = 48;
constexpr unsigned kStallTicks = 2 * guard::kTicksPerSecond;
constexpr Slot kHandedOverBlocks = 1024;
constexpr std::uint64_t kHandedOverSize = 1000;
constexpr unsigned kHandOvers = 128;

std::uint64_t draw_size(std::mt19937_64& random) {
  return 1 + random() % (random() % 64 == 0 ? 256 * kKiB : random() % 4 == 0 ? 2048 : 96);
}

Contract with_unseen_memory(Contract contract) {
  contract.supplier = {Supplier::kUnseen};
  return contract;
}

// Shared with threads that may outlive a failure, so it is never destroyed after one.
class ThreadPhase {
 public:
  explicit ThreadPhase(const Target& target) : target_(target) {}

  void share_blocks_and_fork(unsigned thread_count, std::uint64_t seed) {
    for (unsigned index = 0; index < thread_count; ++index) {
      start([this, thread_seed = seed * kMaxThreads + index] { churn(thread_seed); });
    }
    for (unsigned count = 0; count < kForks && !failed_; ++count) fork_and_allocate();
    forks_done_ = true;
    join_all();
    for (Slot slot = 0; slot < kSharedSlots; ++slot) release(slot);
  }

  // Memory that stays with the thread that freed it is never used again by the one that allocates.
  void hand_blocks_over() {
    std::vector<std::uint64_t>& resident = resident_after_round_;
    start([this] {
      take_turns(0, [this](Slot slot) { publish({{Op::kMalloc, slot, kHandedOverSize}}); });
    });
    start([this] { take_turns(1, [this](Slot slot) { release(slot); }); });
    join_all();
    const std::uint64_t half = kHandOvers / 2;
    const std::uint64_t passed = half * kHandedOverBlocks * kHandedOverSize;
    if (resident.back() < resident[half - 1] + passed / 2) return;
    throw Failure{
        Kind::kUnboundedGrowth,
        "memory grows without bound when one thread frees what another allocates",
        fmt::format("{} more were resident after another {} passed through, with {} live at most",
                    bytes_text(resident.back() - resident[half - 1]), bytes_text(passed),
                    bytes_text(kHandedOverBlocks * kHandedOverSize))};
  }

  std::uint64_t calls() const { return calls_; }

 private:
  void start(std::function<void()> work) {
    ++running_;
    works_.emplace_back([this, work = std::move(work)] {
      guard::prepare_thread();
      try {
        work();
      } catch (const std::bad_alloc&) {
        record(std::make_exception_ptr(GivenUp{}));
      } catch (...) {
        record(std::current_exception());
      }
      --running_;
    });
    const auto create =
        target_.entry.create_thread != nullptr ? target_.entry.create_thread : pthread_create;
    const auto run = [](void* its_work) -> void* {
      (*static_cast<std::function<void()>*>(its_work))();
      return nullptr;
    };
    if (const int error = create(&threads_.emplace_back(), nullptr, run, &works_.back()))
      throw std::system_error(error, std::generic_category(), "pthread_create");
  }

  void record(std::exception_ptr error) {
    std::call_once(first_error_, [&] { error_ = std::move(error); });
    failed_ = true;
  }

  // If the calls stop coming, a tick is sent to a thread so that it reports where it is stuck.
  void join_all() {
    std::uint64_t last_calls = 0;
    for (unsigned idle = 0; running_ != 0 && !failed_; std::this_thread::sleep_for(1ms)) {
      idle = calls_ == last_calls ? idle + 1 : 0;
      last_calls = calls_;
      if (idle < kStallTicks * (1000 / guard::kTicksPerSecond)) continue;
      for (const pthread_t thread : threads_) pthread_kill(thread, SIGALRM);
    }
    if (failed_) std::rethrow_exception(error_);
    for (const pthread_t thread : threads_) pthread_join(thread, nullptr);
    threads_.clear();
  }

  std::uint64_t invoke(const Call& call, const LiveBlock* block) {
    void* result = nullptr;
    if (!guard::run(kStallTicks, [&] {
          result = target_.perform(call, block != nullptr ? block->bytes() : nullptr);
        })) {
      throw_interruption(expression_of(call) + " in one of several threads", memory_);
    }
    ++calls_;
    if (result == nullptr && requests_memory(call)) {
      throw Failure{Kind::kNeedlessNull,
                    expression_of(call) + " returned NULL in one of several threads"};
    }
    return address_of(result);
  }

  std::optional<LiveBlock> claim(Slot slot) {
    const std::scoped_lock lock(model_mutex_);
    const LiveBlock* block = model_.find(slot);
    if (block == nullptr) return std::nullopt;
    oracle_.check_unchanged(*block);
    return model_.take(*block);
  }

  void release(Slot slot) {
    if (const auto block = claim(slot)) invoke({Op::kFree, slot}, &*block);
  }

  // The target is called in bursts outside the model's lock, or threads would seldom meet in it.
  void publish(const Sequence& calls) {
    std::vector<std::optional<LiveBlock>> old_blocks;
    for (const Call& call : calls) old_blocks.push_back(claim(call.slot));
    std::vector<std::pair<Call, std::uint64_t>> results;
    for (std::size_t index = 0; index < calls.size(); ++index) {
      Call call = calls[index];
      std::optional<LiveBlock>& old_block = old_blocks[index];
      if (call.op == Op::kRealloc && !old_block) call.op = Op::kMalloc;
      if (call.op != Op::kRealloc && old_block) {
        invoke({Op::kFree, call.slot}, &*old_block);
        old_block.reset();
      }
      results.emplace_back(call, invoke(call, old_block ? &*old_block : nullptr));
    }
    const std::scoped_lock lock(model_mutex_);
    for (std::size_t index = 0; index < calls.size(); ++index) {
      const auto& [call, address] = results[index];
      LiveBlock block{address, requested_bytes(call), requested_bytes(call), call.slot};
      oracle_.check_placement(call, block);
      if (call.op == Op::kCalloc) oracle_.check_zeroed(call, block);
      if (old_blocks[index]) oracle_.check_moved_bytes(call, *old_blocks[index], block);
      oracle_.fill(call, block, fills_++);
      model_.add(block);
    }
  }

  void churn(std::uint64_t seed) {
    std::mt19937_64 random(seed);
    for (unsigned burst = 0; (burst < kBurstsPerThread || !forks_done_) && !failed_; ++burst) {
      Sequence calls;
      for (unsigned count = 0; count < kBurst; ++count) {
        const Op op = std::array{Op::kMalloc, Op::kMalloc, Op::kRealloc, Op::kCalloc}[random() % 4];
        calls.push_back({target_.contract.ops.has(op) ? op : Op::kMalloc,
                         static_cast<Slot>(random() % kSharedSlots), draw_size(random), 1});
      }
      publish(calls);
      if (!forks_done_) pass_blocks_on(random);
    }
  }

  // Unchecked, so that a fork is likely to find the thread inside the allocator.
  void pass_blocks_on(std::mt19937_64& random) {
    const bool returned = guard::run(kStallTicks, [&] {
      for (unsigned count = 0; count < kUncheckedBurst; ++count) {
        void* block = target_.entry.malloc(1 + random() % 2048);
        if ((block = passed_on_[random() % passed_on_.size()].exchange(block)) != nullptr)
          target_.entry.free(block);
      }
    });
    if (!returned) throw_interruption("malloc or free in one of several threads", memory_);
  }

  void take_turns(unsigned side, const std::function<void(Slot)>& work) {
    for (unsigned turn = side; turn < 2 * kHandOvers; turn += 2) {
      while (turn_ != turn && !failed_) std::this_thread::sleep_for(20us);
      if (failed_) return;
      for (Slot slot = 0; slot < kHandedOverBlocks; ++slot) work(slot);
      if (side == 1) resident_after_round_.push_back(process_memory().resident);
      ++turn_;
    }
  }

  // The child has only this thread, so a lock that another held at the fork is held for good.
  void fork_and_allocate() {
    const pid_t child = fork();
    if (child == 0) {
      guard::install({});
      const bool returned = guard::run(kStallTicks, [this] {
        for (std::uint64_t size = 8; size <= 256 * kKiB; size += size / 2)
          target_.entry.free(target_.entry.malloc(size));
        for (void* inherited : passed_on_) {
          if (inherited != nullptr) target_.entry.free(inherited);
        }
      });
      _exit(returned ? 0 : guard::last_interruption().cause == guard::Cause::kTime ? 1 : 2);
    }
    int status = 0;
    if (child < 0 || waitpid(child, &status, 0) != child || status == 0) return;
    if (WIFSIGNALED(status) && is_sent_by_the_machine(WTERMSIG(status))) return;
    const bool hung = WIFEXITED(status) && WEXITSTATUS(status) == 1;
    record(std::make_exception_ptr(
        Failure{hung ? Kind::kHang : Kind::kCrash,
                fmt::format("malloc or free {} in the child of a fork from a threaded process",
                            hung ? "does not return" : "crashed"),
                "another thread was inside the allocator at the fork; see pthread_atfork"}));
  }

  const Target& target_;
  // The real records of the mappings change under the oracle's hands.
  const Contract unseen_ = with_unseen_memory(target_.contract);
  Memory memory_{unseen_};
  std::mutex model_mutex_;
  ShadowModel model_;
  Oracle oracle_{memory_, model_};
  std::uint64_t fills_ = 0;
  std::array<std::atomic<void*>, 64> passed_on_{};
  std::vector<std::uint64_t> resident_after_round_;
  std::deque<std::function<void()>> works_;
  std::vector<pthread_t> threads_;
  std::once_flag first_error_;
  std::exception_ptr error_;
  std::atomic<std::uint64_t> calls_ = 0;
  std::atomic<unsigned> running_ = 0;
  std::atomic<unsigned> turn_ = 0;
  std::atomic<bool> failed_ = false;
  std::atomic<bool> forks_done_ = false;
};

}  // namespace

std::uint64_t run_thread_phase(const Target& target, const Call& call) {
  limit_further_mappings(UINT64_MAX);
  auto* phase = new ThreadPhase(target);
  phase->share_blocks_and_fork(static_cast<unsigned>(call.size), call.extra);
  phase->hand_blocks_over();
  const std::uint64_t calls = phase->calls();
  delete phase;
  return calls;
}

}  // namespace heapwright
