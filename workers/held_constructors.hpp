#pragma once

#include <link.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <utility>

#include "allocator/align.hpp"

namespace heapwright {

// Hides an object's constructors from the loader, so that the harness can run them when it is ready
// to watch. It has to be called from .preinit_array. Returns the length of their table.
inline std::size_t hold_constructors(Elf64_Dyn* dynamic) {
  const std::uintptr_t page = getauxval(AT_PAGESZ);
  for (; dynamic->d_tag != DT_NULL; ++dynamic) {
    if (dynamic->d_tag == DT_INIT_ARRAYSZ &&
        syscall(SYS_mprotect, align_down(address_of(&dynamic->d_un), page), page,
                PROT_READ | PROT_WRITE) == 0)
      return std::exchange(dynamic->d_un.d_val, 0);
  }
  return 0;
}

}  // namespace heapwright
