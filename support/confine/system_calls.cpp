#include "support/confine/system_calls.hpp"

#include <fcntl.h>
#include <linux/seccomp.h>
#include <sched.h>
#include <seccomp.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/socket.h>

#include <cerrno>
#include <csignal>
#include <cstdint>
#include <initializer_list>

namespace heapwright {
namespace {

using Names = std::initializer_list<const char*>;

// The kernel takes the low half of a register for an int.
constexpr std::uint64_t kInt = UINT32_MAX;
constexpr std::uint64_t kSignOfInt = 1U << 31;

// Some of these are newer than the headers.
constexpr std::uint64_t kSetTaggedAddresses = 55;
constexpr std::uint64_t kGetTaggedAddresses = 56;
constexpr std::uint64_t kGetVectorLength = 51;
constexpr std::uint64_t kNameMapping = 0x53564D41;
constexpr std::uint64_t kGetAuxiliaryVector = 0x41555856;

scmp_arg_cmp has_bits(unsigned argument, std::uint64_t mask, std::uint64_t bits) {
  return {argument, SCMP_CMP_MASKED_EQ, mask, bits};
}

class AllowList {
 public:
  AllowList() {
    is_whole_ = filter_ != nullptr &&
                seccomp_attr_set(filter_, SCMP_FLTATR_ACT_BADARCH, SCMP_ACT_ERRNO(ENOSYS)) == 0;
  }
  ~AllowList() { seccomp_release(filter_); }
  AllowList(const AllowList&) = delete;
  AllowList& operator=(const AllowList&) = delete;

  // A name that this processor or this libseccomp does not have is left out.
  void allow(Names names, std::initializer_list<scmp_arg_cmp> conditions = {}) {
    for (const char* name : names) {
      const int call = seccomp_syscall_resolve_name(name);
      is_whole_ =
          is_whole_ && (call < 0 || seccomp_rule_add_array(filter_, SCMP_ACT_ALLOW, call,
                                                           static_cast<unsigned>(conditions.size()),
                                                           conditions.begin()) == 0);
    }
  }

  void allow_with(const char* name, unsigned argument,
                  std::initializer_list<std::uint64_t> values) {
    for (const std::uint64_t value : values) allow({name}, {has_bits(argument, kInt, value)});
  }

  bool load() { return is_whole_ && seccomp_load(filter_) == 0; }

 private:
  scmp_filter_ctx filter_ = seccomp_init(SCMP_ACT_ERRNO(ENOSYS));
  bool is_whole_ = false;
};

void allow_memory(AllowList& list) {
  list.allow({"brk", "mmap", "munmap", "mremap", "mprotect", "madvise", "mincore", "msync"});
  list.allow({"mlock", "mlock2", "mlockall", "munlock", "munlockall", "mseal", "memfd_create"});
  list.allow({"mbind", "get_mempolicy", "set_mempolicy", "membarrier", "remap_file_pages"});
  list.allow({"pkey_alloc", "pkey_free", "pkey_mprotect", "map_shadow_stack"});
}

// Before its version 3, Landlock asks for the right to write only of an open for writing, and
// O_TRUNC empties a file in the other modes too. openat2 is left out: its flags cannot be seen.
void allow_opening(AllowList& list, const char* name, unsigned flags) {
  list.allow({name}, {has_bits(flags, O_ACCMODE | O_TRUNC, O_RDONLY)});
  list.allow({name}, {has_bits(flags, O_ACCMODE, O_WRONLY)});
  list.allow({name}, {has_bits(flags, O_ACCMODE, O_RDWR)});
}

// Each of these changes nothing, or needs a descriptor that may write, or is checked by Landlock.
void allow_files(AllowList& list) {
  allow_opening(list, "open", 1);
  allow_opening(list, "openat", 2);
  list.allow({"creat", "close", "close_range", "dup", "dup2", "dup3", "lseek", "umask"});
  list.allow({"read", "readv", "pread64", "preadv", "preadv2", "getdents", "getdents64"});
  list.allow({"write", "writev", "pwrite64", "pwritev", "pwritev2", "sendfile", "copy_file_range"});
  list.allow({"ftruncate", "fallocate", "fsync", "fdatasync", "fadvise64", "readahead"});
  list.allow({"stat", "lstat", "fstat", "newfstatat", "statx", "statfs", "fstatfs"});
  list.allow({"access", "faccessat", "faccessat2", "readlink", "readlinkat"});
  list.allow({"getcwd", "chdir", "fchdir", "mkdir", "mkdirat", "rmdir", "unlink", "unlinkat"});
  list.allow({"rename", "renameat", "renameat2"});
  // Other requests set a file's flags, take a lock or a lease, or have a signal sent.
  list.allow_with("ioctl", 1, {TCGETS, TIOCGWINSZ, FIONREAD, FIONBIO, FIOCLEX, FIONCLEX});
  list.allow_with("fcntl", 1,
                  {F_DUPFD, F_DUPFD_CLOEXEC, F_GETFD, F_SETFD, F_GETFL, F_SETFL, F_GETPIPE_SZ,
                   F_SETPIPE_SZ, F_ADD_SEALS, F_GET_SEALS});
}

// A pair of datagram sockets could send to any address. A pair of streams reaches only itself.
void allow_channels(AllowList& list) {
  constexpr std::uint64_t kType = kInt & ~std::uint64_t{SOCK_CLOEXEC | SOCK_NONBLOCK};
  list.allow({"socketpair"}, {has_bits(0, kInt, AF_UNIX), has_bits(1, kType, SOCK_STREAM)});
  list.allow({"sendto", "sendmsg", "recvfrom", "recvmsg", "shutdown"});
  list.allow({"pipe", "pipe2", "eventfd", "eventfd2", "poll", "ppoll", "select", "pselect6"});
  list.allow({"epoll_create", "epoll_create1", "epoll_ctl", "epoll_wait", "epoll_pwait"});
}

// No process leaves its group, so that all end together. clone3 is left out: its flags cannot be
// seen.
void allow_processes(AllowList& list) {
  constexpr std::uint64_t kEscapes = CLONE_NEWNS | CLONE_NEWCGROUP | CLONE_NEWUTS | CLONE_NEWIPC |
                                     CLONE_NEWUSER | CLONE_NEWPID | CLONE_NEWNET | CLONE_PARENT;
  list.allow({"clone"}, {has_bits(0, kEscapes, 0)});
  list.allow({"fork", "vfork", "execve", "execveat", "wait4", "waitid", "exit", "exit_group"});
  list.allow({"futex", "futex_waitv", "futex_wait", "futex_wake", "futex_requeue", "rseq"});
  list.allow({"set_tid_address", "set_robust_list", "arch_prctl", "personality", "sched_yield"});
  list.allow({"getpid", "getppid", "gettid", "getpgid", "getpgrp", "getsid", "getcpu", "capget"});
  list.allow({"getuid", "geteuid", "getgid", "getegid", "getresuid", "getresgid", "getgroups"});
  list.allow({"getrlimit", "setrlimit", "getrusage", "getpriority", "uname", "sysinfo"});
  list.allow({"sched_getaffinity", "sched_getparam", "sched_getscheduler", "sched_getattr",
              "sched_get_priority_min", "sched_get_priority_max", "getrandom"});
  // Process 0 is the caller.
  list.allow({"prlimit64", "sched_setaffinity"}, {has_bits(0, kInt, 0)});
  list.allow({"prctl"}, {has_bits(0, kInt, PR_SET_PDEATHSIG), has_bits(1, kInt, SIGKILL)});
  list.allow_with("prctl", 0,
                  {PR_GET_PDEATHSIG, PR_SET_NAME, PR_GET_NAME, PR_GET_DUMPABLE, PR_SET_DUMPABLE,
                   PR_CAPBSET_READ, PR_SET_THP_DISABLE, PR_GET_THP_DISABLE, PR_SET_TIMERSLACK,
                   PR_GET_TIMERSLACK, kSetTaggedAddresses, kGetTaggedAddresses, kGetVectorLength,
                   kNameMapping, kGetAuxiliaryVector});
}

void allow_signals_and_clocks(AllowList& list) {
  // A negative number means another group, or every process of the user.
  list.allow({"kill"}, {has_bits(0, kSignOfInt, 0)});
  list.allow({"tkill", "tgkill", "rt_sigqueueinfo", "rt_tgsigqueueinfo", "sigaltstack", "pause"});
  list.allow({"rt_sigaction", "rt_sigprocmask", "rt_sigreturn", "rt_sigpending", "rt_sigsuspend",
              "rt_sigtimedwait", "restart_syscall"});
  list.allow({"clock_gettime", "clock_getres", "gettimeofday", "time", "times"});
  list.allow({"nanosleep", "clock_nanosleep", "alarm", "setitimer", "getitimer"});
  list.allow({"timer_create", "timer_settime", "timer_gettime", "timer_getoverrun", "timer_delete",
              "timerfd_create", "timerfd_settime", "timerfd_gettime"});
}

}  // namespace

bool can_restrict_calls() {
  return prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, nullptr) != 0 && errno == EFAULT;
}

bool restrict_calls(bool is_tool) {
  AllowList list;
  allow_memory(list);
  allow_files(list);
  allow_channels(list);
  allow_processes(list);
  allow_signals_and_clocks(list);
  // A linker has to set its output's mode, and Landlock cannot confine that to a folder.
  if (is_tool) list.allow({"chmod", "fchmod", "fchmodat"});
  return list.load();
}

}  // namespace heapwright
