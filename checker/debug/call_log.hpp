// Every call, in the file that MM_TRACE names.
#pragma once

#include <array>
#include <climits>
#include <cstddef>
#include <cstdint>

#include "checker/debug/shadow_table.hpp"

namespace heapwright::mm::debug {

// A line is written before its call is made, and is not buffered, so a crash loses nothing. It is
// one system call, so the lines of threads do not mix, and those about one block are in order.
class TraceFile {
 public:
  using Id = std::uint64_t;

  // False if another process is writing it.
  bool open(const char* path);
  void close();
  bool is_open() const { return file_.load(std::memory_order_relaxed) >= 0; }

  Id allocate(std::size_t alignment, std::size_t size) {
    return is_open() ? write_allocation(alignment, size) : 0;
  }
  Id resize(const void* block, std::size_t size) {
    return is_open() ? write_about(block, "r %lu %zu\n", size) : 0;
  }
  void release(const void* block) {
    if (is_open()) write_about(block, "f %lu\n", 0);
  }
  // What allocate or resize gave. `block` may be null.
  void* note_result(Id id, void* block) {
    if (is_open() && block != nullptr) remember(id, block);
    return block;
  }
  void init() { write("init\n"); }

 private:
  Id write_allocation(std::size_t alignment, std::size_t size);
  Id write_about(const void* block, const char* format, std::size_t size);
  void remember(Id id, const void* block);
  void write(const char* format, Id id = 0, std::size_t first = 0, std::size_t second = 0);
  void give_up();

  std::atomic<int> file_ = -1;
  std::uint64_t inode_ = 0;
  pid_t writer_ = 0;
  std::atomic<Id> next_id_ = 0;
  ShadowTable<Id> ids_;
};

class CallLog {
 public:
  void open_traces(const char* path);
  // Guards and the quarantine make the heap's calls differ from the program's. Only a fault of the
  // heap needs those, and their file then takes the place of the other.
  void finish_traces(bool heap_is_at_fault);

  TraceFile program;
  TraceFile heap;

 private:
  std::atomic<pid_t> finisher_ = 0;
  std::array<char, PATH_MAX> program_path_{};
  std::array<char, PATH_MAX + 16> heap_path_{};
};

inline constinit CallLog call_log;

}  // namespace heapwright::mm::debug
