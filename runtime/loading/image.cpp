#include "runtime/loading/image.hpp"

#include <dlfcn.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>

#include "allocator/align.hpp"
#include "support/architecture.hpp"

namespace heapwright {

Image::Image(void* handle, std::size_t constructor_bytes)
    : handle_(handle), constructor_bytes_(constructor_bytes) {
  dlinfo(handle, RTLD_DI_LINKMAP, static_cast<void*>(&map_));
  dl_iterate_phdr(
      [](dl_phdr_info* object, std::size_t /*size*/, void* context) {
        auto* image = static_cast<Image*>(context);
        if (object->dlpi_addr == image->map_->l_addr) image->read_segments(*object);
        return 0;
      },
      this);
}

void Image::read_segments(const dl_phdr_info& object) {
  const std::uint64_t page = getauxval(AT_PAGESZ);
  for (const Elf64_Phdr& header : std::span(object.dlpi_phdr, object.dlpi_phnum)) {
    const std::uint64_t begin = object.dlpi_addr + header.p_vaddr;
    const Range bytes{begin, begin + header.p_memsz};
    if (header.p_type == PT_GNU_RELRO)
      read_only_ = {align_down(bytes.begin, page), align_down(bytes.end, page)};
    if (header.p_type == PT_TLS && object.dlpi_tls_data != nullptr) {
      thread_image_ = {reinterpret_cast<const char*>(begin), header.p_filesz};
      thread_bytes_ = header.p_memsz;
      thread_offset_ = address_of(object.dlpi_tls_data) - architecture::thread_pointer();
    }
    if (header.p_type != PT_LOAD) continue;
    extent_ = {std::min(extent_.begin, bytes.begin), std::max(extent_.end, bytes.end)};
    end_of_file_ = std::max(end_of_file_, begin + header.p_filesz);
    if ((header.p_flags & PF_W) != 0) data_.push_back(bytes);
  }
  for (Range& bytes : data_) {
    if (bytes.begin < read_only_.end && bytes.end > read_only_.begin)
      bytes.begin = std::min(read_only_.end, bytes.end);
  }
}

std::uint64_t Image::dynamic_value(std::int64_t tag) const {
  for (const Elf64_Dyn* entry = map_->l_ld; entry->d_tag != DT_NULL; ++entry) {
    if (entry->d_tag == tag) return entry->d_un.d_val;
  }
  return 0;
}

// The loader relocates some of these entries, and leaves others as they are in the file.
std::uint64_t Image::dynamic_address(std::int64_t tag) const {
  const std::uint64_t value = dynamic_value(tag);
  return value < map_->l_addr ? value + map_->l_addr : value;
}

template <typename Visit>
void Image::for_each_binding(Visit visit) const {
  const auto* symbols = reinterpret_cast<const Elf64_Sym*>(dynamic_address(DT_SYMTAB));
  const auto* names = reinterpret_cast<const char*>(dynamic_address(DT_STRTAB));
  for (const auto& [table, size] : {std::pair(DT_RELA, DT_RELASZ), {DT_JMPREL, DT_PLTRELSZ}}) {
    for (const Elf64_Rela& relocation :
         std::span(reinterpret_cast<const Elf64_Rela*>(dynamic_address(table)),
                   dynamic_value(size) / sizeof(Elf64_Rela))) {
      const Elf64_Sym& symbol = symbols[ELF64_R_SYM(relocation.r_info)];
      if (architecture::binds_symbol(ELF64_R_TYPE(relocation.r_info)) && relocation.r_addend == 0)
        visit(std::string_view(names + symbol.st_name), symbol, map_->l_addr + relocation.r_offset);
    }
  }
}

void* Image::own_symbol(const char* name) const {
  void* symbol = dlsym(handle_, name);
  return holds(address_of(symbol)) ? symbol : nullptr;
}

bool Image::imports(std::string_view wanted) const {
  bool found = false;
  for_each_binding([&](std::string_view name, const Elf64_Sym& symbol, std::uint64_t /*slot*/) {
    found = found || (symbol.st_shndx == SHN_UNDEF && name == wanted);
  });
  return found;
}

// The linker gives a symbol no type if it saw no definition. Others may have a version, which dlsym
// would not find.
std::string Image::unresolved_symbol() const {
  std::string missing;
  for_each_binding([&](std::string_view name, const Elf64_Sym& symbol, std::uint64_t /*slot*/) {
    if (symbol.st_shndx == SHN_UNDEF && symbol.st_info == ELF64_ST_INFO(STB_GLOBAL, STT_NOTYPE) &&
        dlsym(RTLD_DEFAULT, std::string(name).c_str()) == nullptr)
      missing = name;
  });
  return missing;
}

void Image::rebind(const Interposers& interposers) {
  // As the loader does, it goes past whatever has been preloaded.
  syscall(SYS_mprotect, read_only_.begin, read_only_.size(), PROT_READ | PROT_WRITE);
  for_each_binding([&](std::string_view name, const Elf64_Sym& symbol, std::uint64_t slot) {
    void* function = symbol.st_shndx == SHN_UNDEF ? interposers(name)
                     : ELF64_ST_TYPE(symbol.st_info) == STT_FUNC
                         ? pointer_to(map_->l_addr + symbol.st_value)
                         : nullptr;
    const auto has_slot = [&](Range bytes) { return bytes.holds(slot, sizeof function); };
    if (function != nullptr &&
        (has_slot(read_only_) || std::any_of(data_.begin(), data_.end(), has_slot)))
      std::memcpy(pointer_to(slot), static_cast<void*>(&function), sizeof function);
  });
  syscall(SYS_mprotect, read_only_.begin, read_only_.size(), PROT_READ);
}

void Image::construct() const {
  using Constructor = void (*)(int, char**, char**);
  std::array<char*, 2> arguments{program_invocation_name, nullptr};
  for (const Constructor constructor :
       std::span(reinterpret_cast<const Constructor*>(dynamic_address(DT_INIT_ARRAY)),
                 constructor_bytes_ / sizeof(Constructor))) {
    constructor(1, arguments.data(), environ);
  }
}

Range Image::thread_locals() const {
  const std::uint64_t begin = architecture::thread_pointer() + thread_offset_;
  return {begin, begin + thread_bytes_};
}

void Image::reset_thread_locals() const {
  auto* data = pointer_to<char>(thread_locals().begin);
  std::fill(std::copy(thread_image_.begin(), thread_image_.end(), data), data + thread_bytes_, 0);
}

}  // namespace heapwright
