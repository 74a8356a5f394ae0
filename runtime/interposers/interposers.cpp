#include "runtime/interposers/interposers.hpp"

#include <dlfcn.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <unistd.h>

#include <cstdlib>
#include <cstring>
#include <ctime>

#include "runtime/environment/environment.hpp"
#include "runtime/system/pages.hpp"

// From libc_hooks.cpp, where linked targets are sent as well.
extern "C" {
void __wrap_exit(int status);
void __wrap___assert_fail(const char* expression);
int __wrap_fputs(const char* text);
int __wrap_fprintf(void* stream, const char* format, ...);
std::size_t __wrap_fwrite(const char* text, std::size_t size, std::size_t count);
}

namespace heapwright {
namespace {

constexpr std::uint64_t kNanosecondsPerSecond = 1'000'000'000;

int own_clock_gettime(clockid_t /*clock*/, timespec* time) {
  const std::uint64_t now = environment->services.read_clock();
  *time = {static_cast<time_t>(now / kNanosecondsPerSecond),
           static_cast<long>(now % kNanosecondsPerSecond)};
  return 0;
}

int own_gettimeofday(timeval* time) {
  timespec now{};
  own_clock_gettime(CLOCK_REALTIME, &now);
  *time = {now.tv_sec, now.tv_nsec / 1000};
  return 0;
}

time_t own_time(time_t* copy) {
  const auto now = static_cast<time_t>(environment->services.read_clock() / kNanosecondsPerSecond);
  return copy != nullptr ? *copy = now : now;
}

clock_t own_clock() { return static_cast<clock_t>(environment->services.read_clock() / 1000); }

ssize_t own_getrandom(void* buffer, std::size_t length) {
  for (std::size_t done = 0; done < length; done += sizeof(std::uint64_t)) {
    const std::uint64_t bits = environment->services.draw();
    std::memcpy(static_cast<char*>(buffer) + done, &bits, std::min(sizeof bits, length - done));
  }
  return static_cast<ssize_t>(length);
}

int own_getentropy(void* buffer, std::size_t length) {
  own_getrandom(buffer, length);
  return 0;
}

long own_random() { return static_cast<long>(environment->services.draw() & RAND_MAX); }

ssize_t own_write(int file, const void* bytes, std::size_t length) {
  if (file != STDERR_FILENO) return write(file, bytes, length);
  return static_cast<ssize_t>(__wrap_fwrite(static_cast<const char*>(bytes), 1, length));
}

// Workers never run exit handlers, and each sequence would register them again.
int own_atexit() { return 0; }

void* own_dlsym(void* handle, const char* name) {
  const Unguarded unguarded;
  void* function = interposer_for(name);
  return function != nullptr ? function : find_symbol(handle, name);
}

void* libc_handle() { return dlopen("libc.so.6", RTLD_NOW | RTLD_NOLOAD); }

void* own_dlvsym(void* handle, const char* name, const char* version) {
  const Unguarded unguarded;
  void* real = dlvsym(handle == RTLD_NEXT ? libc_handle() : handle, name, version);
  void* function = interposer_for(name);
  return real != nullptr && function != nullptr ? function : real;
}

long own_syscall(long number, std::uint64_t first, std::uint64_t second, std::uint64_t third,
                 std::uint64_t fourth, std::uint64_t fifth, std::uint64_t sixth) {
  SystemCall call{number, {first, second, third, fourth, fifth, sixth}, HEAPWRIGHT_CALLER, 0};
  if (make_memory_call(call) || make_thread_call(call)) return call.result;
  if (number == SYS_getrandom) return own_getrandom(pointer_to(first), second);
  if (number == SYS_write) return own_write(static_cast<int>(first), pointer_to(second), third);
  return syscall(number, first, second, third, fourth, fifth, sixth);
}

}  // namespace

void* find_symbol(void* handle, const char* name) {
  if (handle != RTLD_NEXT) return dlsym(handle, name);
  void* in_libc = dlsym(libc_handle(), name);
  return in_libc != nullptr ? in_libc : dlsym(RTLD_DEFAULT, name);
}

void* interposer_for(std::string_view name) {
  if (void* function = memory_interposer(name)) return function;
  if (void* function = thread_interposer(name)) return function;
  return find_interposer(name, {{"clock_gettime", own_clock_gettime},
                                {"gettimeofday", own_gettimeofday},
                                {"time", own_time},
                                {"clock", own_clock},
                                {"getrandom", own_getrandom},
                                {"getentropy", own_getentropy},
                                {"rand", own_random},
                                {"random", own_random},
                                {"write", own_write},
                                {"fputs", __wrap_fputs},
                                {"fprintf", __wrap_fprintf},
                                {"fwrite", __wrap_fwrite},
                                {"exit", __wrap_exit},
                                {"_exit", __wrap_exit},
                                {"_Exit", __wrap_exit},
                                {"__assert_fail", __wrap___assert_fail},
                                {"__cxa_atexit", own_atexit},
                                {"dlsym", own_dlsym},
                                {"dlvsym", own_dlvsym},
                                {"syscall", own_syscall}});
}

}  // namespace heapwright
