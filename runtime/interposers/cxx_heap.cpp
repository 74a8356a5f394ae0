// C++'s operator new and the default memory resource, as sources of an allocator's memory.
#include <memory_resource>
#include <new>

#include "allocator/align.hpp"
#include "runtime/interposers/interposers.hpp"
#include "runtime/interposers/memory.hpp"

namespace heapwright {
namespace {

using Word = std::uint64_t;

constexpr Word kNewAlignment = __STDCPP_DEFAULT_NEW_ALIGNMENT__;

void* take_or_throw(Word bytes, Word alignment, Word pc) {
  if (void* block = take_from_libc(bytes, alignment, false, pc)) return block;
  const Unguarded unguarded;
  throw std::bad_alloc();
}

void* own_new(Word bytes) { return take_or_throw(bytes, kNewAlignment, HEAPWRIGHT_CALLER); }
void* own_aligned_new(Word bytes, Word alignment) {
  return take_or_throw(bytes, alignment, HEAPWRIGHT_CALLER);
}
void* own_nothrow_new(Word bytes) {
  return take_from_libc(bytes, kNewAlignment, false, HEAPWRIGHT_CALLER);
}
void* own_aligned_nothrow_new(Word bytes, Word alignment) {
  return take_from_libc(bytes, alignment, false, HEAPWRIGHT_CALLER);
}

void own_delete(Word address) { give_to_libc(address, std::nullopt, HEAPWRIGHT_CALLER); }
void own_sized_delete(Word address, Word bytes) { give_to_libc(address, bytes, HEAPWRIGHT_CALLER); }

class Upstream final : public std::pmr::memory_resource {
  void* do_allocate(std::size_t bytes, std::size_t alignment) override {
    return take_or_throw(bytes, alignment, HEAPWRIGHT_CALLER);
  }
  void do_deallocate(void* block, std::size_t bytes, std::size_t /*alignment*/) override {
    give_to_libc(address_of(block), bytes, HEAPWRIGHT_CALLER);
  }
  bool do_is_equal(const memory_resource& other) const noexcept override { return this == &other; }
};

std::pmr::memory_resource* own_resource() {
  static Upstream upstream;
  return &upstream;
}

}  // namespace

void* cxx_heap_interposer(std::string_view name) {
  // The forms for arrays differ in one letter, and do the same.
  std::string single(name);
  if (name.starts_with("_Zna")) single[3] = 'w';
  if (name.starts_with("_Zda")) single[3] = 'l';
  return find_interposer(single, {{"_Znwm", own_new},
                                  {"_ZnwmSt11align_val_t", own_aligned_new},
                                  {"_ZnwmRKSt9nothrow_t", own_nothrow_new},
                                  {"_ZnwmSt11align_val_tRKSt9nothrow_t", own_aligned_nothrow_new},
                                  {"_ZdlPv", own_delete},
                                  {"_ZdlPvRKSt9nothrow_t", own_delete},
                                  {"_ZdlPvSt11align_val_t", own_delete},
                                  {"_ZdlPvSt11align_val_tRKSt9nothrow_t", own_delete},
                                  {"_ZdlPvm", own_sized_delete},
                                  {"_ZdlPvmSt11align_val_t", own_sized_delete},
                                  {"_ZNSt3pmr19new_delete_resourceEv", own_resource},
                                  {"_ZNSt3pmr20get_default_resourceEv", own_resource}});
}

}  // namespace heapwright
