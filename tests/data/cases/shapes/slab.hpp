// An arena on slabs from an upstream allocator, which its users know by an alias.
#pragma once
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <new>
#include <vector>
namespace cc {
struct MallocAllocator {
  void* Allocate(std::size_t Size, std::size_t Alignment) {
    return ::operator new(Size, std::align_val_t(Alignment));
  }
  void Deallocate(const void* Ptr, std::size_t Size, std::size_t Alignment) {
    ::operator delete(const_cast<void*>(Ptr), Size, std::align_val_t(Alignment));
  }
};
template <typename AllocatorT, std::size_t SlabSize = 4096>
class BumpPtrAllocatorImpl {
 public:
  BumpPtrAllocatorImpl() = default;
  ~BumpPtrAllocatorImpl() { Reset(); }
  void Reset() {
    for (auto& S : Slabs) Base.Deallocate(S.first, S.second, 16);
    Slabs.clear();
#ifndef FAULTY
    Cur = End = 0;
#endif
  }
  void* Allocate(std::size_t Size, std::size_t Alignment) {
    if (Size > SIZE_MAX / 4 || Alignment > SIZE_MAX / 4) throw std::bad_alloc();
    std::uintptr_t At = (Cur + Alignment - 1) & -Alignment;
    if (Cur == 0 || At + Size > End) {
      const std::size_t Bytes = Size + Alignment > SlabSize ? Size + Alignment : SlabSize;
      if (Slabs.size() == Slabs.capacity()) Slabs.reserve(2 * Slabs.size() + 1);
      Slabs.emplace_back(Base.Allocate(Bytes, 16), Bytes);
      Cur = reinterpret_cast<std::uintptr_t>(Slabs.back().first);
      End = Cur + Bytes;
      At = (Cur + Alignment - 1) & -Alignment;
    }
    Cur = At + Size;
    return reinterpret_cast<void*>(At);
  }
  void Deallocate(const void*, std::size_t, std::size_t) {}
  std::size_t GetNumSlabs() const { return Slabs.size(); }

 private:
  AllocatorT Base;
  std::uintptr_t Cur = 0, End = 0;
  std::vector<std::pair<void*, std::size_t>> Slabs;
};
using BumpPtrAllocator = BumpPtrAllocatorImpl<MallocAllocator>;
}  // namespace cc
