// The plain heap inside a wrapper that runs mm_check and tells the client's mistakes from its own.
//
//   | guard | the client's bytes | guard, to the end of the block |
//
// What the wrapper knows lies outside the heap, where no stray write is likely to reach it.
#pragma once

#include "allocator/heap.hpp"
#include "checker/debug/call_log.hpp"
#include "checker/debug/mapped_table.hpp"
#include "checker/debug/stack.hpp"
#include "checker/rules/violation.hpp"

namespace heapwright::mm::debug {

// A client's call: its function, and its return address.
struct Origin {
  const char* function;
  const void* caller;
};

// There is one, over memlib. Any call may print a report and abort.
class CheckedHeap {
 public:
  static CheckedHeap& instance();

  bool init();
  void* allocate(Origin origin, std::size_t alignment, std::size_t request);
  void* resize(Origin origin, void* block, std::size_t request);
  void release(Origin origin, void* block);
  // The size that was asked for, since the rest is guard.
  std::size_t usable_size(Origin origin, void* block);

  void after_fork_in_child() { log_.close_traces(); }
  void at_exit();

  const Heap& plain() const { return heap_; }
  std::size_t live_bytes() const { return live_bytes_; }

 private:
  static constexpr std::size_t kGuardSize = 16;
  static constexpr int kGuardByte = 0xFB;
  static constexpr int kFreedByte = 0xDD;
  static constexpr std::size_t kMostFilledBytes = std::size_t{1} << 20;

  // A record stays after its block is released, until the address is used again. An empty entry
  // of the table is all zeros, and so counts as released too.
  enum class State : std::uint8_t { kReleased, kLive, kQuarantined };
  struct Record {
    std::uint64_t key;  // the client's pointer
    std::size_t size;
    std::size_t front;
    std::uint64_t program_id;
    std::uint64_t heap_id;
    std::uint64_t allocated_at;
    std::uint64_t freed_at;
    std::uint8_t back;
    State state;

    std::byte* bytes() const { return reinterpret_cast<std::byte*>(key); }
    std::byte* payload() const { return bytes() - front; }
  };
  struct Place {
    std::uint64_t key;
    Frames frames;
    std::size_t leaked_bytes;
    std::size_t leaked_blocks;
  };

  bool begin(Origin origin, const void* block, std::size_t size);
  void* end(void* result);
  std::uint64_t remember_place();
  Record live_record(void* block);
  void* take(std::size_t alignment, std::size_t request, std::uint64_t program_id);
  void* admit(Record record, void* payload);
  void* resize_in_heap(Record record, std::size_t request);
  void retire(Record record);
  void quarantine(const Record& record);
  void check_bytes(const Record& record);
  void check_all();

  // In reports.cpp.
  void describe(const Record& record) const;
  [[noreturn]] void report_bad_pointer(void* block);
  void report_changed_byte(const Record& record, const std::byte* changed);
  void report_broken_rule(const Violation& broken);
  [[noreturn]] void finish_report(bool heap_is_at_fault);
  void list_leaks();

  Heap heap_;
  Settings settings_;
  bool has_settings_ = false;
  bool has_failed_ = false;
  Origin origin_{};
  MappedTable<Record> records_;
  MappedTable<Place> places_;
  std::array<std::uint64_t, 4096> quarantine_{};
  std::size_t quarantine_begin_ = 0;
  std::size_t quarantine_end_ = 0;
  std::size_t quarantined_bytes_ = 0;
  std::size_t live_bytes_ = 0;
  std::uint64_t program_ids_ = 0;
  std::uint64_t heap_ids_ = 0;
  std::uint64_t calls_since_check_ = 0;
  CallLog log_;
};

}  // namespace heapwright::mm::debug
