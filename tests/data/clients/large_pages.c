/* Preloaded, it gives a program pages of 64 KiB, with the rules of an arm64 kernel that has them.
 */
#define _GNU_SOURCE
#include <errno.h>
#include <stdint.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#define PAGE ((size_t)65536)

long __sysconf(int name);

static size_t whole(size_t bytes) { return (bytes + PAGE - 1) / PAGE * PAGE; }

static int on_pages(long call, void* start, size_t bytes, int argument) {
  if ((uintptr_t)start % PAGE != 0) return errno = EINVAL, -1;
  return (int)syscall(call, start, whole(bytes), argument);
}

int getpagesize(void) { return PAGE; }
long sysconf(int name) { return name == _SC_PAGESIZE ? (long)PAGE : __sysconf(name); }
int munmap(void* start, size_t bytes) { return on_pages(SYS_munmap, start, bytes, 0); }
int mprotect(void* start, size_t bytes, int to) { return on_pages(SYS_mprotect, start, bytes, to); }
int madvise(void* start, size_t bytes, int how) { return on_pages(SYS_madvise, start, bytes, how); }

void* mmap(void* start, size_t bytes, int access, int flags, int file, off_t offset) {
  const int is_fixed = flags & (MAP_FIXED | MAP_FIXED_NOREPLACE);
  if (is_fixed && (uintptr_t)start % PAGE != 0) return errno = EINVAL, MAP_FAILED;
  if (!is_fixed) {
    start = (void*)syscall(SYS_mmap, start, whole(bytes) + PAGE, PROT_NONE,
                           MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (start == MAP_FAILED) return start;
    syscall(SYS_munmap, start, whole(bytes) + PAGE);
    start = (void*)whole((uintptr_t)start);
  }
  return (void*)syscall(SYS_mmap, start, whole(bytes), access, flags, file, offset);
}
