#include "workers/linked_target.hpp"

#include "allocator/align.hpp"
#include "runtime/executor/executor.hpp"
#include "runtime/loading/standard_functions.hpp"
#include "runtime/monitor/coverage.hpp"
#include "runtime/worker/protocol.hpp"
#include "workers/adapter_calls.hpp"
#include "workers/own_memlib.hpp"

namespace heapwright {
namespace {

LinkedFunctions linked;

int start_pools(const Range whole) {
  const Contract& contract = environment->memory.contract();
  for (std::uint64_t number = 0; number < contract.pools; ++number) {
    const auto [offset, length] = contract.piece_of_pool(number, whole.size());
    environment->memory.region().add_piece({whole.begin + offset, whole.begin + offset + length});
    const auto start = number == 0 ? linked.entry.init : linked.add_pool;
    if (start(reinterpret_cast<void*>(whole.begin + offset), length) != 0) return 1;
  }
  return 0;
}

int start_heap(void* pool, std::size_t length) {
  forget_adapted_blocks();
  own_memlib::start_heap();
  // Constructors have no way to say that they failed.
  if (environment->memory.quota().refused_bytes() != 0) return 1;
  if (linked.entry.init == nullptr) return 0;
  if (environment->memory.contract().pools > 1)
    return start_pools({address_of(pool), address_of(pool) + length});
  return linked.entry.init(pool, length);
}

}  // namespace

void ask_linked_target(std::string_view question, Target& target) {
  Target bare = target;
  bare.contract.supplier = {Supplier::kUnseen};
  bare.entry.set_up = nullptr;
  const Executor executor(bare);
  if (question == kAskTheMemlib) return own_memlib::probe(target.contract);
  if (const char* refusal = describe_adapter(linked, target.contract))
    throw std::runtime_error(refusal);
}

}  // namespace heapwright

const char* heapwright_load_linked(const heapwright::LinkedFunctions* functions,
                                   heapwright::Target* target) {
  using namespace heapwright;
  linked = *functions;
  coverage::list_counters(linked.counters.data(), std::to_address(linked.counters.end()));
  coverage::list_blocks(linked.blocks.data(), std::to_address(linked.blocks.end()));
  if (target->contract.replaces_malloc) return bind_standard_functions(*target);
  bind_adapter(linked, *target);
  EntryPoints& entry = target->entry;
  entry.init = start_heap;
  own_memlib::adopt(linked.memlib);
  // Once, as in the course's driver.
  if (target->contract.supply.reserve != 0) entry.set_up = linked.memlib.set_up;
  return nullptr;
}
