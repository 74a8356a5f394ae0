#include "allocator/preload/loaded_symbols.hpp"

#include <cstdint>
#include <span>

namespace heapwright::preload {
namespace {

template <typename Entry>
const Entry* dynamic_table(const dl_phdr_info& module, ElfW(Sxword) tag) {
  for (const ElfW(Phdr) & segment : std::span(module.dlpi_phdr, module.dlpi_phnum)) {
    if (segment.p_type != PT_DYNAMIC) continue;
    const auto* entry = reinterpret_cast<const ElfW(Dyn)*>(module.dlpi_addr + segment.p_vaddr);
    while (entry->d_tag != DT_NULL && entry->d_tag != tag) ++entry;
    if (entry->d_tag == DT_NULL) break;
    // The loader adds the module's address to these, unless the section is read-only.
    const ElfW(Addr) address = entry->d_un.d_ptr;
    return reinterpret_cast<const Entry*>(address < module.dlpi_addr ? module.dlpi_addr + address
                                                                     : address);
  }
  return nullptr;
}

// The index of the first symbol that `matches` in the name's chain of a DT_GNU_HASH table, or 0.
template <typename Predicate>
std::uint32_t search_gnu_table(const std::uint32_t* table, std::string_view name,
                               Predicate matches) {
  std::uint32_t hash = 5381;
  for (const char letter : name) hash = hash * 33 + static_cast<unsigned char>(letter);
  const std::uint32_t bucket_count = table[0];
  const std::uint32_t first_hashed = table[1];
  const std::uint32_t* buckets = table + 4 + table[2] * (sizeof(ElfW(Addr)) / sizeof *table);
  const std::uint32_t* chains = buckets + bucket_count;
  for (std::uint32_t index = buckets[hash % bucket_count]; index != 0; ++index) {
    if (matches(index)) return index;
    if ((chains[index - first_hashed] & 1) != 0) break;  // the chain's end
  }
  return 0;
}

}  // namespace

void* find_function(const dl_phdr_info& module, std::string_view name) {
  const auto* symbols = dynamic_table<ElfW(Sym)>(module, DT_SYMTAB);
  const auto* names = dynamic_table<char>(module, DT_STRTAB);
  if (symbols == nullptr || names == nullptr) return nullptr;
  const auto matches = [&](std::uint32_t index) {
    return symbols[index].st_shndx != SHN_UNDEF && name == names + symbols[index].st_name;
  };
  std::uint32_t index = 0;
  if (const auto* table = dynamic_table<std::uint32_t>(module, DT_GNU_HASH)) {
    index = search_gnu_table(table, name, matches);
  } else if (const auto* old_table = dynamic_table<std::uint32_t>(module, DT_HASH)) {
    // Its second word is the number of symbols.
    index = old_table[1] - 1;
    while (index != 0 && !matches(index)) --index;
  }
  return index != 0 ? reinterpret_cast<void*>(module.dlpi_addr + symbols[index].st_value) : nullptr;
}

}  // namespace heapwright::preload
