// mmap, sbrk and their relatives.
#include "runtime/interposers/memory.hpp"

#include <fmt/core.h>
#include <sys/syscall.h>

#include "allocator/align.hpp"
#include "runtime/interposers/interposers.hpp"
#include "support/architecture.hpp"

namespace heapwright {
namespace {

// The watchdog does not count the time in the kernel, so it is slow to end a loop of retries.
constexpr std::uint64_t kMostRequestsOfCall = 100'000;
#ifdef MAP_32BIT
constexpr int kLowMappingFlag = MAP_32BIT;
#else
constexpr int kLowMappingFlag = 0;
#endif

const Contract& contract() { return environment->memory.contract(); }
bool is_simulated() { return contract().sees_memory(); }

// A mapping of a file can be swapped for another view of the same bytes, as Mesh does.
void protect_live_blocks(const MemoryRequest& request) {
  const Range range = request.range;
  const LiveBlock* block = environment->model->overlapping(range.begin, range.size());
  if (range.size() == 0 || block == nullptr || block->size == 0) return;
  const Memory& memory = environment->memory;
  const Mapping* mapping = memory.kernel().mappings().at(std::max(block->address, range.begin));
  if (mapping != nullptr && !mapping->is_plain && request.request != Request::kMunmap) return;
  guard::thread_state.armed = false;
  Failure failure{Kind::kCorruption,
                  fmt::format("{} block {}, which is live", request.harm, block->slot),
                  fmt::format("{} of {} takes in p{}, {}", name_of(request.request),
                              memory.place_of(range.begin, range.size()), block->slot,
                              memory.place_of(block->address, block->extent))};
  abandon_call(failure, request.pc);
}

// Linux rounds a length up, and changes nothing at an address that starts no page.
MemoryRequest on_pages(Request request, std::uint64_t pc, std::uint64_t address,
                       std::uint64_t length, const char* harm) {
  const bool is_valid = address % page_size() == 0 && length <= architecture::kAddressSpace;
  return {request, pc, {address, address + (is_valid ? align_up(length, page_size()) : 0)}, harm};
}

template <typename Body>
auto ask_kernel(const MemoryRequest& request, Body body) {
  std::invoke_result_t<Body, Kernel&> result{};
  ask_system(request, [&](Memory& memory) { result = body(memory.kernel()); });
  return result;
}

void* as_new_memory(void* pages, std::uint64_t length) {
  if (pages != MAP_FAILED)
    environment->sync.on_new_memory(
        {address_of(pages), address_of(pages) + align_up(length, page_size())});
  return pages;
}

void* map(std::uint64_t hint, std::uint64_t length, int protection, int flags, int file,
          off_t offset, std::uint64_t pc) {
  if (void* reserve = reserve_for(length)) {
    environment->memory.region().forget_contents();
    return reserve;
  }
  // What is mapped while the target is loaded has to outlast every sequence.
  if (!is_simulated() || environment->startup.is_loading()) {
    const int low = low_errno != nullptr && hint == 0 ? kLowMappingFlag : 0;
    void* pages = mmap(pointer_to(hint), length, protection, flags | low, file, offset);
    if (probed_requests != nullptr && pages != MAP_FAILED)
      probed_requests->push_back({{address_of(pages), address_of(pages) + length},
                                  true,
                                  true,
                                  (flags & kLowMappingFlag) != 0 ? kLowHeapAddress : hint});
    return pages;
  }
  const bool replaces = (flags & MAP_FIXED) != 0;
  return ask_kernel(on_pages(Request::kMmap, pc, replaces ? hint : 0, replaces ? length : 0,
                             replaces && (flags & MAP_ANONYMOUS) != 0 ? "mapped over" : nullptr),
                    [&](Kernel& kernel) {
                      return kernel.mmap(pointer_to(hint), length, protection, flags, file, offset);
                    });
}

int unmap(std::uint64_t address, std::uint64_t length, std::uint64_t pc) {
  return ask_kernel(on_pages(Request::kMunmap, pc, address, length, "unmapped"),
                    [&](Kernel& kernel) { return kernel.munmap(pointer_to(address), length); });
}

// Only the pages that are cut off are sure to be lost.
void* remap(std::uint64_t address, std::uint64_t old_length, std::uint64_t length, int flags,
            std::uint64_t to, std::uint64_t pc) {
  void* const wanted = pointer_to((flags & MREMAP_FIXED) != 0 ? to : 0);
  const std::uint64_t kept = length < old_length ? align_up(length, page_size()) : 0;
  void* const pages = ask_kernel(
      on_pages(Request::kMremap, pc, address + kept, old_length - std::min(kept, old_length),
               kept != 0 ? "unmapped" : nullptr),
      [&](Kernel& kernel) {
        return kernel.mremap(pointer_to(address), old_length, length, flags, wanted);
      });
  const std::uint64_t same = address_of(pages) == address ? align_up(old_length, page_size()) : 0;
  if (length > same) as_new_memory(pointer_to(address_of(pages) + same), length - same);
  return pages;
}

int protect(std::uint64_t address, std::uint64_t length, int protection, std::uint64_t pc) {
  const char* harm = (protection & PROT_WRITE) == 0 ? "took away the access to" : nullptr;
  return ask_kernel(on_pages(Request::kMprotect, pc, address, length, harm), [&](Kernel& kernel) {
    return kernel.mprotect(pointer_to(address), length, protection);
  });
}

int advise(std::uint64_t address, std::uint64_t length, int advice, std::uint64_t pc) {
  const bool drops = advice == MADV_DONTNEED || advice == MADV_FREE;
  return ask_kernel(
      on_pages(Request::kMadvise, pc, address, length, drops ? "gave up the bytes of" : nullptr),
      [&](Kernel& kernel) { return kernel.madvise(pointer_to(address), length, advice); });
}

void* move_break(std::intptr_t increment, std::uint64_t pc) {
  if (contract().sbrk_takes_int) increment = static_cast<std::int32_t>(increment);
  // A memlib with a heap of its own calls this only to spend the time that a real one would.
  if (contract().supply.has_own_memlib && (contract().has_memlib() || !is_simulated()))
    return pointer_to(contract().heap_address);
  if (!is_simulated()) return sbrk(increment);
  void* const refused = pointer_to(contract().pointer_max());
  if (!contract().supply.has_break) return failure(refused, ENOMEM);
  Region& region = environment->memory.region();
  // The break has no past above its end, since that is forgotten when it moves down.
  environment->sync.acquire(0, SyncMonitor::Channel::kKernel);
  if (void* old_break = region.grow_quickly(static_cast<std::uint64_t>(increment)))
    return old_break;
  const std::uint64_t end = region.used().end;
  const std::uint64_t lost = increment < 0 ? 0 - static_cast<std::uint64_t>(increment) : 0;
  void* old_break = nullptr;
  ask_system({Request::kSbrk, pc,
              lost != 0 && lost <= region.size() ? Range{end - lost, end} : Range{}, "gave back"},
             [&](Memory& memory) { old_break = memory.grow(increment); });
  if (old_break != nullptr && lost != 0) environment->sync.on_new_memory({end - lost, end});
  return old_break != nullptr ? old_break : refused;
}

void* own_sbrk(std::intptr_t increment) { return move_break(increment, HEAPWRIGHT_CALLER); }

int own_brk(std::uint64_t end) {
  if (!is_simulated() && !contract().supply.has_own_memlib) return brk(pointer_to(end));
  const std::uint64_t distance = narrowed(end) - environment->memory.region().used().end;
  void* old_break = move_break(static_cast<std::intptr_t>(distance), HEAPWRIGHT_CALLER);
  return address_of(old_break) == contract().pointer_max() ? -1 : 0;
}

}  // namespace

void ask_system(const MemoryRequest& request, const std::function<void(Memory&)>& body) {
  Environment& system = *environment;
  Memory& memory = system.memory;
  if (system.is_scheduled()) {
    system.step(request.range.begin, request.range.size(), Touch::kSystemCall, request.pc);
    if (memory.kernel().requests_of_call(system.site) > kMostRequestsOfCall)
      guard::interrupt({guard::Cause::kSteps, 0, 0, 0, request.pc});
    if (request.harm != nullptr) protect_live_blocks(request);
  }
  if (request.range.size() != 0 && request.request != Request::kMprotect &&
      request.request != Request::kMadvise)
    system.sync.release(0, SyncMonitor::Channel::kKernel);
  const Unguarded unguarded;
  const std::scoped_lock lock(system.memory_mutex);
  // Kept pages stay readable, so a read of what they held can only be seen in a report of it.
  if (request.harm != nullptr)
    memory.kernel().cache().for_each_written(request.range, [](Range) { listen_to_loads(true); });
  CallSite site = system.site;
  if (system.events != nullptr && is_in_call)
    site.stack = &system.events->sites.emplace_back(guard::stack_from(request.pc));
  memory.kernel().set_site(site);
  memory.note_peak();
  const std::uint64_t refusals = memory.quota().refusals();
  body(memory);
  if (low_errno != nullptr) *low_errno = errno;
  if (memory.quota().refusals() == refusals) return;
  if (site.stack != nullptr)
    system.events->refusals.push_back(
        {.line = site.line, .stack = *site.stack, .request = request.request});
  failure(0, ENOMEM);
}

void* reserve_for(std::uint64_t bytes) {
  if (bytes == 0 || bytes != contract().supply.reserve) return nullptr;
  return pointer_to(environment->memory.region().start());
}

void* memory_interposer(std::string_view name) {
  return find_interposer(name, {{"mmap", as_system_call<SYS_mmap>},
                                {"mmap64", as_system_call<SYS_mmap>},
                                {"munmap", as_system_call<SYS_munmap>},
                                {"mremap", as_system_call<SYS_mremap>},
                                {"mprotect", as_system_call<SYS_mprotect>},
                                {"madvise", as_system_call<SYS_madvise>},
                                {"sbrk", own_sbrk},
                                {"__sbrk", own_sbrk},
                                {"brk", own_brk}});
}

std::optional<long> make_memory_call(SystemCall call) {
  const auto word = [&](std::size_t index) { return narrowed(call.arguments[index]); };
  if (!is_simulated() && call.number != SYS_mmap) return std::nullopt;
  switch (call.number) {
    case SYS_mmap:
      return address_of(
          as_new_memory(map(word(0), word(1), call.integer(2), call.integer(3), call.integer(4),
                            static_cast<off_t>(call.arguments[5]), call.pc),
                        word(1)));
    case SYS_mremap:
      return address_of(remap(word(0), word(1), word(2), call.integer(3), word(4), call.pc));
    case SYS_munmap:
      return unmap(word(0), word(1), call.pc);
    case SYS_mprotect:
      return protect(word(0), word(1), call.integer(2), call.pc);
    case SYS_madvise:
      return advise(word(0), word(1), call.integer(2), call.pc);
    default:
      return std::nullopt;
  }
}

}  // namespace heapwright
