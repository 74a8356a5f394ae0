#include "runtime/guard/process_memory.hpp"

#include <fcntl.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <charconv>

#include "allocator/align.hpp"

namespace heapwright {

ProcessMemory process_memory() {
  const int saved_errno = errno;
  std::array<char, 128> text{};
  const int file = open("/proc/self/statm", O_RDONLY | O_CLOEXEC);
  const bool readable = read(file, text.data(), text.size() - 2) > 0;
  close(file);
  errno = saved_errno;
  ProcessMemory pages;
  if (readable) {
    const char* space = std::from_chars(text.begin(), text.end(), pages.mapped).ptr;
    std::from_chars(space + 1, text.end(), pages.resident);
  }
  return {pages.mapped * page_size(), pages.resident * page_size()};
}

void limit_further_mappings(std::uint64_t bytes) {
  rlimit limit{};
  getrlimit(RLIMIT_AS, &limit);
  // The user's own soft limit stays in force.
  static const rlim_t allowed = limit.rlim_cur;
  const std::uint64_t mapped = process_memory().mapped;
  limit.rlim_cur = std::min<rlim_t>(allowed, mapped + std::min(bytes, ~mapped));
  setrlimit(RLIMIT_AS, &limit);
}

}  // namespace heapwright
