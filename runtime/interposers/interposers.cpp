#include "runtime/interposers/interposers.hpp"

#include <dlfcn.h>
#include <linux/membarrier.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cstdlib>
#include <cstring>

#include "runtime/environment/environment.hpp"
#include "runtime/interposers/memory.hpp"
#include "runtime/interposers/process.hpp"

namespace heapwright {
namespace {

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
  print_for_target(static_cast<const char*>(bytes), length);
  return static_cast<ssize_t>(length);
}

void* or_throw(void* block) {
  const Unguarded unguarded;
  return block != nullptr ? block : throw std::bad_alloc();
}

const EntryPoints& entry() { return environment->startup.target().entry; }
void* own_new(std::size_t size) { return or_throw(entry().malloc(size)); }
void* own_aligned_new(std::size_t size, std::size_t alignment) {
  const auto allocate = entry().memalign != nullptr ? entry().memalign : entry().aligned_alloc;
  return or_throw(allocate != nullptr ? allocate(alignment, size) : nullptr);
}

void* interposer_for(std::string_view name);

void* libc_handle() { return dlopen("libc.so.6", RTLD_NOW | RTLD_NOLOAD); }

// As dlsym. The target is last in the loader's order, so RTLD_NEXT is taken to mean libc.
void* find_symbol(void* handle, const char* name) {
  if (handle != RTLD_NEXT) return dlsym(handle, name);
  void* in_libc = dlsym(libc_handle(), name);
  return in_libc != nullptr ? in_libc : dlsym(RTLD_DEFAULT, name);
}

void* own_dlsym(void* handle, const char* name) {
  const Unguarded unguarded;
  void* function = interposer_for(name);
  // In a program, the C++ library's operator new calls the target's malloc, and not the harness's.
  if (function == nullptr && environment->memory.contract().replaces_malloc)
    function =
        find_interposer(name, {{"_Znwm", own_new}, {"_ZnwmSt11align_val_t", own_aligned_new}});
  return function != nullptr ? function : find_symbol(handle, name);
}

void* own_dlvsym(void* handle, const char* name, const char* version) {
  const Unguarded unguarded;
  void* real = dlvsym(handle == RTLD_NEXT ? libc_handle() : handle, name, version);
  void* function = interposer_for(name);
  return real != nullptr && function != nullptr ? function : real;
}

long own_syscall(int number, std::uint64_t first, std::uint64_t second, std::uint64_t third,
                 std::uint64_t fourth, std::uint64_t fifth, std::uint64_t sixth) {
  // Code with 4-byte pointers sets this bit in the usual numbers.
  constexpr int kNarrowCall = 0x40000000;
  return make_system_call(
      {number & ~kNarrowCall, {first, second, third, fourth, fifth, sixth}, HEAPWRIGHT_CALLER});
}

// Null if the target may have the real one.
void* interposer_for(std::string_view name) {
  for (const auto find : {memory_interposer, thread_interposer, lock_interposer, wait_interposer,
                          clock_interposer, identity_interposer, descriptor_interposer}) {
    if (void* function = find(name)) return function;
  }
  return find_interposer(name, {{"getrandom", own_getrandom},
                                {"getentropy", own_getentropy},
                                {"rand", own_random},
                                {"random", own_random},
                                {"write", own_write},
                                // Workers never run exit handlers.
                                {"__cxa_atexit", do_nothing},
                                {"dlsym", own_dlsym},
                                {"dlvsym", own_dlvsym},
                                {"syscall", own_syscall}});
}

}  // namespace

long ask_real_kernel(const SystemCall& call) {
  const auto& word = call.arguments;
  const long result = syscall(call.number, word[0], word[1], word[2], word[3], word[4], word[5]);
  return result == -1 ? failure(result, errno) : result;
}

long make_system_call(SystemCall call) {
  for (const auto make : {make_memory_call, make_futex_call, make_identity_call, make_clock_call,
                          make_descriptor_call}) {
    if (const std::optional<long> result = make(call)) return *result;
  }
  const auto& word = call.arguments;
  // It puts a fence into every other thread, which the memory model has no term for.
  if (call.number == SYS_membarrier && word[0] != MEMBARRIER_CMD_QUERY) environment->sync.stop();
  if (call.number == SYS_getrandom) return own_getrandom(call.pointer<void>(0), word[1]);
  if (call.number == SYS_write) return own_write(call.integer(0), call.pointer<void>(1), word[2]);
  return ask_real_kernel(call);
}

void bind_interposers(const Target& target, bool is_timed) {
  if (target.image == nullptr) return;
  const Contract& contract = target.contract;
  target.image->rebind([&](std::string_view name) -> void* {
    if (is_timed && !contract.sees_memory()) return find_interposer(name, {{"dlsym", find_symbol}});
    for (void* function : {process_interposer(name), is_timed ? nullptr : copy_interposer(name),
                           contract.replaces_malloc ? nullptr : libc_heap_interposer(name),
                           contract.supply.simulates_new ? cxx_heap_interposer(name) : nullptr}) {
      if (function != nullptr) return function;
    }
    return interposer_for(name);
  });
}

}  // namespace heapwright
