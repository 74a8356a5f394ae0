#include "checker/debug/checked_heap.hpp"

#include "allocator/bytes.hpp"
#include "allocator/default_heap.hpp"
#include "allocator/memory_tools.hpp"
#include "checker/rules/heap_check.hpp"

namespace heapwright::mm {
namespace debug {
namespace {

// Moving a larger block at every realloc would make a buffer that grows take quadratic time.
constexpr std::size_t kLargestAlwaysMoved = std::size_t{16} << 10;
// A check of an empty heap costs about as much as this many entries of the table do.
constexpr std::size_t kFreeEntries = 128;

constinit CheckedHeap the_heap;

std::byte* extend_and_poison(void* context, std::size_t bytes) {
  std::byte* old_break = extend_memlib(context, bytes);
  if (old_break != nullptr) tools::on_heap_grown(old_break, bytes);
  return old_break;
}

const std::byte* first_other_than(int value, const std::byte* bytes, std::size_t count) {
  std::byte difference{};
  for (std::size_t index = 0; index < count; ++index)
    difference |= bytes[index] ^ static_cast<std::byte>(value);
  if (difference == std::byte{}) return nullptr;
  while (*bytes == static_cast<std::byte>(value)) ++bytes;
  return bytes;
}

}  // namespace

CheckedHeap& CheckedHeap::instance() { return the_heap; }

bool CheckedHeap::init() {
  const tools::Unwatched unwatched;
  if (!std::exchange(has_settings_, true)) {
    settings_ = read_settings();
    if (settings_.trace != nullptr) log_.open_traces(settings_.trace);
  } else {
    log_.program.init();
    log_.heap.init();
  }
  for (const Record& record : records_.entries()) {
    if (record.state == State::kLive) tools::on_freed(record.bytes(), 0);
  }
  records_.clear();
  quarantine_begin_ = quarantine_end_ = quarantined_bytes_ = live_bytes_ = 0;
  return heap_.init({extend_and_poison, nullptr});
}

// False if there is no memory to work with. No record moves between this and the end of the call.
bool CheckedHeap::begin(Origin origin, const void* block, std::size_t size) {
  origin_ = origin;
  log_.note_call(origin.function, block, size);
  return (heap_.ready() || init()) && records_.reserve(1);
}

// By default each check is paid for by calls in proportion to its work.
void* CheckedHeap::end(void* result) {
  log_.note_result(result);
  const std::uint64_t work = records_.entries().size() -
                             std::min(records_.entries().size(), kFreeEntries) +
                             quarantined_bytes_ / 256;
  const std::uint64_t interval =
      settings_.check_interval == Settings::kByHeapSize ? 1 + work / 4 : settings_.check_interval;
  if (interval != 0 && ++calls_since_check_ >= interval) check_all();
  return result;
}

std::uint64_t CheckedHeap::remember_place() {
  const Frames frames = frames_from(origin_.caller, settings_.frames);
  const std::uint64_t key = hash_of(frames);
  if (places_.find(key) == nullptr && places_.reserve(1)) places_.put({key, frames, 0, 0});
  return key;
}

void* CheckedHeap::allocate(Origin origin, std::size_t alignment, std::size_t request) {
  const tools::Unwatched unwatched;
  if (!begin(origin, nullptr, request) || std::max(alignment, request) > kMaxRequest)
    return out_of_memory();
  log_.program.allocate(program_ids_, alignment, request);
  return end(take(alignment, request, program_ids_++));
}

void* CheckedHeap::take(std::size_t alignment, std::size_t request, std::uint64_t program_id) {
  const Record record{
      0, request, std::max(alignment, kGuardSize), program_id, heap_ids_++, 0, 0, 0, State::kLive};
  const std::size_t padded = record.front + request + kGuardSize;
  log_.heap.allocate(record.heap_id, alignment, padded);
  void* payload = heap_.allocate_aligned(alignment, padded);
  return payload != nullptr ? admit(record, payload) : nullptr;
}

void* CheckedHeap::admit(Record record, void* payload) {
  record.key = address_of(payload) + record.front;
  record.allocated_at = remember_place();
  record.back = static_cast<std::uint8_t>(
      std::min<std::size_t>(heap_.usable_size(payload) - record.front - record.size, UINT8_MAX));
  fill_bytes(record.bytes() - kGuardSize, kGuardByte, kGuardSize);
  fill_bytes(record.bytes() + record.size, kGuardByte, record.back);
  live_bytes_ += record.size;
  tools::on_allocated(record.bytes(), record.size);
  return records_.put(record).bytes();
}

CheckedHeap::Record CheckedHeap::live_record(void* block) {
  const Record* record = records_.find(address_of(block));
  if (record == nullptr || record->state != State::kLive) report_bad_pointer(block);
  check_bytes(*record);
  return *record;
}

void* CheckedHeap::resize(Origin origin, void* block, std::size_t request) {
  const tools::Unwatched unwatched;
  const bool has_room = begin(origin, block, request);
  const Record old = live_record(block);
  if (!has_room || request > kMaxRequest) return out_of_memory();
  log_.program.resize(old.program_id, request);
  // A block that moves shows up the pointers that were kept to its old place.
  if (!tools::are_watching() && old.front == kGuardSize &&
      (old.size > kLargestAlwaysMoved || settings_.quarantine_bytes == 0))
    return end(resize_in_heap(old, request));
  void* moved = take(kAlignment, request, old.program_id);
  if (moved == nullptr) return end(nullptr);
  copy_bytes(moved, block, std::min(old.size, request));
  retire(old);
  return end(moved);
}

void* CheckedHeap::resize_in_heap(Record record, std::size_t request) {
  log_.heap.resize(record.heap_id, request + 2 * kGuardSize);
  void* payload = heap_.resize(record.payload(), request + 2 * kGuardSize);
  if (payload == nullptr) return nullptr;
  Record& old = records_.put(record);
  old.state = State::kReleased;
  old.freed_at = remember_place();
  live_bytes_ -= std::exchange(record.size, request);
  return admit(record, payload);
}

void CheckedHeap::release(Origin origin, void* block) {
  const tools::Unwatched unwatched;
  begin(origin, block, 0);
  const Record record = live_record(block);
  log_.program.release(record.program_id);
  retire(record);
  end(nullptr);
}

void CheckedHeap::retire(Record record) {
  record.state = State::kQuarantined;
  record.freed_at = remember_place();
  live_bytes_ -= record.size;
  fill_bytes(record.bytes(), kFreedByte, std::min(record.size, kMostFilledBytes));
  tools::on_freed(record.bytes(), record.size);
  quarantine(records_.put(record));
}

// The newest block stays however large it is, unless the quarantine is turned off.
void CheckedHeap::quarantine(const Record& record) {
  quarantine_[quarantine_end_++ % quarantine_.size()] = record.key;
  quarantined_bytes_ += record.size + kGuardSize;
  const std::size_t fewest = settings_.quarantine_bytes != 0 ? 1 : 0;
  for (std::size_t count = quarantine_end_ - quarantine_begin_;
       count == quarantine_.size() ||
       (count > fewest && quarantined_bytes_ > settings_.quarantine_bytes);
       --count) {
    Record& oldest = *records_.find(quarantine_[quarantine_begin_++ % quarantine_.size()]);
    check_bytes(oldest);
    oldest.state = State::kReleased;
    quarantined_bytes_ -= oldest.size + kGuardSize;
    log_.heap.release(oldest.heap_id);
    heap_.release(oldest.payload());
  }
}

std::size_t CheckedHeap::usable_size(Origin origin, void* block) {
  const tools::Unwatched unwatched;
  origin_ = origin;
  return live_record(block).size;
}

void CheckedHeap::check_bytes(const Record& record) {
  const std::byte* changed =
      first_other_than(kGuardByte, record.bytes() + record.size, record.back);
  if (changed == nullptr && record.state == State::kQuarantined)
    changed = first_other_than(kFreedByte, record.bytes(), std::min(record.size, kMostFilledBytes));
  if (changed == nullptr)
    changed = first_other_than(kGuardByte, record.bytes() - kGuardSize, kGuardSize);
  if (changed != nullptr && !has_failed_) report_changed_byte(record, changed);
}

// The guards come first: an overflow that has reached the tags is still the client's mistake.
void CheckedHeap::check_all() {
  calls_since_check_ = 0;
  if (has_failed_) return;
  for (const Record& record : records_.entries()) {
    if (record.state != State::kReleased) check_bytes(record);
  }
  if (const Verdict broken = check(heap_)) report_broken_rule(*broken);
}

void CheckedHeap::at_exit() {
  const tools::Unwatched unwatched;
  origin_ = {"exit", nullptr};
  if (is_in_memlib(heap_)) check_all();
  if (settings_.lists_leaks != 0) list_leaks();
  log_.finish_traces(false);
}

}  // namespace debug

const Heap& default_heap() { return debug::the_heap.plain(); }

}  // namespace heapwright::mm
