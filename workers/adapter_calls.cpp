#include "workers/adapter_calls.hpp"

#include <unordered_map>

#include "runtime/environment/environment.hpp"
#include "runtime/monitor/event_log.hpp"

namespace heapwright {
namespace {

struct alignas(std::max_align_t) Note {
  std::array<std::byte, HEAPWRIGHT_NOTE_BYTES> bytes;
};

// Entry points take no context, so there is one adapter in a process.
LinkedFunctions adapter;
std::unordered_map<void*, BlockRequest> requests;
std::unordered_map<void*, Note> notes;

const Contract& contract_in_force() { return environment->memory.contract(); }
std::size_t argument_for(std::size_t bytes) {
  return contract_in_force().shape.argument_for(bytes);
}

void* remembered(void* block, std::size_t size, std::size_t alignment = 0) {
  const Unguarded unguarded;
  if (block != nullptr)
    requests[block] = {size, alignment != 0 ? alignment : contract_in_force().alignment.value};
  return block;
}

BlockRequest request_for(void* block) {
  const auto found = requests.find(block);
  return found != requests.end() ? found->second : BlockRequest{0, contract_in_force().alignment};
}

void* call_memalign(std::size_t alignment, std::size_t size) {
  return remembered(adapter.entry.memalign(alignment, argument_for(size)), size, alignment);
}

void* call_malloc(std::size_t size) {
  if (adapter.entry.malloc == nullptr) return call_memalign(contract_in_force().alignment, size);
  return remembered(adapter.entry.malloc(argument_for(size)), size);
}

void call_free(void* block) {
  const auto [size, alignment] = request_for(block);
  if (adapter.free_aligned != nullptr)
    return adapter.free_aligned(block, argument_for(size), alignment);
  if (adapter.free_sized != nullptr) return adapter.free_sized(block, argument_for(size));
  adapter.entry.free(block);
}

void* call_realloc(void* block, std::size_t size) {
  const auto [old_size, alignment] = request_for(block);
  const std::size_t old = argument_for(old_size);
  const std::size_t wanted = argument_for(size);
  if (adapter.realloc_aligned != nullptr)
    return remembered(adapter.realloc_aligned(block, old, alignment, wanted), size, alignment);
  return remembered(adapter.realloc_sized != nullptr ? adapter.realloc_sized(block, old, wanted)
                                                     : adapter.entry.realloc(block, wanted),
                    size);
}

void* call_calloc(std::size_t count, std::size_t size) {
  return remembered(adapter.entry.calloc(count, size), count * size);
}

void* call_recalloc(void* block, std::size_t count, std::size_t size) {
  return remembered(adapter.entry.recalloc(block, count, size), count * size);
}

void* call_rezalloc(void* block, std::size_t size) {
  return remembered(adapter.entry.rezalloc(block, size), size);
}

}  // namespace

void bind_adapter(const LinkedFunctions& linked, Target& target) {
  adapter = linked;
  EntryPoints& entry = target.entry = linked.entry;
  const bool frees_with_more = linked.free_sized != nullptr || linked.free_aligned != nullptr;
  const bool resizes_with_more =
      linked.realloc_sized != nullptr || linked.realloc_aligned != nullptr;
  // A lab's functions are timed, and so are called with nothing in between.
  if (!frees_with_more && !resizes_with_more && entry.malloc != nullptr &&
      target.contract.shape.is_like_malloc())
    return;
  entry.malloc = call_malloc;
  if (entry.free != nullptr || frees_with_more) entry.free = call_free;
  if (entry.realloc != nullptr || resizes_with_more) entry.realloc = call_realloc;
  if (entry.calloc != nullptr) entry.calloc = call_calloc;
  if (entry.recalloc != nullptr) entry.recalloc = call_recalloc;
  if (entry.rezalloc != nullptr) entry.rezalloc = call_rezalloc;
  if (entry.memalign != nullptr) entry.memalign = call_memalign;
}

void forget_adapted_blocks() {
  const Unguarded unguarded;
  requests.clear();
  if (!notes.empty()) notes = {};
}

}  // namespace heapwright

void* heapwright_note(void* block) {
  const heapwright::Unguarded unguarded;
  return &heapwright::notes[block];
}

void heapwright_reject(const char* deed, const char* rule) {
  using namespace heapwright;
  const std::uint64_t pc = HEAPWRIGHT_CALLER;
  guard::thread_state.armed = false;
  Failure failure{Kind::kBadResult, deed, rule};
  abandon_call(failure, pc);
}
