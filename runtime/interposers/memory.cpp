// mmap and its relatives, and the copies and fills that the compiler leaves to libc.
#include <fmt/core.h>
#include <sys/mman.h>
#include <sys/syscall.h>

#include <cerrno>
#include <cstring>

#include "allocator/align.hpp"
#include "checker/contract/level.hpp"
#include "runtime/environment/environment.hpp"
#include "runtime/interposers/interposers.hpp"
#include "runtime/monitor/access_monitor.hpp"
#include "runtime/system/pages.hpp"

namespace heapwright {
namespace {

// The watchdog does not count the time in the kernel, so it is slow to end a loop of retries.
constexpr std::uint64_t kMostRequestsOfCall = 100'000;

// A mapping of a file can be swapped for another view of the same bytes, as Mesh does.
void protect_live_blocks(const char* function, const char* harm, Range range, std::uint64_t pc) {
  if (range.size() == 0 || range.begin % page_size() != 0) return;
  range.end = align_up(range.end, page_size());
  const LiveBlock* block = environment->model->overlapping(range.begin, range.size());
  if (block == nullptr || block->size == 0) return;
  const std::uint64_t first = std::max(block->address, range.begin);
  const Mapping* mapping = environment->kernel.mappings().at(first);
  if (mapping != nullptr && !mapping->is_plain) return;
  guard::thread_state.armed = false;
  Failure failure{
      Kind::kCorruption, fmt::format("{} block {}, which is live", harm, block->slot),
      fmt::format("{} of {:#x}..{:#x} takes in p{}, {:#x}..{:#x}", function, range.begin, range.end,
                  block->slot, block->address, block->address + block->extent)};
  abandon_call(failure, pc);
}

// `harm` is what the call does to the bytes of `range`, or null if it keeps them.
template <typename Body>
auto ask_kernel(const char* function, const char* harm, const void* address, std::uint64_t length,
                std::uint64_t pc, Body body) {
  Environment& world = *environment;
  if (caller.is_in_call) {
    world.step(address_of(address), address != nullptr ? length : 0, Touch::kSystemCall, pc);
    if (!world.has_own_threads && world.kernel.requests_of_call(world.site) > kMostRequestsOfCall)
      guard::interrupt({guard::Cause::kSteps, 0, 0, 0, pc});
    if (harm != nullptr)
      protect_live_blocks(function, harm, {address_of(address), address_of(address) + length}, pc);
  }
  const Unguarded unguarded;
  const std::scoped_lock lock(world.kernel_mutex);
  CallSite site = world.site;
  if (world.events != nullptr && caller.is_in_call)
    site.stack = &world.events->sites.emplace_back(guard::stack_from(pc));
  world.kernel.set_site(site);
  const auto result = body(world.kernel);
  if (const auto refusal = world.kernel.take_refusal()) {
    // To the executor, 0 is no refusal and a huge one is no sign of a full heap.
    world.last_refusal = caller.refusal =
        std::clamp<std::uint64_t>(refusal->bytes, 1, kHugeSize - 1);
    world.is_starved = world.is_starved || (!refusal->is_planted && !world.asks_for_much);
    if (site.stack != nullptr)
      world.events->refusals.push_back({site.line, 1, refusal->function, *site.stack});
    errno = ENOMEM;
  }
  return result;
}

void* map(void* hint, std::size_t length, int protection, int flags, int file, off_t offset,
          std::uint64_t pc) {
  const bool replaces = (flags & MAP_FIXED) != 0;
  return ask_kernel("mmap", replaces && (flags & MAP_ANONYMOUS) != 0 ? "mapped over" : nullptr,
                    replaces ? hint : nullptr, length, pc, [&](Kernel& kernel) {
                      return kernel.mmap(hint, length, protection, flags, file, offset);
                    });
}

int unmap(void* address, std::size_t length, std::uint64_t pc) {
  return ask_kernel("munmap", "unmapped", address, length, pc,
                    [&](Kernel& kernel) { return kernel.munmap(address, length); });
}

// Only the pages that are cut off are sure to be lost.
void* remap(void* address, std::size_t old_length, std::size_t length, int flags, void* to,
            std::uint64_t pc) {
  const std::uint64_t kept = length < old_length ? align_up(length, page_size()) : 0;
  return ask_kernel(
      "mremap", kept != 0 && kept < old_length ? "unmapped" : nullptr,
      static_cast<char*>(address) + kept, old_length - std::min(kept, old_length), pc,
      [&](Kernel& kernel) { return kernel.mremap(address, old_length, length, flags, to); });
}

int protect(void* address, std::size_t length, int protection, std::uint64_t pc) {
  return ask_kernel("mprotect", protection == PROT_NONE ? "took away the access to" : nullptr,
                    address, length, pc,
                    [&](Kernel& kernel) { return kernel.mprotect(address, length, protection); });
}

int advise(void* address, std::size_t length, int advice, std::uint64_t pc) {
  const bool drops = advice == MADV_DONTNEED || advice == MADV_FREE;
  return ask_kernel("madvise", drops ? "gave up the bytes of" : nullptr, address, length, pc,
                    [&](Kernel& kernel) { return kernel.madvise(address, length, advice); });
}

void* move_break(std::intptr_t increment, std::uint64_t pc) {
  const std::uint64_t old_break = environment->kernel.program_break();
  const std::uint64_t new_end =
      align_up(old_break + static_cast<std::uint64_t>(increment), page_size());
  const bool drops = increment < 0 && new_end < old_break;
  return ask_kernel("sbrk", drops ? "unmapped" : nullptr, pointer_to(drops ? new_end : 0),
                    old_break - new_end, pc,
                    [&](Kernel& kernel) { return kernel.sbrk(increment); });
}

void* own_mmap(void* hint, std::size_t length, int protection, int flags, int file, off_t offset) {
  return map(hint, length, protection, flags, file, offset, HEAPWRIGHT_CALLER);
}
int own_munmap(void* address, std::size_t length) {
  return unmap(address, length, HEAPWRIGHT_CALLER);
}
void* own_mremap(void* address, std::size_t old_length, std::size_t length, int flags, void* to) {
  return remap(address, old_length, length, flags, (flags & MREMAP_FIXED) != 0 ? to : nullptr,
               HEAPWRIGHT_CALLER);
}
int own_mprotect(void* address, std::size_t length, int protection) {
  return protect(address, length, protection, HEAPWRIGHT_CALLER);
}
int own_madvise(void* address, std::size_t length, int advice) {
  return advise(address, length, advice, HEAPWRIGHT_CALLER);
}
void* own_sbrk(std::intptr_t increment) { return move_break(increment, HEAPWRIGHT_CALLER); }
int own_brk(void* address) {
  const std::uint64_t distance = address_of(address) - environment->kernel.program_break();
  return move_break(static_cast<std::intptr_t>(distance), HEAPWRIGHT_CALLER) == MAP_FAILED ? -1 : 0;
}

void* own_memset(void* to, int value, std::size_t size) {
  if (caller.is_in_call) {
    environment->step(address_of(to), size, Touch::kStore, HEAPWRIGHT_CALLER);
    monitor.on_set(address_of(to), size, HEAPWRIGHT_CALLER);
  }
  return std::memset(to, value, size);
}

template <void (AccessMonitor::*kReport)(std::uint64_t, std::uint64_t, std::uint64_t,
                                         std::uint64_t)>
void* own_copy(void* to, const void* from, std::size_t size) {
  if (caller.is_in_call) {
    environment->step(address_of(to), size, Touch::kStore, HEAPWRIGHT_CALLER);
    (monitor.*kReport)(address_of(to), address_of(from), size, HEAPWRIGHT_CALLER);
  }
  return std::memmove(to, from, size);
}

}  // namespace

void* memory_interposer(std::string_view name) {
  return find_interposer(name, {{"mmap", own_mmap},
                                {"mmap64", own_mmap},
                                {"munmap", own_munmap},
                                {"mremap", own_mremap},
                                {"mprotect", own_mprotect},
                                {"madvise", own_madvise},
                                {"sbrk", own_sbrk},
                                {"__sbrk", own_sbrk},
                                {"brk", own_brk},
                                {"memset", own_memset},
                                {"memcpy", own_copy<&AccessMonitor::on_copy>},
                                {"memmove", own_copy<&AccessMonitor::on_move>}});
}

bool make_memory_call(SystemCall& call) {
  const auto& word = call.arguments;
  void* address = pointer_to(word[0]);
  const auto number = [&](std::size_t index) { return static_cast<int>(word[index]); };
  switch (call.number) {
    case SYS_mmap:
      call.result = reinterpret_cast<long>(map(address, word[1], number(2), number(3), number(4),
                                               static_cast<off_t>(word[5]), call.pc));
      return true;
    case SYS_mremap:
      call.result = reinterpret_cast<long>(
          remap(address, word[1], word[2], number(3), pointer_to(word[4]), call.pc));
      return true;
    case SYS_munmap:
      call.result = unmap(address, word[1], call.pc);
      return true;
    case SYS_mprotect:
      call.result = protect(address, word[1], number(2), call.pc);
      return true;
    case SYS_madvise:
      call.result = advise(address, word[1], number(2), call.pc);
      return true;
    default:
      return false;
  }
}

}  // namespace heapwright
