#include "runtime/interposers/process.hpp"

#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <cstdarg>
#include <cstdio>
#include <cstring>
#include <set>
#include <utility>

#include "runtime/guard/guard.hpp"
#include "runtime/interposers/abi.hpp"
#include "runtime/interposers/interposers.hpp"

namespace heapwright {
namespace {

constexpr std::size_t kKeptOutput = 4096;

bool keeps_output = false;
std::string output;
Stack first_wrap;
bool excuses_wraps = false;
std::set<std::uint64_t> excused_wraps;

int print(const char* text, std::size_t length) {
  if (!keeps_output) return 1;
  const Unguarded unguarded;
  if (output.size() > 2 * kKeptOutput) output.erase(0, kKeptOutput);
  output.append(text, std::min(length, kKeptOutput));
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
  const Unguarded unguarded;
  if (excuses_wraps) excused_wraps.insert(pc);
  if (first_wrap.empty() && !excused_wraps.contains(pc)) first_wrap = guard::stack_from(pc);
}

}  // namespace

void keep_target_output(bool keep) { keeps_output = keep; }
std::string take_target_output() { return std::exchange(output, {}); }
Stack take_first_wrap() { return std::exchange(first_wrap, {}); }
void excuse_wraps(bool excuse) { excuses_wraps = excuse; }

namespace {

int* own_errno_location() { return &target_errno(); }

[[noreturn]] void own_exit(int status) {
  leave({guard::Cause::kExit, status, 0, 0, HEAPWRIGHT_CALLER});
}

[[noreturn]] void own_abort() { leave({guard::Cause::kSignal, SIGABRT, 0, 0, HEAPWRIGHT_CALLER}); }

[[noreturn]] void own_assert_fail(const char* expression) {
  leave({guard::Cause::kAssertion, SIGABRT, 0, 0, HEAPWRIGHT_CALLER, expression});
}

int own_printf(const char* format, ...) {
  va_list arguments;
  va_start(arguments, format);
  const int result = print_formatted(format, arguments);
  va_end(arguments);
  return result;
}

int own_fprintf(void* /*stream*/, const char* format, ...) {
  va_list arguments;
  va_start(arguments, format);
  const int result = print_formatted(format, arguments);
  va_end(arguments);
  return result;
}

// Code with 4-byte pointers has a va_list that our printf cannot read.
int own_vprintf(const char* format, va_list arguments) {
  return low_errno != nullptr ? print(format) : print_formatted(format, arguments);
}
int own_vfprintf(void* /*stream*/, const char* format, va_list arguments) {
  return own_vprintf(format, arguments);
}
int own_fputs(const char* text) { return print(text); }
int own_puts(const char* text) { return print(text) * print("\n"); }
void own_perror(const char* text) { own_puts(text != nullptr ? text : ""); }

int own_putchar(int character) {
  const auto text = static_cast<char>(character);
  print(&text, 1);
  return character;
}

std::size_t own_fwrite(const char* text, std::size_t size, std::size_t count) {
  print(text, narrowed(size) * narrowed(count));
  return count;
}

}  // namespace

void print_for_target(const char* text, std::size_t length) { print(text, length); }

void* process_interposer(std::string_view name) {
  return find_interposer(name, {{"__errno_location", own_errno_location},
                                {"exit", own_exit},
                                {"_exit", own_exit},
                                {"_Exit", own_exit},
                                {"abort", own_abort},
                                {"__assert_fail", own_assert_fail},
                                {"printf", own_printf},
                                {"fprintf", own_fprintf},
                                {"vprintf", own_vprintf},
                                {"vfprintf", own_vfprintf},
                                {"fputs", own_fputs},
                                {"puts", own_puts},
                                {"perror", own_perror},
                                {"fwrite", own_fwrite},
                                {"putchar", own_putchar},
                                {"fputc", own_putchar},
                                {"putc", own_putchar},
                                {"fflush", do_nothing},
                                {"setvbuf", do_nothing},
                                {"setbuf", do_nothing}});
}

extern "C" {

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
