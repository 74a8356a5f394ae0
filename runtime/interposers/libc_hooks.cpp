#include "runtime/interposers/libc_hooks.hpp"

#include <pthread.h>
#include <sys/single_threaded.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <cstdarg>
#include <cstdio>
#include <cstring>
#include <set>
#include <utility>

#include "allocator/align.hpp"
#include "runtime/monitor/access_monitor.hpp"

namespace heapwright {
namespace {

constexpr std::size_t kKeptOutput = 4096;

bool keeps_output = false;
std::string output;
Stack first_wrap;
bool excuses_wraps = false;
std::set<std::uint64_t> excused_wraps;
int* low_errno = nullptr;

// The upper half of a 4-byte size_t's register is undefined.
std::uint64_t narrowed(std::uint64_t size) {
  return low_errno != nullptr ? size & UINT32_MAX : size;
}

using guard::unguarded;

int print(const char* text, std::size_t length) {
  if (keeps_output) {
    unguarded([&] {
      if (output.size() > 2 * kKeptOutput) output.erase(0, kKeptOutput);
      output.append(text, std::min(length, kKeptOutput));
    });
  }
  return 1;
}

int print(const char* text) { return keeps_output ? print(text, std::strlen(text)) : 1; }

int print_formatted(const char* format, va_list arguments) {
  if (!keeps_output) return 1;
  std::array<char, 512> line{};
  // A bad argument must not crash the run that explains a fault, when the search never saw it.
  const guard::ThreadState outer = guard::thread_state;
  const bool formatted = guard::run(
      outer.ticks_left, [&] { std::vsnprintf(line.data(), line.size(), format, arguments); });
  std::memcpy(static_cast<void*>(&guard::thread_state), &outer, sizeof outer);
  if (guard::thread_state.ticks_left > 0 && !formatted) guard::thread_state.ticks_left = 0;
  return print(formatted ? line.data() : format);
}

[[noreturn]] void leave(guard::Interruption why) {
  if (guard::armed()) guard::interrupt(why);
  _exit(why.code);
}

void note_wrap(std::uint64_t pc) {
  unguarded([pc] {
    if (excuses_wraps) excused_wraps.insert(pc);
    if (first_wrap.empty() && !excused_wraps.contains(pc)) first_wrap = guard::stack_from(pc);
  });
}

}  // namespace

void keep_target_output(bool keep) { keeps_output = keep; }
std::string take_target_output() { return std::exchange(output, {}); }
Stack take_first_wrap() { return std::exchange(first_wrap, {}); }
void excuse_wraps(bool excuse) { excuses_wraps = excuse; }
void place_errno_at(int* address) { low_errno = address; }

extern "C" {

void* __wrap_memcpy(void* to, const void* from, std::size_t size) {
  monitor.on_copy(address_of(to), address_of(from), narrowed(size), HEAPWRIGHT_CALLER);
  return std::memmove(to, from, narrowed(size));
}

void* __wrap_memmove(void* to, const void* from, std::size_t size) {
  monitor.on_move(address_of(to), address_of(from), narrowed(size), HEAPWRIGHT_CALLER);
  return std::memmove(to, from, narrowed(size));
}

void* __wrap_memset(void* to, int value, std::size_t size) {
  monitor.on_set(address_of(to), narrowed(size), HEAPWRIGHT_CALLER);
  return std::memset(to, value, narrowed(size));
}

void __wrap_bzero(void* to, std::size_t size) {
  monitor.on_set(address_of(to), narrowed(size), HEAPWRIGHT_CALLER);
  std::memset(to, 0, narrowed(size));
}

// The courses' own copy runs forwards, so moving a block down over itself is defined with it.
void* mem_memcpy(void* to, const void* from, std::size_t size) {
  const auto on_access = to < from ? &AccessMonitor::on_move : &AccessMonitor::on_copy;
  (monitor.*on_access)(address_of(to), address_of(from), narrowed(size), HEAPWRIGHT_CALLER);
  return std::memmove(to, from, narrowed(size));
}

[[gnu::alias("mem_memcpy")]] void* mm_memcpy(void* to, const void* from, std::size_t size);
[[gnu::alias("__wrap_memset")]] void* mem_memset(void* to, int value, std::size_t size);
[[gnu::alias("__wrap_memset")]] void* mm_memset(void* to, int value, std::size_t size);

std::uint64_t mem_read(const void* from, std::size_t size) {
  std::uint64_t value = 0;
  size = std::min(narrowed(size), sizeof value);
  monitor.on_load(address_of(from), size, HEAPWRIGHT_CALLER);
  std::memcpy(&value, from, size);
  return value;
}

void mem_write(void* to, std::uint64_t value, std::size_t size) {
  size = std::min(narrowed(size), sizeof value);
  monitor.on_store(address_of(to), size, HEAPWRIGHT_CALLER);
  std::memcpy(to, &value, size);
}

int* __wrap___errno_location() { return low_errno != nullptr ? low_errno : &errno; }

[[noreturn]] void __wrap_exit(int status) {
  leave({guard::Cause::kExit, status, 0, 0, HEAPWRIGHT_CALLER});
}
[[noreturn, gnu::alias("__wrap_exit")]] void __wrap__exit(int status);
[[noreturn, gnu::alias("__wrap_exit")]] void __wrap__Exit(int status);

// With one thread, a wait for a lock is endless, and takes no watchdog to tell.
int __wrap_pthread_mutex_lock(pthread_mutex_t* mutex) {
  if (__libc_single_threaded == 0 || !guard::armed()) return pthread_mutex_lock(mutex);
  const timespec long_ago{};
  const int result = pthread_mutex_timedlock(mutex, &long_ago);
  if (result == ETIMEDOUT) leave({guard::Cause::kOwnLock, 0, 0, 0, HEAPWRIGHT_CALLER});
  return result;
}

[[noreturn]] void __wrap_abort() {
  leave({guard::Cause::kSignal, SIGABRT, 0, 0, HEAPWRIGHT_CALLER});
}

[[noreturn]] void __wrap___assert_fail(const char* expression) {
  leave({guard::Cause::kAssertion, SIGABRT, 0, 0, HEAPWRIGHT_CALLER, expression});
}

int __wrap_printf(const char* format, ...) {
  va_list arguments;
  va_start(arguments, format);
  const int result = print_formatted(format, arguments);
  va_end(arguments);
  return result;
}

int __wrap_fprintf(void* /*stream*/, const char* format, ...) {
  va_list arguments;
  va_start(arguments, format);
  const int result = print_formatted(format, arguments);
  va_end(arguments);
  return result;
}

// Code with 4-byte pointers has a va_list that our printf cannot read.
int __wrap_vprintf(const char* format, va_list arguments) {
  return low_errno != nullptr ? print(format) : print_formatted(format, arguments);
}
int __wrap_vfprintf(void* /*stream*/, const char* format, va_list arguments) {
  return __wrap_vprintf(format, arguments);
}
int __wrap_fputs(const char* text) { return print(text); }
int __wrap_puts(const char* text) { return print(text) * print("\n"); }
void __wrap_perror(const char* text) { __wrap_puts(text != nullptr ? text : ""); }
int __wrap_fflush() { return 0; }
int __wrap_setvbuf() { return 0; }
void __wrap_setbuf() {}

int __wrap_putchar(int character) {
  const auto text = static_cast<char>(character);
  print(&text, 1);
  return character;
}
[[gnu::alias("__wrap_putchar")]] int __wrap_fputc(int character);
[[gnu::alias("__wrap_putchar")]] int __wrap_putc(int character);

std::size_t __wrap_fwrite(const char* text, std::size_t size, std::size_t count) {
  print(text, narrowed(size) * narrowed(count));
  return count;
}

void __ubsan_handle_add_overflow_minimal() { note_wrap(HEAPWRIGHT_CALLER); }
[[gnu::alias("__ubsan_handle_add_overflow_minimal")]] void __ubsan_handle_mul_overflow_minimal();
[[gnu::alias("__ubsan_handle_add_overflow_minimal")]] void
__ubsan_handle_implicit_conversion_minimal();
// Allocators subtract and negate unsigned numbers on purpose.
void __ubsan_handle_sub_overflow_minimal() {}
void __ubsan_handle_negate_overflow_minimal() {}
void __ubsan_handle_divrem_overflow_minimal() {}
}

}  // namespace heapwright
