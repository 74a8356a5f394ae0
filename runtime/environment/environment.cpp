#include "runtime/environment/environment.hpp"

#include "runtime/monitor/access_monitor.hpp"
#include "runtime/monitor/coverage.hpp"
#include "runtime/monitor/hints.hpp"

namespace heapwright {

constinit thread_local bool is_in_call = false;
constinit Environment* environment = nullptr;

namespace {

bool has_announced_itself = false;

// The steps of a spin loop do not count towards a hang: the scheduler has more to say about it.
[[gnu::noinline]] bool counts_as_step(std::uint64_t address, std::uint64_t size, Touch touch,
                                      std::uint64_t pc) {
  const bool counts = !is_in_call || environment->step(address, size, touch, pc);
  environment->sync.on_access(address, size, touch, pc);
  return counts;
}

bool is_monitored(std::uint64_t address, std::uint64_t size, Touch touch, std::uint64_t pc) {
  return guard::armed() &&
         (!environment->scheduler->is_active() || counts_as_step(address, size, touch, pc)) &&
         !environment->has_own_threads;
}

void on_load(std::uint64_t address, std::uint64_t size, Touch touch, std::uint64_t pc) {
  if (is_monitored(address, size, touch, pc)) monitor.on_load(address, size, pc);
}

void on_store(std::uint64_t address, std::uint64_t size, Touch touch, std::uint64_t pc) {
  if (is_monitored(address, size, touch, pc)) monitor.on_store(address, size, pc);
}

void on_comparison(std::uint64_t left, std::uint64_t right, std::uint64_t pc) {
  hints.note_operand(left, pc);
  hints.note_operand(right, pc + 1);
}

void on_constant(std::uint64_t constant) { hints.note_constant(constant); }

}  // namespace

Environment::Environment(const Target& target)
    : memory(target.contract), startup(target, services, memory) {
  environment = this;
  heapwright_hooks_v1.store = on_store;
  heapwright_hooks_v1.list_counters = coverage::list_counters;
  heapwright_hooks_v1.list_blocks = coverage::list_blocks;
  heapwright_hooks_v1.enter_block = coverage::enter_block;
  heapwright_hooks_v1.announce = [] { has_announced_itself = true; };
  if (const void* callbacks =
          target.image != nullptr ? target.image->own_symbol("heapwright_checks_v1") : nullptr)
    coverage::leave_out_checks(*static_cast<const CheckCallbacks*>(callbacks));
}

Environment::~Environment() { environment = nullptr; }

void listen_to_loads(bool listens) { heapwright_hooks_v1.load = listens ? on_load : nullptr; }

void listen_to_comparisons(bool listens) {
  heapwright_hooks_v1.compare = listens ? on_comparison : nullptr;
  heapwright_hooks_v1.compare_constant = listens ? on_constant : nullptr;
}

bool has_heard_from_target() { return has_announced_itself; }

}  // namespace heapwright

heapwright::LibraryHooks heapwright_hooks_v1{};
