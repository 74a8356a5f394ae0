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
  file_ = ::open(path, O_WRONLY | O_CREAT | O_CLOEXEC, 0666);
  if (file_ < 0) refuse_path(path, errno);
  if (const int moved = fcntl(file_, F_DUPFD_CLOEXEC, kLowestDescriptor); moved >= 0)
    ::close(std::exchange(file_, moved));
  inode_ = inode_of(file_);
  if ((flock(file_, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) || ftruncate(file_, 0) != 0)
    close();
  write("heapwright-trace 1\n");
  return file_ >= 0;
}

void TraceFile::close() {
  if (file_ >= 0 && inode_of(file_) == inode_) ::close(file_);
  file_ = -1;
}

void TraceFile::allocate(std::uint64_t id, std::size_t alignment, std::size_t size) {
  alignment > kAlignment ? write("m %lu %zu %zu\n", id, alignment, size)
                         : write("a %lu %zu\n", id, size);
}

// The program may have closed the descriptor, and opened a file of its own under that number.
void TraceFile::write(const char* format, std::uint64_t id, std::size_t first, std::size_t second) {
  if (file_ < 0 || (inode_of(file_) == inode_ && say_to(file_, format, id, first, second))) return;
  say("heapwright: MM_TRACE: the trace ends here, since it cannot be written\n");
  close();
}

void CallLog::open_traces(const char* path) {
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
}

void CallLog::close_traces() {
  program.close();
  heap.close();
  heap_path_[0] = '\0';
}

void CallLog::finish_traces(bool heap_is_at_fault) {
  if (heap_path_[0] == '\0') return;
  heap.close();
  if (!heap_is_at_fault) {
    unlink(heap_path_.data());
  } else if (rename(heap_path_.data(), program_path_.data()) == 0) {
    say("  the calls, as the heap saw them, are in %s; try heapwright shrink on it\n",
        program_path_.data());
  }
  heap_path_[0] = '\0';
}

void CallLog::note_call(const char* function, const void* block, std::size_t size) {
  recent_[count_++ % recent_.size()] = {function, block, size, nullptr};
}

void CallLog::print_last_calls() const {
  say("  the last calls:\n");
  for (std::uint64_t index = count_ - std::min(count_, recent_.size()); index < count_; ++index) {
    const RecentCall& call = recent_[index % recent_.size()];
    say("    %lu  %s(", index + 1, call.function);
    if (call.block != nullptr) say(call.size != 0 ? "%p, " : "%p", call.block);
    if (call.block == nullptr || call.size != 0) say("%zu", call.size);
    say(call.result != nullptr ? ") = %p\n" : ")\n", call.result);
  }
}

}  // namespace heapwright::mm::debug
