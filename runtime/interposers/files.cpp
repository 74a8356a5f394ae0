// Opening and closing files, so that Descriptors knows which ones are the target's.
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <climits>
#include <cstdlib>

#include "runtime/environment/environment.hpp"
#include "runtime/interposers/identity.hpp"
#include "runtime/interposers/interposers.hpp"

namespace heapwright {
namespace {

using PathBuffer = std::array<char, PATH_MAX>;

Descriptors& descriptors() { return environment->services.descriptors(); }

// A made-up id has no folder under /proc.
const char* real_path(const char* path, PathBuffer&& buffer = {}) {
  for (const char* format : {"/proc/%*[^/]/task/%9d%n", "/proc/%9d%n"}) {
    int id = 0;
    int length = 0;
    if (path == nullptr || std::sscanf(path, format, &id, &length) != 1 || id < kFirstMadeUpId)
      continue;
    std::snprintf(buffer.data(), buffer.size(), "/proc/self%s", path + length);
    return buffer.data();
  }
  return path;
}

int own_openat(int folder, const char* path, int flags, mode_t mode) {
  return descriptors().adopt(openat(folder, real_path(path), flags, mode));
}
int own_open(const char* path, int flags, mode_t mode) {
  return own_openat(AT_FDCWD, path, flags, mode);
}
int own_creat(const char* path, mode_t mode) {
  return own_open(path, O_CREAT | O_WRONLY | O_TRUNC, mode);
}

// For a function that returns a new descriptor.
template <auto kOpen, typename... Arguments>
int adopting(Arguments... arguments) {
  return descriptors().adopt(kOpen(arguments...));
}

std::FILE* adopt(std::FILE* stream) {
  return stream != nullptr && descriptors().adopt(fileno(stream), stream) >= 0 ? stream : nullptr;
}

// A stream is the harness's memory, so the watchdog must not jump out of these.
std::FILE* own_fopen(const char* path, const char* mode) {
  const Unguarded unguarded;
  return adopt(std::fopen(real_path(path), mode));
}
std::FILE* own_tmpfile() {
  const Unguarded unguarded;
  return adopt(std::tmpfile());
}
int own_fclose(std::FILE* stream) {
  const int file = fileno(stream);
  const Unguarded unguarded;
  return file >= 0 ? descriptors().close(file, stream) : std::fclose(stream);
}

int own_pipe2(int* ends, int flags) {
  if (pipe2(ends, flags) != 0) return -1;
  const int first = descriptors().adopt(ends[0]);
  return descriptors().adopt(ends[1]) < 0 || first < 0 ? -1 : 0;
}
int own_pipe(int* ends) { return own_pipe2(ends, 0); }

// The second descriptor is closed if it is open, so it must not be the harness's.
int own_dup3(int file, int copy, int flags) {
  if (!descriptors().may_close(copy) && fcntl(copy, F_GETFD) >= 0) return as_result(EBADF);
  return descriptors().adopt(dup3(file, copy, flags));
}
int own_dup2(int file, int copy) {
  return file == copy ? dup2(file, copy) : own_dup3(file, copy, 0);
}

int own_close_range(unsigned first, unsigned last, int flags) {
  for (unsigned file = first; flags == 0 && file <= last && file < Descriptors::kLimit; ++file) {
    if (descriptors().may_close(static_cast<int>(file)))
      descriptors().close(static_cast<int>(file));
  }
  return 0;
}
void own_closefrom(unsigned first) { own_close_range(first, UINT_MAX, 0); }

}  // namespace

void* descriptor_interposer(std::string_view name) {
  // With 64-bit offsets everywhere, open64 is open, and so on.
  if (name.ends_with("64")) name.remove_suffix(2);
  return find_interposer(name, {{"open", own_open},
                                {"__open_2", own_open},
                                {"__open64_2", own_open},
                                {"openat", own_openat},
                                {"creat", own_creat},
                                {"shm_open", adopting<shm_open, const char*, int, mode_t>},
                                {"mkstemp", adopting<mkstemp, char*>},
                                {"mkostemp", adopting<mkostemp, char*, int>},
                                {"fopen", own_fopen},
                                {"tmpfile", own_tmpfile},
                                {"fclose", own_fclose},
                                {"memfd_create", as_system_call<SYS_memfd_create>},
                                {"eventfd", as_system_call<SYS_eventfd2>},
                                {"socket", as_system_call<SYS_socket>},
                                {"fcntl", as_system_call<SYS_fcntl>},
                                {"pipe", own_pipe},
                                {"pipe2", own_pipe2},
                                {"dup", as_system_call<SYS_dup>},
                                {"dup2", own_dup2},
                                {"dup3", own_dup3},
                                {"close", as_system_call<SYS_close>},
                                {"close_range", own_close_range},
                                {"closefrom", own_closefrom}});
}

std::optional<long> make_descriptor_call(SystemCall call) {
  const auto number = [&](std::size_t index) {
    return static_cast<unsigned>(call.arguments[index]);
  };
  switch (call.number) {
#ifdef SYS_open  // newer architectures have only the calls below
    case SYS_open:
      return own_open(call.pointer<char>(0), call.integer(1), number(2));
    case SYS_pipe:
      return own_pipe(call.pointer<int>(0));
    case SYS_dup2:
      return own_dup2(call.integer(0), call.integer(1));
    case SYS_eventfd:
#endif
    case SYS_eventfd2:
    case SYS_memfd_create:
    case SYS_userfaultfd:
    case SYS_socket:
    case SYS_dup:
      return descriptors().adopt(static_cast<int>(ask_real_kernel(call)));
    case SYS_fcntl:
      if (call.integer(1) != F_DUPFD && call.integer(1) != F_DUPFD_CLOEXEC) return std::nullopt;
      return descriptors().adopt(static_cast<int>(ask_real_kernel(call)));
    case SYS_openat:
      return own_openat(call.integer(0), call.pointer<char>(1), call.integer(2), number(3));
    case SYS_pipe2:
      return own_pipe2(call.pointer<int>(0), call.integer(1));
    case SYS_dup3:
      return own_dup3(call.integer(0), call.integer(1), call.integer(2));
    case SYS_close:
      return descriptors().close(call.integer(0));
    case SYS_close_range:
      return own_close_range(number(0), number(1), call.integer(2));
    default:
      return std::nullopt;
  }
}

}  // namespace heapwright
