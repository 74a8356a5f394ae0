// Where an instrumented library's reports arrive.
#include "runtime/environment/environment.hpp"

#include "runtime/monitor/access_monitor.hpp"
#include "runtime/monitor/coverage.hpp"
#include "runtime/monitor/hints.hpp"

namespace heapwright {

constinit thread_local Caller caller{};
constinit Environment* environment = nullptr;

namespace {

// The steps of a spin loop do not count towards a hang: the scheduler has more to say about it.
void on_load(std::uint64_t address, std::uint64_t size, Touch touch, std::uint64_t pc) {
  if (caller.is_in_call && environment->step(address, size, touch, pc))
    monitor.on_load(address, size, pc);
}

void on_store(std::uint64_t address, std::uint64_t size, Touch touch, std::uint64_t pc) {
  if (caller.is_in_call && environment->step(address, size, touch, pc))
    monitor.on_store(address, size, pc);
}

void on_comparison(std::uint64_t left, std::uint64_t right, std::uint64_t pc) {
  hints.note_operand(left, pc);
  hints.note_operand(right, pc + 1);
}

void on_constant(std::uint64_t constant) { hints.note_constant(constant); }

void on_announcement() { environment->is_instrumented = true; }

}  // namespace

void listen_to(Reports reports) {
  heapwright_hooks_v1.load = reports == Reports::kLoads ? on_load : nullptr;
  heapwright_hooks_v1.store = on_store;
  heapwright_hooks_v1.compare = reports == Reports::kComparisons ? on_comparison : nullptr;
  heapwright_hooks_v1.compare_constant = reports == Reports::kComparisons ? on_constant : nullptr;
  heapwright_hooks_v1.list_counters = coverage::list_counters;
  heapwright_hooks_v1.list_blocks = coverage::list_blocks;
  heapwright_hooks_v1.enter_block = coverage::enter_block;
  heapwright_hooks_v1.announce = on_announcement;
}

}  // namespace heapwright

heapwright::LibraryHooks heapwright_hooks_v1{};
