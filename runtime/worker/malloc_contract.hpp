// The calls that only a real malloc has, and what its results have to be like.
#pragma once

#include <string>
#include <vector>

#include "runtime/loading/image.hpp"
#include "runtime/loading/target.hpp"

namespace heapwright {

// Fills in the functions of C's malloc, each with the prefix. Returns null, or why it cannot.
const char* bind_entry_points(const Image& image, const std::string& prefix, EntryPoints& entry);

class MallocContract {
 public:
  MallocContract(const Image& image, const std::string& prefix, const Target& target);

  bool supports(Op op) const;
  // The function that serves a call, for want of a better place to blame.
  std::uint64_t entry_of(Op op) const;
  std::uint64_t usable_size_entry() const { return usable_size_entry_; }
  // Without libstdc++, operator new can only abort where it should throw.
  bool can_throw() const { return can_throw_; }

  void reset() { origins_.clear(); }
  // False for a call whose behaviour would be undefined.
  bool allows(const Call& call) const;
  // The free that a line comes to, given where its block came from and what the library has.
  Op free_for(const Call& call) const;

  // Under the guard. A free is always Op::kFree to the executor, so `wanted` says which it is.
  void* perform(const Call& call, Op wanted, void* block);
  void trim(std::uint64_t padding) const { trim_(padding); }

 private:
  Call origin_of(Slot slot) const { return slot < origins_.size() ? origins_[slot] : Call{}; }
  void* request(const Call& call, void* block) const;
  void* construct(const Call& call) const;
  void* align_as_posix(const Call& call) const;
  void release(const Call& call, void* block) const;

  const Target& target_;
  std::uint64_t usable_size_entry_;
  bool can_throw_;
  std::vector<Call> origins_;  // by slot
  void (*free_sized_)(void*, std::size_t) = nullptr;
  void (*free_aligned_sized_)(void*, std::size_t, std::size_t) = nullptr;
  int (*trim_)(std::size_t) = nullptr;
  void* (*new_)(std::size_t) = nullptr;
  void* (*new_aligned_)(std::size_t, std::size_t) = nullptr;
  void* (*new_nothrow_)(std::size_t, const std::nothrow_t&) = nullptr;
  void (*delete_)(void*) = nullptr;
  void (*delete_sized_)(void*, std::size_t) = nullptr;
  void (*delete_aligned_)(void*, std::size_t) = nullptr;
  void (*delete_sized_aligned_)(void*, std::size_t, std::size_t) = nullptr;
};

}  // namespace heapwright
