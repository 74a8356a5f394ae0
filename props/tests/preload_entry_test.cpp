// The preload library's functions that no trace calls, or not with such arguments.
#include <dlfcn.h>

#include <algorithm>
#include <bit>

#include "allocator/align.hpp"
#include "props/tests/preload_fixture.hpp"

namespace heapwright {
namespace {

TEST_F(Preload, ItsFiguresCoverWhatIsLive) {
  const auto property = [&] {
    use_heap(Level::kCore);
    const struct mallinfo2 info = front.mallinfo2();
    RC_ASSERT(info.uordblks + info.hblkhd >= executor.model().live_bytes());
    RC_ASSERT(info.uordblks + info.fordblks == info.arena);
    RC_ASSERT(info.keepcost <= info.fordblks);
    RC_ASSERT(static_cast<std::size_t>(front.mallinfo().uordblks) == info.uordblks);

    keep_target_output(true);
    front.malloc_stats();
    RC_ASSERT(front.malloc_info(0, stdout) == 0);
    RC_ASSERT(front.malloc_info(1, stdout) == -1);
    keep_target_output(false);
    const std::string text = take_target_output();
    for (const std::size_t figure : {info.arena, info.uordblks + info.hblkhd})
      RC_ASSERT(text.find(std::to_string(figure)) != std::string::npos);
  };
  EXPECT_TRUE(holds(property, 4 * kCost));
}

TEST_F(Preload, ArraysComeAndGoByEveryOperator) {
  const auto property = [&] {
    begin();
    const std::size_t size = below(5000);
    const std::align_val_t alignment{std::size_t{32} << below(6)};
    for (std::uint64_t count = 1 + below(3); count > 0; --count) {
      const std::uint64_t form = below(4);
      // A block from memalign leaves the first use of the operators to a delete.
      void* block = below(2) == 0 ? entry.memalign(static_cast<std::size_t>(alignment), size)
                    : form >= 2   ? front.new_aligned_array(size, alignment)
                                  : front.new_array(size);
      RC_ASSERT(entry.usable_size(block) >= size);
      RC_ASSERT(address_of(block) % (form >= 2 ? static_cast<std::size_t>(alignment) : 16) == 0U);
      const std::size_t used = front.mallinfo2().uordblks;
      if (form == 0) front.delete_array(block);
      if (form == 1) front.delete_sized_array(block, size);
      if (form == 2) front.delete_aligned_array(block, alignment);
      if (form == 3) front.delete_sized_aligned_array(block, size, alignment);
      RC_ASSERT(front.mallinfo2().uordblks < used);
    }
  };
  EXPECT_TRUE(holds(property));
}

TEST_F(Preload, ABadAlignmentIsRefused) {
  const auto property = [&] {
    begin();
    const std::size_t odd = (std::size_t{3} << below(62)) + below(2);
    RC_PRE(!std::has_single_bit(odd));
    void* untouched = &executor;
    RC_ASSERT(entry.posix_memalign(&untouched, any_of({odd, std::size_t{4}}), 8) == EINVAL);
    RC_ASSERT(address_of(untouched) == address_of(&executor));
    errno = 0;
    void* block =
        below(2) == 0 ? entry.aligned_alloc(odd, 8) : entry.memalign(SIZE_MAX - below(9), 8);
    const int error = errno;
    RC_ASSERT(error == EINVAL);
    RC_ASSERT(entry.usable_size(block) == 0U);
  };
  EXPECT_TRUE(holds(property, 4));
}

TEST_F(Preload, NewCallsTheHandlerUntilThereIsNoneAndThenThrows) {
  static std::uint64_t calls_left = 0;
  const auto property = [&] {
    begin();
    calls_left = 1 + below(3);
    std::set_new_handler([] {
      if (--calls_left == 0) std::set_new_handler(nullptr);
    });
    const std::uint64_t form = below(3);
    RC_ASSERT_THROWS_AS(form == 0   ? entry.new_plain(SIZE_MAX - below(99))
                        : form == 1 ? entry.new_aligned(8, std::size_t{1} << 62)
                                    : entry.new_aligned(8, 48),
                        std::bad_alloc);
    RC_ASSERT(calls_left == 0U);
  };
  EXPECT_TRUE(holds(property, 20));
}

// Old linkers write only the other hash table, and a module may have no dynamic section at all.
TEST_F(Preload, ASymbolIsFoundWhereTheLoaderFindsIt) {
  void* libc = dlopen("libc.so.6", RTLD_NOW | RTLD_NOLOAD);
  link_map* map = nullptr;
  dlinfo(libc, RTLD_DI_LINKMAP, static_cast<void*>(&map));
  const auto property = [&] {
    const auto dropped = any_of<ElfW(Sxword)>({DT_DEBUG, DT_GNU_HASH, DT_SYMTAB, DT_STRTAB});
    const auto dropped_too = any_of<ElfW(Sxword)>({DT_DEBUG, DT_HASH});
    std::vector<ElfW(Dyn)> entries;
    for (const ElfW(Dyn)* kept = map->l_ld; kept->d_tag != DT_NULL; ++kept) {
      if (kept->d_tag != dropped && kept->d_tag != dropped_too) entries.push_back(*kept);
    }
    const auto has = [&](ElfW(Sxword) tag) {
      return std::any_of(entries.begin(), entries.end(),
                         [=](auto own) { return own.d_tag == tag; });
    };
    const ElfW(Word) type = below(8) != 0 ? PT_DYNAMIC : PT_NOTE;
    const bool can_search = type == PT_DYNAMIC && has(DT_SYMTAB) && has(DT_STRTAB) &&
                            (has(DT_GNU_HASH) || has(DT_HASH));
    entries.push_back({DT_NULL, {}});
    const ElfW(Phdr) segment{.p_type = type, .p_vaddr = address_of(entries.data()) - map->l_addr};
    const dl_phdr_info module{.dlpi_addr = map->l_addr, .dlpi_phdr = &segment, .dlpi_phnum = 1};

    const char* name = any_of({"getpid", "qsort", "strtol", "isatty"});
    RC_ASSERT(address_of(front.find_symbol(module, name)) ==
              (can_search ? address_of(dlsym(libc, name)) : 0));
    RC_ASSERT(address_of(front.find_symbol(module, name + std::to_string(below(1000)) + "_none")) ==
              0U);
    // libc imports this from the loader.
    RC_ASSERT(address_of(front.find_symbol(module, "__tls_get_addr")) == 0U);
  };
  EXPECT_TRUE(holds(property));
}

}  // namespace
}  // namespace heapwright
