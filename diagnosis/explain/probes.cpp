#include "diagnosis/explain/probes.hpp"

#include <algorithm>

#include "diagnosis/structure/inference.hpp"
#include "support/random.hpp"
#include "support/timer.hpp"

namespace heapwright {
namespace {

// A fault spoils the rest of a probe, so there are many short ones.
constexpr unsigned kProbes = 16;
constexpr Slot kBlocksOfAProbe = 10;
constexpr unsigned kMixedCalls = 10;
constexpr std::uint32_t kProbeTimeoutFactor = 1;
// A lab takes a tenth of this. A heap that is cut into thousands of blocks could take minutes.
constexpr double kMostCpuSeconds = 1;

struct HeapTooLarge : std::exception {};

// A row of blocks, holes in it, other calls, and then the frees that merge what is left.
Sequence probe_calls(unsigned number, const Contract& contract) {
  Random random(number);
  // Some keep to sizes of one class, so that a list gets several members.
  const std::uint64_t bits = 4 + number * 11 / (kProbes - 1);
  const auto any_size = [&] {
    const std::uint64_t size = number % 2 == 0 ? random.between(1ULL << (bits - 1), 1ULL << bits)
                                               : random.up_to_bits(bits);
    return std::min({size, contract.max_request.value, contract.heap_limit / 64 + 1});
  };
  Sequence calls;
  std::array<bool, kBlocksOfAProbe> is_live{};
  const auto toggle = [&](Slot slot) {
    calls.push_back(is_live[slot] ? Call{Op::kFree, slot} : Call{Op::kMalloc, slot, any_size()});
    is_live[slot] = !is_live[slot];
  };
  for (Slot slot = 0; slot < kBlocksOfAProbe; ++slot) toggle(slot);
  for (Slot hole = 0; hole < kBlocksOfAProbe / 2; ++hole)
    toggle(hole * 3 % (kBlocksOfAProbe / 2) * 2);
  for (unsigned count = 0; count < kMixedCalls; ++count) {
    const auto slot = static_cast<Slot>(random.below(kBlocksOfAProbe));
    if (is_live[slot] && number % 4 >= 2) {
      calls.push_back({Op::kRealloc, slot, any_size()});
    } else {
      toggle(slot);
    }
  }
  for (Slot slot = 0; slot < kBlocksOfAProbe; ++slot) {
    if (is_live[slot * 7 % kBlocksOfAProbe]) toggle(slot * 7 % kBlocksOfAProbe);
  }
  return calls;
}

// The course's driver lets these faults pass, and a heap that has them still has its structure.
RunOptions probe_options() {
  RunOptions options{Checking::kNever, false, kProbeTimeoutFactor};
  options.checks_alignment = options.checks_reads = options.stops_at_undefined = false;
  return options;
}

class ExecutedProbes final : public Probes, AccessObserver {
 public:
  ExecutedProbes(Executor& executor, Sequence set_up)
      : executor_(executor), set_up_(std::move(set_up)) {
    alignment = executor.target().contract.alignment;
    for (unsigned number = 0; number < kProbes; ++number)
      probes_.push_back(probe_calls(number, executor.target().contract));
    has_passed.assign(kProbes, true);
    monitor.overlook_stray_writes();
    monitor.observe(this);
    replay([](std::size_t /*probe*/, const HeapImage& /*image*/) {});
    monitor.observe(nullptr);
  }

  // A probe that fails is cut short there. Throws HeapTooLarge.
  void replay(const Visit& visit) override {
    for (std::size_t number = 0; number < probes_.size(); ++number) {
      if (timer_.seconds() > kMostCpuSeconds) throw HeapTooLarge();
      Sequence& calls = probes_[number];
      executor_.begin(probe_options());
      for (const Call& line : set_up_) executor_.step(line);
      for (std::size_t call = 0; call < calls.size(); ++call) {
        if (executor_.step(calls[call]) && executor_.is_ready()) {
          visit(number, image_of(executor_));
        } else {
          calls.resize(call);
          has_passed[number] = false;
        }
      }
    }
  }

 private:
  void on_access(AccessKind kind, std::uint64_t address, std::uint64_t size, std::uint64_t /*pc*/,
                 std::size_t /*call*/) override {
    if (size != 4 && size != 8) return;
    if (kind == AccessKind::kLoad) ++loaded[address];
    if (kind == AccessKind::kStore) stored[address] = size;
  }

  Executor& executor_;
  Sequence set_up_;
  std::vector<Sequence> probes_;
  Timer timer_{CLOCK_THREAD_CPUTIME_ID};
};

// The lines that decide where a pool lies, and so where its first block does.
Sequence set_up_of(const Sequence& calls, const Contract& contract) {
  Sequence lines;
  for (const Call& call : calls) {
    if (call.op == Op::kDirt) continue;
    if (!contract.has_pool() || (call.op != Op::kBase && call.op != Op::kLimit)) break;
    lines.push_back(call);
  }
  return lines;
}

}  // namespace

std::optional<HeapLayout> probe_layout_afresh(Runner& runner, const Sequence& calls) {
  const Contract& contract = runner.target().contract;
  // Nothing would show a real malloc's heads, and its caches are in no tag.
  if (!contract.sees_memory() || (contract.is_unlimited && !runner.target().reports_accesses))
    return std::nullopt;
  return runner.in_child([&]() -> std::optional<HeapLayout> {
    try {
      ExecutedProbes probes(runner.executor(), set_up_of(calls, contract));
      return infer_layout(probes);
    } catch (const HeapTooLarge&) {
      return std::nullopt;
    }
  });
}

std::optional<HeapLayout> probe_layout(Runner& runner, const Sequence& calls) {
  // A worker has one target for all of its life.
  static std::optional<std::pair<Sequence, std::optional<HeapLayout>>> last;
  const Sequence set_up = set_up_of(calls, runner.target().contract);
  if (!last || last->first != set_up) last.emplace(set_up, probe_layout_afresh(runner, calls));
  return last->second;
}

HeapImage image_of(const Executor& executor) {
  const Memory& memory = executor.memory();
  HeapImage image{{}, {}, [](std::uint64_t address, std::uint64_t bytes) {
                    return environment->startup.is_static(address, bytes);
                  }};
  if (!memory.contract().is_in_pieces()) {
    const std::span<const Range> pools = environment->memory.region().pieces().from(0);
    image.pieces.assign(pools.begin(), pools.end());
    if (pools.empty() && memory.heap().size() != 0) image.pieces.push_back(memory.heap());
  } else {
    for (const auto& [begin, mapping] : memory.kernel().mappings().all()) {
      if (mapping.is_writable()) image.pieces.push_back({begin, mapping.end});
    }
  }
  for (const auto& [address, block] : executor.model().blocks()) {
    const Op op = block.origin.op;
    image.live.push_back(
        {address, block.size, block.slot,
         info(op).extra == Extra::kAlignment || op == Op::kValloc || op == Op::kPvalloc});
  }
  return image;
}

}  // namespace heapwright
