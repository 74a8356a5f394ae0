// The preload library's exported functions come here, and go on through the wrapper.
#include "allocator/preload/entry.hpp"

#include <pthread.h>

#include <cstdlib>

#include "checker/debug/call_log.hpp"
#include "checker/debug/checked_heap.hpp"
#include "checker/debug/leaks.hpp"
#include "checker/debug/preloaded/runtime_blocks.hpp"
#include "checker/debug/reports.hpp"

namespace heapwright::preload::entry {
namespace {

namespace debug = mm::debug;

void check_at_exit(int /*status*/, void* /*unused*/) {
  if (debug::wait_for_report()) return;
  debug::check_all({mm::Function::kExit});
  debug::call_log.finish_traces(false);
  debug::list_leaks(debug::excuse_runtime_blocks);
}

// The handler that runs the libraries' destructors is registered after this, and so runs before
// check_at_exit. A destructor of ours would come before theirs, and take their blocks for leaks.
[[gnu::constructor]] void watch_for_exit_and_fork() {
  debug::start();
  on_exit(check_at_exit, nullptr);
  // A child that lives on would keep the traces locked.
  pthread_atfork(nullptr, nullptr, [] {
    debug::call_log.program.close();
    debug::call_log.heap.close();
  });
}

}  // namespace

void* allocate(const Origin& origin, std::size_t request) {
  return allocate_aligned(origin, 0, request);
}

// The origin says that it is calloc.
void* allocate_zeroed(const Origin& origin, std::size_t request) {
  return allocate(origin, request);
}

void* allocate_aligned(const Origin& origin, std::size_t alignment, std::size_t request) {
  debug::start();
  return debug::allocate(origin, alignment, request);
}

void* resize(const Origin& origin, void* block, std::size_t request) {
  return debug::resize(origin, block, request);
}

void release(const Origin& origin, void* block, mm::Claim claim) {
  if (block != nullptr) debug::release(origin, block, claim);
}

std::size_t usable_size(const Origin& origin, void* block) {
  return debug::usable_size(origin, block);
}

// Guards and the quarantine count as free, so a program that frees all it took sees no growth.
Usage usage() {
  Usage total = preload::usage();
  total.used_bytes = total.huge_blocks = total.huge_bytes = 0;
  debug::for_each_record([&](const debug::Record& record) {
    if (record.state == debug::State::kLive) total.used_bytes += record.size;
  });
  total.heap_bytes = std::max(total.heap_bytes, total.used_bytes);
  return total;
}

}  // namespace heapwright::preload::entry
