#include "allocator/preload/generation.hpp"

#include <new>

#include "allocator/address_space.hpp"

namespace heapwright::preload::generation {
namespace {

constinit Relaxed<std::uint32_t> first_place{1};
constinit Relaxed<std::uint32_t> newest{1};

}  // namespace

constinit std::atomic<Relaxed<std::uint32_t>*> place = &first_place;

// Of several threads that come here at once, the first decides.
[[gnu::cold, gnu::noinline]] std::uint32_t begin_next() {
  Relaxed<std::uint32_t>& number = *place.load(std::memory_order_relaxed);
  std::uint32_t none = 0;
  number.replace(none, newest.add(1) + 1);
  return number.get();
}

void follow_forks() {
  if (place.load(std::memory_order_relaxed) != &first_place) return;
  std::byte* page = map_pages(page_size(), PROT_READ | PROT_WRITE);
  if (page == nullptr) return;
  if (madvise(page, page_size(), MADV_WIPEONFORK) == 0) {
    place.store(new (page) Relaxed<std::uint32_t>(current()), std::memory_order_release);
  } else {
    munmap(page, page_size());
  }
}

void after_fork_in_child() { first_place.set(0); }

}  // namespace heapwright::preload::generation
