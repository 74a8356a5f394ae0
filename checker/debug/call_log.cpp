#include "checker/debug/call_log.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>

#include <utility>

#include "allocator/block.hpp"
#include "allocator/say.hpp"

namespace heapwright::mm::debug {
namespace {

// Shells and daemons take the low descriptors for their own.
constexpr int kLowestDescriptor = 500;

[[noreturn]] void refuse_path(const char* path, int error) {
  say("heapwright: MM_TRACE: %.900s: %s\n", path, strerrordesc_np(error));
  _exit(2);
}

std::uint64_t inode_of(int file) {
  struct stat status {};
  return fstat(file, &status) == 0 ? status.st_ino : 0;
}

}  // namespace

bool TraceFile::open(const char* path) {
  int file = ::open(path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666);
  if (file < 0) refuse_path(path, errno);
  if (const int moved = fcntl(file, F_DUPFD_CLOEXEC, kLowestDescriptor); moved >= 0)
    ::close(std::exchange(file, moved));
  file_ = file;
  inode_ = inode_of(file);
  writer_ = getpid();
  if ((flock(file, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) || ftruncate(file, 0) != 0)
    close();
  write("heapwright-trace 1\n");
  return is_open();
}

void TraceFile::close() {
  const int file = file_.exchange(-1);
  if (file >= 0 && inode_of(file) == inode_) ::close(file);
}

TraceFile::Id TraceFile::write_allocation(std::size_t alignment, std::size_t size) {
  const Id id = next_id_++;
  alignment > kAlignment ? write("m %lu %zu %zu\n", id, alignment, size)
                         : write("a %lu %zu\n", id, size);
  return id;
}

TraceFile::Id TraceFile::write_about(const void* block, const char* format, std::size_t size) {
  const Id* id = ids_.find(address_of(block));
  if (id == nullptr) return 0;
  write(format, *id, size);
  return *id;
}

void TraceFile::remember(Id id, const void* block) {
  Id* entry = ids_.add(address_of(block));
  if (entry == nullptr) return give_up();
  *entry = id;
}

// The child of a fork may call before its fork handler has closed the file. The program may have
// closed it too, and opened a file of its own under that number.
void TraceFile::write(const char* format, Id id, std::size_t first, std::size_t second) {
  const ErrnoKept errno_kept;
  const int file = file_;
  if (file < 0 || getpid() != writer_) return;
  if (inode_of(file) != inode_ || !say_to(file, format, id, first, second)) give_up();
}

void TraceFile::give_up() {
  if (is_open()) say("heapwright: MM_TRACE: the trace ends here, since it cannot be written\n");
  close();
}

void CallLog::open_traces(const char* path) {
  const ErrnoKept errno_kept;
  // The program may change its folder before the files are renamed.
  const bool is_relative = path[0] != '/' && getcwd(heap_path_.data(), PATH_MAX) != nullptr;
  const auto name = [&](const char* format) {
    if (std::snprintf(program_path_.data(), program_path_.size(), format,
                      is_relative ? heap_path_.data() : "", is_relative ? "/" : "", path,
                      getpid()) >= PATH_MAX)
      refuse_path(path, ENAMETOOLONG);
  };
  name("%s%s%s");
  if (!program.open(program_path_.data())) {
    name("%s%s%s.%d.rep");
    program.open(program_path_.data());
  }
  std::snprintf(heap_path_.data(), heap_path_.size(), "%s.heap", program_path_.data());
  heap.open(heap_path_.data());
  finisher_ = getpid();
}

void CallLog::finish_traces(bool heap_is_at_fault) {
  pid_t own = getpid();
  if (!finisher_.compare_exchange_strong(own, 0)) return;
  heap.close();
  if (!heap_is_at_fault) {
    unlink(heap_path_.data());
  } else if (rename(heap_path_.data(), program_path_.data()) == 0) {
    say("  the calls, as the heap saw them, are in %s; try heapwright shrink on it\n",
        program_path_.data());
  }
}

}  // namespace heapwright::mm::debug
