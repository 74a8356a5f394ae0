#pragma once

#include <sys/mman.h>

#include <cerrno>
#include <system_error>

namespace heapwright {

// Values that start as zeros, and that a process shares with the children which it forks.
template <typename Value>
class SharedMemory {
 public:
  explicit SharedMemory(std::size_t count = 1)
      : bytes_(sizeof(Value) * count + 1),
        start_(mmap(nullptr, bytes_, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0)) {
    if (start_ == MAP_FAILED) throw std::system_error(errno, std::generic_category(), "mmap");
  }
  ~SharedMemory() { munmap(start_, bytes_); }
  SharedMemory(const SharedMemory&) = delete;
  SharedMemory& operator=(const SharedMemory&) = delete;

  Value* get() const { return static_cast<Value*>(start_); }
  Value* operator->() const { return get(); }

 private:
  std::size_t bytes_;
  void* start_;
};

}  // namespace heapwright
