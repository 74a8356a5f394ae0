#include "checker/debug/preloaded/runtime_blocks.hpp"

#include <pthread.h>

#include <cstring>

#include "allocator/preload/loaded_symbols.hpp"
#include "checker/debug/modules.hpp"
#include "checker/debug/settings.hpp"

namespace heapwright::mm::debug {
namespace {

const char* allocating_module_of(const Record& record) {
  const Stack stack = stack_with(record.allocated_at);
  const link_map* module = stack.empty() ? nullptr : module_holding(stack[0] - 1);
  return module != nullptr ? module->l_name : "";
}

// The marking phase of a conservative collector, over the blocks that a runtime allocated.
class Marker {
 public:
  explicit Marker(std::span<Record> blocks)
      : blocks_(blocks), pending_(map_zeros<std::size_t>(blocks.size())) {}
  ~Marker() { unmap(pending_, blocks_.size()); }
  Marker(const Marker&) = delete;
  Marker& operator=(const Marker&) = delete;

  void mark_from(std::uintptr_t start, std::size_t size) {
    if (pending_ == nullptr) return;
    scan(start, size);
    while (pending_count_ > 0) {
      const Record& record = blocks_[pending_[--pending_count_]];
      scan(record.address, record.size);
    }
  }

 private:
  void scan(std::uintptr_t start, std::size_t size) {
    constexpr std::size_t kWord = sizeof(std::uintptr_t);
    // A block with a guard page may itself start off a word.
    for (std::uintptr_t at = start; at + kWord <= start + size; at += kWord) {
      std::uintptr_t word = 0;
      std::memcpy(&word, pointer_to(at), kWord);
      mark(word);
    }
  }

  void mark(std::uintptr_t pointer) {
    const auto after = std::upper_bound(
        blocks_.begin(), blocks_.end(), pointer,
        [](std::uintptr_t address, const Record& record) { return address < record.address; });
    if (after == blocks_.begin()) return;
    Record& record = after[-1];
    if (record.state != State::kLive || pointer - record.address > record.size ||
        !is_runtime(allocating_module_of(record)))
      return;
    record.state = State::kReleased;
    pending_[pending_count_++] = static_cast<std::size_t>(&record - blocks_.data());
  }

  std::span<Record> blocks_;
  std::size_t* pending_;  // indices of blocks that are marked and not yet scanned
  std::size_t pending_count_ = 0;
};

void mark_from_data_of(const dl_phdr_info& module, Marker& marker) {
  for (const ElfW(Phdr) & segment : std::span(module.dlpi_phdr, module.dlpi_phnum)) {
    const std::uintptr_t start = module.dlpi_addr + segment.p_vaddr;
    const std::size_t skipped = std::min(padding_to(start, sizeof(void*)), segment.p_memsz);
    if (segment.p_type == PT_LOAD && (segment.p_flags & PF_W) != 0)
      marker.mark_from(start + skipped, segment.p_memsz - skipped);
    if (segment.p_type == PT_TLS && module.dlpi_tls_data != nullptr)
      marker.mark_from(address_of(module.dlpi_tls_data), segment.p_memsz);
  }
  // glibc tells debuggers the size of a thread's descriptor, which has pointers of its own.
  if (const void* size = preload::find_symbol(module, "_thread_db_sizeof_pthread"))
    marker.mark_from(pthread_self(), *static_cast<const std::uint32_t*>(size));
}

}  // namespace

void excuse_runtime_blocks(std::span<Record> blocks) {
  // These are no roots, since they hold the program's thread-local variables.
  for (Record& record : blocks) {
    if (is_loader(allocating_module_of(record))) record.state = State::kReleased;
  }
  Marker marker(blocks);
  // This library's data has the addresses of the last calls.
  const link_map* own = module_holding(address_of(&settings));
  preload::any_module([&](const dl_phdr_info& module) {
    if (is_runtime(module.dlpi_name) && module.dlpi_addr != own->l_addr)
      mark_from_data_of(module, marker);
    return false;
  });
}

}  // namespace heapwright::mm::debug
