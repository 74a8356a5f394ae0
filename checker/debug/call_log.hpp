// The last few calls, for a report, and all of them in the file that MM_TRACE names.
#pragma once

#include <array>
#include <climits>
#include <cstddef>
#include <cstdint>

namespace heapwright::mm::debug {

// A line is written before its call is made, and is not buffered, so a crash loses nothing.
class TraceFile {
 public:
  // False if another process is writing it.
  bool open(const char* path);
  void close();

  void allocate(std::uint64_t id, std::size_t alignment, std::size_t size);
  void resize(std::uint64_t id, std::size_t size) { write("r %lu %zu\n", id, size); }
  void release(std::uint64_t id) { write("f %lu\n", id); }
  void init() { write("init\n"); }

 private:
  void write(const char* format, std::uint64_t id = 0, std::size_t first = 0,
             std::size_t second = 0);

  int file_ = -1;
  std::uint64_t inode_ = 0;
};

class CallLog {
 public:
  void open_traces(const char* path);
  void close_traces();
  // Guards and the quarantine make the heap's calls differ from the program's. Only a fault of the
  // heap needs those, and their file then takes the place of the other.
  void finish_traces(bool heap_is_at_fault);

  void note_call(const char* function, const void* block, std::size_t size);
  void note_result(const void* result) { recent_[(count_ - 1) % recent_.size()].result = result; }
  void print_last_calls() const;

  TraceFile program;
  TraceFile heap;

 private:
  struct RecentCall {
    const char* function;
    const void* block;
    std::size_t size;
    const void* result;
  };

  std::array<RecentCall, 8> recent_{};
  std::uint64_t count_ = 0;
  std::array<char, PATH_MAX> program_path_{};
  std::array<char, PATH_MAX + 16> heap_path_{};
};

}  // namespace heapwright::mm::debug
