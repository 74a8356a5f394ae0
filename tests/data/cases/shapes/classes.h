// Correct allocators of several shapes, in a header that is C++.
#pragma once
#include <cassert>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <new>

namespace game {

// It asserts on all that it does not support.
class Frames {
 public:
  Frames(void* memory, std::size_t bytes) : top_(static_cast<char*>(memory)), end_(top_ + bytes) {}

  void* Allocate(std::size_t size, std::uint8_t alignment) {
    assert(alignment >= 8 && alignment <= 64);
    const std::size_t gap =
        sizeof(Link) + -(reinterpret_cast<std::uintptr_t>(top_) + sizeof(Link)) % alignment;
    const std::size_t room = static_cast<std::size_t>(end_ - top_);
    assert(gap <= room && size <= room - gap);
    char* block = top_ + gap;
    reinterpret_cast<Link*>(block)[-1] = {top_, newest_};
    top_ = block + size;
    return newest_ = block;
  }

  void Free(void* block) {
    assert(block == newest_);
    const Link link = static_cast<Link*>(block)[-1];
    top_ = link.top;
    newest_ = link.newest;
  }

 private:
  struct Link {
    char* top;
    char* newest;
  };
  char* top_;
  char* end_;
  char* newest_ = nullptr;
};

template <typename T, std::size_t Count>
class ObjectPool {
 public:
  ObjectPool() {
    for (std::size_t index = 0; index < Count; ++index)
      give_back(reinterpret_cast<T*>(&cells_[index]));
  }
  T* acquire() {
    Cell* cell = unused_;
    if (cell != nullptr) unused_ = cell->next;
    return reinterpret_cast<T*>(cell);
  }
  void give_back(T* object) { unused_ = new (object) Cell{unused_}; }

 private:
  union Cell {
    Cell* next;
    alignas(T) char bytes[sizeof(T)];
  };
  Cell* unused_ = nullptr;
  Cell cells_[Count];
};

// It keeps the last array that was freed, for the next request that fits.
template <typename T>
class Recycler {
 public:
  using value_type = T;
  ~Recycler() { ::operator delete(spare_); }
  T* allocate(std::size_t count) {
    if (count > PTRDIFF_MAX / sizeof(T)) throw std::bad_alloc();
    if (spare_ == nullptr || spare_count_ != count)
      return static_cast<T*>(::operator new(count * sizeof(T)));
    T* array = spare_;
    spare_ = nullptr;
    return array;
  }
  void deallocate(T* array, std::size_t count) {
    if (spare_ != nullptr) ::operator delete(spare_);
    spare_ = array;
    spare_count_ = count;
  }

 private:
  T* spare_ = nullptr;
  std::size_t spare_count_ = 0;
};

}  // namespace game
