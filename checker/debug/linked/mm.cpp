// The functions of mm.h over the wrapper, and libmm's heap inside it.
#include "heapwright/mm.h"

#include <bit>
#include <cerrno>

#include "allocator/default_heap.hpp"
#include "allocator/memory_tools.hpp"
#include "checker/debug/call_log.hpp"
#include "checker/debug/checked_heap.hpp"
#include "checker/debug/inner_heap.hpp"
#include "checker/debug/leaks.hpp"
#include "checker/debug/reports.hpp"
#include "checker/debug/stack.hpp"
#include "checker/rules/heap_check.hpp"

namespace heapwright::mm::debug {
namespace {

constinit Heap the_heap;
constinit std::size_t live_bytes = 0;

std::byte* extend_and_poison(void* context, std::size_t bytes) {
  std::byte* old_break = extend_memlib(context, bytes);
  if (old_break != nullptr) tools::on_heap_grown(old_break, bytes);
  return old_break;
}

bool start_heap() {
  const tools::Unwatched unwatched;
  call_log.program.init();
  call_log.heap.init();
  start();
  forget_all_blocks();
  live_bytes = 0;
  return the_heap.init({extend_and_poison, nullptr});
}

void* allocate_and_count(const Origin& origin, std::size_t alignment, std::size_t size) {
  const tools::Unwatched unwatched;
  if (!the_heap.ready() && !start_heap()) return out_of_memory();
  void* block = allocate(origin, alignment, size);
  if (block != nullptr) live_bytes += size;
  return block;
}

// A size of 0 frees it.
void* resize_and_count(const Origin& origin, void* block, std::size_t size) {
  const tools::Unwatched unwatched;
  start();
  const std::size_t old_size = record_at(address_of(block)).value_or(Record()).size;
  void* resized = nullptr;
  if (size == 0)
    release(origin, block);
  else if ((resized = resize(origin, block, size)) == nullptr)
    return nullptr;
  live_bytes += size - old_size;
  return resized;
}

[[gnu::destructor(101)]] void check_at_exit() {
  const tools::Unwatched unwatched;
  if (wait_for_report()) return;
  if (is_in_memlib(the_heap)) check_all({Function::kExit});
  call_log.finish_traces(false);
  list_leaks(nullptr);
}

}  // namespace

void* inner::allocate(Function /*function*/, std::size_t alignment, std::size_t request) {
  return the_heap.allocate_aligned(alignment, request);
}
void* inner::resize(void* payload, std::size_t request) {
  return the_heap.resize(payload, request);
}
void inner::release(void* payload) { the_heap.release(payload); }
std::size_t inner::usable_size(void* payload) { return the_heap.usable_size(payload); }
std::size_t inner::size() { return the_heap.blocks().size(); }

const RunHeap* inner::heap_holding(const void* address) {
  return the_heap.offset_of(address) < size() ? &the_heap : nullptr;
}

std::optional<inner::BrokenRule> inner::check() {
  const Verdict broken = mm::check(the_heap);
  return broken ? std::optional(BrokenRule{*broken, the_heap.blocks().start()}) : std::nullopt;
}

// This library does not see the loader's calls, and so could not know when a rule is out of date.
bool try_unwind_quickly(const Origin& /*origin*/, Frames& /*frames*/) { return false; }

bool has_operators_of_its_own() { return false; }

}  // namespace heapwright::mm::debug

namespace debug = heapwright::mm::debug;
using heapwright::mm::Function;
using heapwright::mm::origin_of;

const heapwright::mm::Heap& heapwright::mm::default_heap() { return debug::the_heap; }

int mm_init(void) { return debug::start_heap() ? 0 : -1; }

void* mm_malloc(size_t size) {
  return debug::allocate_and_count(origin_of(Function::kMalloc), 0, size);
}

void* mm_calloc(size_t count, size_t size) {
  size_t bytes = 0;
  if (__builtin_mul_overflow(count, size, &bytes)) return heapwright::mm::out_of_memory();
  void* block = debug::allocate_and_count(origin_of(Function::kCalloc), 0, bytes);
  return block != nullptr ? std::memset(block, 0, bytes) : nullptr;
}

void* mm_memalign(size_t alignment, size_t size) {
  if (std::has_single_bit(alignment))
    return debug::allocate_and_count(origin_of(Function::kMemalign), alignment, size);
  errno = EINVAL;
  return nullptr;
}

void* mm_realloc(void* block, size_t size) {
  const heapwright::mm::Origin origin = origin_of(Function::kRealloc);
  return block != nullptr ? debug::resize_and_count(origin, block, size)
                          : debug::allocate_and_count(origin, 0, size);
}

void mm_free(void* block) {
  if (block != nullptr) debug::resize_and_count(origin_of(Function::kFree), block, 0);
}

size_t mm_usable_size(void* block) {
  const heapwright::mm::tools::Unwatched unwatched;
  return block != nullptr ? debug::usable_size(origin_of(Function::kUsableSize), block) : 0;
}

struct mm_statistics mm_stats(void) {
  const size_t size = debug::inner::size();
  return {debug::live_bytes, size,
          size != 0 ? static_cast<double>(debug::live_bytes) / static_cast<double>(size) : 0};
}
