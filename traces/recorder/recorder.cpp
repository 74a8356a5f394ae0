// Preloaded into a program, this logs each call and passes it on to the program's own allocator.
#include <dlfcn.h>
#include <fcntl.h>
#include <malloc.h>
#include <pthread.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <utility>

#include "allocator/align.hpp"
#include "traces/recorder/log.hpp"

namespace heapwright::recorder {
namespace {

constinit Log* log = nullptr;
constinit std::uint32_t image = 0;
// An allocator's calloc may call its malloc, which is then no call of the program's.
[[gnu::tls_model("initial-exec")]] constinit thread_local bool is_inside = false;

std::uint64_t append(EntryKind kind, const Call& call, std::uint64_t block, std::uint64_t result) {
  const std::uint64_t index = log->entries++;
  if (index >= log->capacity()) return index;
  Entry& entry = log->entry(index);
  entry.op = call.op;
  entry.image = image;
  entry.size = call.size;
  entry.extra = call.extra;
  entry.block = block;
  entry.result = result;
  entry.kind = kind;
  return index;
}

void start_image() {
  const auto process = static_cast<std::uint64_t>(getpid());
  if (log != nullptr && log->only_process != 0 && log->only_process != process) log = nullptr;
  if (log == nullptr) return;
  image = log->images++;
  std::array<std::uint64_t, 2> name{};
  prctl(PR_GET_NAME, name.data());
  append(EntryKind::kStart, {.size = process}, name[0], name[1]);
}

// Other libraries allocate before this one's constructor runs, so the first call does it too.
[[gnu::constructor]] void open_log() {
  static constinit bool was_tried = false;
  if (was_tried || environ == nullptr) return;
  was_tried = true;
  const int saved_errno = errno;
  const char* path = std::getenv(kLogVariable);
  const int file = path != nullptr ? open(path, O_RDWR | O_CLOEXEC) : -1;
  struct stat status {};
  if (file >= 0 && fstat(file, &status) == 0) {
    void* memory = mmap(nullptr, static_cast<std::size_t>(status.st_size), PROT_READ | PROT_WRITE,
                        MAP_SHARED, file, 0);
    if (memory != MAP_FAILED) log = static_cast<Log*>(memory);
    start_image();
    pthread_atfork(nullptr, nullptr, start_image);
  }
  if (file >= 0) close(file);
  errno = saved_errno;
}

bool is_recording() {
  open_log();
  return log != nullptr && !is_inside &&
         log->calls.load(std::memory_order_relaxed) < log->max_calls;
}

void append_call(const Call& call, std::uint64_t block, const void* result) {
  if (log->calls++ < log->max_calls) append(EntryKind::kCall, call, block, address_of(result));
}

template <auto& Function, typename... Arguments>
auto call_next(const char* name, Arguments... arguments) {
  static constinit std::atomic<void*> next = nullptr;
  if (next.load(std::memory_order_relaxed) == nullptr) next = dlsym(RTLD_NEXT, name);
  struct Inside {
    bool was_inside = std::exchange(is_inside, true);
    ~Inside() { is_inside = was_inside; }
  } const inside;
  return reinterpret_cast<decltype(&Function)>(next.load(std::memory_order_relaxed))(arguments...);
}

void* allocated(const Call& call, void* result) {
  if (result != nullptr && is_recording()) append_call(call, 0, result);
  return result;
}

template <typename Resize>
void* resized(const Call& call, void* block, Resize resize) {
  if (block == nullptr) return allocated({Op::kMalloc, 0, requested_bytes(call)}, resize());
  if (!is_recording()) return resize();
  const std::uint64_t beginning = append(EntryKind::kResizeBegins, call, address_of(block), 0);
  void* result = resize();
  append_call(call, beginning, result);
  return result;
}

}  // namespace

#pragma GCC visibility push(default)
extern "C" {

void* malloc(size_t size) noexcept {
  return allocated({Op::kMalloc, 0, size}, call_next<::malloc>("malloc", size));
}
void* calloc(size_t count, size_t size) noexcept {
  return allocated({Op::kCalloc, 0, size, count}, call_next<::calloc>("calloc", count, size));
}
void* memalign(size_t alignment, size_t size) noexcept {
  return allocated({Op::kMemalign, 0, size, alignment},
                   call_next<::memalign>("memalign", alignment, size));
}
void* aligned_alloc(size_t alignment, size_t size) noexcept {
  return allocated({Op::kAlignedAlloc, 0, size, alignment},
                   call_next<::aligned_alloc>("aligned_alloc", alignment, size));
}
void* valloc(size_t size) noexcept {
  return allocated({Op::kValloc, 0, size}, call_next<::valloc>("valloc", size));
}
void* pvalloc(size_t size) noexcept {
  return allocated({Op::kPvalloc, 0, size}, call_next<::pvalloc>("pvalloc", size));
}

int posix_memalign(void** result, size_t alignment, size_t size) noexcept {
  const int error = call_next<::posix_memalign>("posix_memalign", result, alignment, size);
  if (error == 0) allocated({Op::kPosixMemalign, 0, size, alignment}, *result);
  return error;
}

void* realloc(void* block, size_t size) noexcept {
  return resized({Op::kRealloc, 0, size}, block,
                 [&] { return call_next<::realloc>("realloc", block, size); });
}

void* reallocarray(void* block, size_t count, size_t size) noexcept {
  return resized({Op::kReallocArray, 0, size, count}, block,
                 [&] { return call_next<::reallocarray>("reallocarray", block, count, size); });
}

void free(void* block) noexcept {
  if (block != nullptr && is_recording()) append_call({Op::kFree}, address_of(block), nullptr);
  call_next<::free>("free", block);
}
}
#pragma GCC visibility pop

}  // namespace heapwright::recorder
