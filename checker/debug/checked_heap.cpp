#include "checker/debug/checked_heap.hpp"

#include "allocator/chain.hpp"
#include "allocator/memory_tools.hpp"
#include "allocator/out_of_memory.hpp"
#include "checker/debug/call_log.hpp"
#include "checker/debug/faults.hpp"
#include "checker/debug/guard_bytes.hpp"
#include "checker/debug/guard_pages.hpp"
#include "checker/debug/quarantine.hpp"
#include "checker/debug/recent_calls.hpp"
#include "checker/debug/reports.hpp"
#include "checker/debug/stack.hpp"

namespace heapwright::mm::debug {
namespace {

// Moving a larger block at every realloc would make a buffer that grows take quadratic time.
constexpr std::size_t kLargestAlwaysMoved = std::size_t{16} << 10;

// By default each check is paid for by calls in proportion to its work, which is counted in blocks.
// A heap with no more work than the first of these is checked at every call.
constexpr std::size_t kWorkOfASmallHeap = 128;
constexpr std::size_t kCallsPerWork = 4;
constexpr std::size_t kFilledBytesPerWork = 1024;
constexpr std::size_t kHeapBytesPerWork = 16384;

constinit bool has_started = false;
constinit Quarantine quarantine;
constinit std::atomic<std::uint64_t> check_interval = 0;
constinit thread_local std::uint64_t calls_since_check = 0;
// A signal handler may call exit while its thread is half-way through a change to the heap.
constinit thread_local unsigned open_calls = 0;

void begin_call(const Origin& origin, const void* block, std::size_t size) {
  ++open_calls;
  std::atomic_signal_fence(std::memory_order_seq_cst);
  recent_calls.note_call(origin.function, block, size);
}

void* end_call(const Origin& origin, void* result) {
  recent_calls.note_result(result);
  const std::uint64_t interval = check_interval.load(std::memory_order_relaxed);
  if (interval != 0 && ++calls_since_check >= interval) check_all(origin);
  std::atomic_signal_fence(std::memory_order_seq_cst);
  --open_calls;
  return result;
}

// A list of leaks needs the first frame, to know the runtimes' own blocks.
StackId stack_of(const Origin& origin) {
  if (settings.frames == 0)
    return settings.leaks != Leaks::kIgnored ? store_stack({&origin.caller, 1}) : 0;
  const bool is_operator = family_of(origin.function) != Family::kMalloc;
  return remember_stack(origin, settings.frames + (is_operator ? kTemplateFrames : 0));
}

void check_bytes(const Origin& origin, const Record& record) {
  if (first_changed_byte(record) != nullptr) [[unlikely]]
    report_changed_bytes(origin, record);
}

void release_in_heap(void* payload) {
  call_log.heap.release(payload);
  inner::release(payload);
}

void give_back(const Record& record) {
  record.has_guard_page ? guard_pages::unmap(record) : release_in_heap(record.payload());
}

std::size_t weight_of(const Record& record) { return record.size + kGuardSize; }

// For the quarantine.
auto evictor_for(const Origin& origin) {
  return [&origin](std::uintptr_t address) {
    Slot& slot = *records.find(address);
    const Record record = slot.load(address);
    check_bytes(origin, record);
    if (slot.change(State::kQuarantined, State::kReleased) == Slot::Change::kDone)
      give_back(record);
    return weight_of(record);
  };
}

void place_at(void* payload, Record& record) {
  record.address = address_of(payload) + record.front();
  record.back = static_cast<std::uint8_t>(
      std::min<std::size_t>(inner::usable_size(payload) - record.front() - record.size, UINT8_MAX));
}

bool find_room_in_heap(Function function, Record& record) {
  const std::size_t padded = record.front() + record.size + kGuardSize;
  const TraceFile::Id id = call_log.heap.allocate(record.alignment, padded);
  void* payload = call_log.heap.note_result(id, inner::allocate(function, record.front(), padded));
  if (payload != nullptr) place_at(payload, record);
  return payload != nullptr;
}

// Null if there is no memory for its record.
void* admit(const Record& record) {
  Slot* slot = records.add(record.address);
  if (slot == nullptr) return nullptr;
  set_guard_bytes(record);
  slot->store(record);
  tools::on_allocated(record.bytes(), record.size);
  return record.bytes();
}

// The records cannot grow to where this block is, but the heap may have room where they reach. It
// would offer the same block again, so those that are refused are kept in a chain until the end.
[[gnu::cold, gnu::noinline]] void* take_another(Function function, Record record) {
  std::byte* refused = nullptr;
  bool has_room = true;
  do {
    set_next_in_chain(record.payload(), std::exchange(refused, record.payload()));
  } while ((has_room = find_room_in_heap(function, record)) && !records.find(record.address));
  while (refused != nullptr) release_in_heap(std::exchange(refused, next_in_chain(refused)));
  return has_room ? admit(record) : nullptr;
}

void* try_take_with_guard_page(Record record) {
  if (!guard_pages::try_map(record)) return nullptr;
  void* block = admit(record);
  if (block == nullptr) guard_pages::unmap(record);
  return block;
}

void* try_take(Function function, Record record) {
  if (settings.guard_pages != GuardPages::kNone) {
    if (void* block = try_take_with_guard_page(record)) return block;
  }
  if (!find_room_in_heap(function, record)) return nullptr;
  void* block = admit(record);
  return block != nullptr ? block : take_another(function, record);
}

// A request is not refused for the sake of blocks that are only held back.
void* take(const Origin& origin, const Record& record) {
  void* block = try_take(origin.function, record);
  return block != nullptr || !quarantine.empty(evictor_for(origin))
             ? block
             : try_take(origin.function, record);
}

Record live_record(const Origin& origin, void* block) {
  const std::optional record = record_at(address_of(block));
  if (!record || record->state != State::kLive) report_bad_pointer(origin, block);
  check_bytes(origin, *record);
  return *record;
}

// C's free may leave the alignment out, and delete may not.
void check_pair(const Origin& origin, const Record& record, Claim claim) {
  const Family family = family_of(origin.function);
  const bool is_all_c = family == Family::kMalloc && record.family == Family::kMalloc;
  if (family == record.family && (claim.size == Claim::kNoSize || claim.size == record.size) &&
      (claim.alignment == record.alignment || (is_all_c && claim.alignment == 0))) [[likely]]
    return;
  if (settings.checks_pairs && (is_all_c || !has_operators_of_its_own()))
    report_mismatch(origin, record, claim);
}

// The bytes are filled before the state changes, since another thread may check them from then on.
void retire(const Origin& origin, const Record& record, StackId stack) {
  Slot& slot = *records.find(record.address);
  fill(record.bytes(), kFreedByte, filled_size_of(record));
  slot.set_freed_at(stack);
  const Slot::Change change = slot.change(State::kLive, State::kQuarantined);
  if (change == Slot::Change::kRefused) report_bad_pointer(origin, record.bytes());
  tools::on_freed(record.bytes(), record.size);
  if (record.has_guard_page && change == Slot::Change::kDone) guard_pages::protect(record);
  quarantine.hold(record.address, weight_of(record), settings.quarantine_bytes,
                  evictor_for(origin));
}

// A block that moves shows up the pointers that were kept to its old place.
bool may_resize_in_heap(const Record& old) {
  return !tools::are_watching() && !old.has_guard_page && old.front() == kGuardSize &&
         (old.size > kLargestAlwaysMoved || settings.quarantine_bytes == 0);
}

// Null if it has to be copied after all.
void* try_resize_in_heap(const Record& old, Record resized) {
  Slot& slot = *records.find(old.address);
  // The heap may move the block, and its record must then find room.
  if (!records.reserve() || !slot.try_seize()) return nullptr;
  slot.set_freed_at(resized.allocated_at);
  const std::size_t padded = resized.size + 2 * kGuardSize;
  const TraceFile::Id id = call_log.heap.resize(old.payload(), padded);
  void* payload = call_log.heap.note_result(id, inner::resize(old.payload(), padded));
  if (payload == nullptr) {
    slot.store(old);
    return nullptr;
  }
  place_at(payload, resized);
  if (void* block = admit(resized)) return block;
  say("heapwright: another thread took the last memory for the debugging mode's records\n");
  std::abort();
}

void* move(const Origin& origin, const Record& old, const Record& resized) {
  void* moved = take(origin, resized);
  if (moved == nullptr) return nullptr;
  copy_bytes(moved, old.bytes(), std::min(old.size, resized.size));
  retire(origin, old, resized.allocated_at);
  return moved;
}

// Returns the work that it took.
std::size_t check_every_block(const Origin& origin) {
  std::size_t blocks = 0;
  std::size_t filled_bytes = 0;
  records.for_each([&](std::uintptr_t near, Slot& slot) {
    if (slot.is_empty()) return;
    ++blocks;
    const std::optional record = slot.try_pin(near);
    if (!record) return;
    check_bytes(origin, *record);
    if (record->state == State::kQuarantined) filled_bytes += filled_size_of(*record);
    if (slot.unpin()) give_back(*record);
  });
  return blocks + filled_bytes / kFilledBytesPerWork;
}

[[gnu::noinline]] void start_once() {
  has_started = true;
  read_settings();
  check_interval = settings.check_interval == Settings::kByHeapSize ? 1 : settings.check_interval;
  if (settings.trace != nullptr) call_log.open_traces(settings.trace);
  if (settings.guard_pages != GuardPages::kNone) {
    guard_pages::start();
    watch_for_faults();
  }
}

}  // namespace

void start() {
  if (!has_started) [[unlikely]]
    start_once();
}

void* allocate(const Origin& origin, std::size_t alignment, std::size_t request) {
  begin_call(origin, nullptr, request);
  if (std::max(alignment, request) > kLargestSize) return end_call(origin, out_of_memory());
  const TraceFile::Id id = call_log.program.allocate(alignment, request);
  void* block = take(origin, {.size = request,
                              .alignment = alignment,
                              .allocated_at = stack_of(origin),
                              .family = family_of(origin.function)});
  return end_call(origin, call_log.program.note_result(id, block));
}

void* resize(const Origin& origin, void* block, std::size_t request) {
  begin_call(origin, block, request);
  const Record old = live_record(origin, block);
  check_pair(origin, old, {});
  if (request > kLargestSize) return end_call(origin, out_of_memory());
  const TraceFile::Id id = call_log.program.resize(block, request);
  const Record resized{
      .size = request, .allocated_at = stack_of(origin), .family = Family::kMalloc};
  void* result = may_resize_in_heap(old) ? try_resize_in_heap(old, resized) : nullptr;
  if (result == nullptr) result = move(origin, old, resized);
  return end_call(origin, call_log.program.note_result(id, result));
}

void release(const Origin& origin, void* block, Claim claim) {
  begin_call(origin, block, 0);
  const Record record = live_record(origin, block);
  check_pair(origin, record, claim);
  call_log.program.release(block);
  retire(origin, record, stack_of(origin));
  end_call(origin, nullptr);
}

std::size_t usable_size(const Origin& origin, void* block) {
  return live_record(origin, block).size;
}

void check_guards(const Origin& origin) { check_every_block(origin); }

// The guards come first: an overflow that has reached the tags is still the client's mistake.
void check_all(const Origin& origin) {
  if (open_calls > (origin.function == Function::kExit ? 0 : 1)) return;
  calls_since_check = 0;
  const std::size_t work = check_every_block(origin) + inner::size() / kHeapBytesPerWork;
  if (const std::optional broken = inner::check()) {
    // Another thread may have made that mistake only now.
    check_every_block(origin);
    report_broken_rule(origin, *broken);
  }
  if (settings.check_interval == Settings::kByHeapSize)
    check_interval = 1 + kCallsPerWork * (work - std::min(work, kWorkOfASmallHeap));
}

void forget_all_blocks() {
  quarantine.empty([](std::uintptr_t /*address*/) { return std::size_t{0}; });
  for_each_record([](const Record& record) {
    if (record.state == State::kLive) tools::on_freed(record.bytes(), 0);
    if (record.state != State::kReleased && record.has_guard_page) guard_pages::unmap(record);
  });
  records.clear();
  if (settings.check_interval == Settings::kByHeapSize) check_interval = 1;
}

}  // namespace heapwright::mm::debug
