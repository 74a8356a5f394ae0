// Process and thread ids, signals, and processor numbers.
#include "runtime/interposers/identity.hpp"

#include <sched.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <csignal>

#include "runtime/environment/environment.hpp"
#include "runtime/interposers/interposers.hpp"

namespace heapwright {
namespace {

constexpr int kIdsPerProcess = 100;

// To the kernel, each fiber is the main thread. Constructors run on it too.
bool is_main_thread() {
  static thread_local const bool is_main = gettid() == getpid();
  return is_main;
}

int running_index() {
  const Scheduler* scheduler = environment->scheduler;
  return scheduler != nullptr ? static_cast<int>(scheduler->running_thread()) - 1 : 0;
}

int own_getpid() {
  return kFirstMadeUpId + kIdsPerProcess * static_cast<int>(environment->services.forks());
}

std::uint64_t real_id(int id) {
  return static_cast<std::uint64_t>(id >= kFirstMadeUpId ? getpid() : id);
}

// A signal that would end or stop the worker ends the call instead.
void stop_if_fatal(int signal, std::uint64_t pc) {
  struct sigaction action {};
  const bool is_harmless =
      signal == SIGCHLD || signal == SIGCONT || signal == SIGURG || signal == SIGWINCH;
  if (is_harmless || !guard::armed() || sigaction(signal, nullptr, &action) != 0) return;
  if (action.sa_handler == SIG_DFL) guard::interrupt({guard::Cause::kSignal, signal, 0, 0, pc});
}

// The calling thread takes the signal, as it may when one is sent to its process.
int send_to_self(int signal, std::uint64_t pc) {
  stop_if_fatal(signal, pc);
  return raise(signal);
}

// A target may signal no other process. To it, it is alone in its process group.
int send_to_process(int process, int signal, std::uint64_t pc) {
  const bool is_self = process == 0 || std::abs(long{process}) >= kFirstMadeUpId;
  return is_self ? send_to_self(signal, pc) : as_result(EPERM);
}

int send_to_thread(int thread, int signal, std::uint64_t pc) {
  stop_if_fatal(signal, pc);
  return tgkill(getpid(), static_cast<pid_t>(real_id(thread)), signal);
}

int own_raise(int signal) { return send_to_self(signal, HEAPWRIGHT_CALLER); }

// The real thread behind a fiber takes no signals.
int own_pthread_kill(pthread_t thread, int signal) {
  if (environment->is_scheduled()) return send_to_self(signal, HEAPWRIGHT_CALLER) == 0 ? 0 : errno;
  stop_if_fatal(signal, HEAPWRIGHT_CALLER);
  return pthread_kill(thread, signal);
}

int own_processor_count() { return environment->startup.count_processors(); }

int own_sched_getcpu() {
  return (is_main_thread() ? running_index() : sched_getcpu()) % own_processor_count();
}

long own_sysconf(int name) {
  return name == _SC_NPROCESSORS_ONLN || name == _SC_NPROCESSORS_CONF ? own_processor_count()
                                                                      : sysconf(name);
}

int own_getaffinity(std::uint64_t /*thread*/, unsigned size, cpu_set_t* processors) {
  CPU_ZERO_S(size, processors);
  for (int index = 0; index < own_processor_count(); ++index)
    CPU_SET_S(static_cast<std::size_t>(index), size, processors);
  return 0;
}

}  // namespace

int own_thread_id() { return is_main_thread() ? own_getpid() + running_index() : gettid(); }

void* identity_interposer(std::string_view name) {
  return find_interposer(name, {{"getpid", own_getpid},
                                {"gettid", own_thread_id},
                                {"raise", own_raise},
                                {"pthread_kill", own_pthread_kill},
                                {"kill", as_system_call<SYS_kill>},
                                {"killpg", as_system_call<SYS_kill>},
                                {"sigqueue", as_system_call<SYS_kill>},
                                {"tgkill", as_system_call<SYS_tgkill>},
                                {"prlimit", as_system_call<SYS_prlimit64>},
                                {"prlimit64", as_system_call<SYS_prlimit64>},
                                {"getpgid", as_system_call<SYS_getpgid>},
                                {"getsid", as_system_call<SYS_getsid>},
                                {"getcpu", as_system_call<SYS_getcpu>},
                                {"sched_getcpu", own_sched_getcpu},
                                {"get_nprocs", own_processor_count},
                                {"get_nprocs_conf", own_processor_count},
                                {"_ZNSt6thread20hardware_concurrencyEv", own_processor_count},
                                {"sysconf", own_sysconf},
                                {"sched_getaffinity", own_getaffinity},
                                {"pthread_getaffinity_np", own_getaffinity},
                                {"sched_setaffinity", do_nothing},
                                {"pthread_setaffinity_np", do_nothing},
                                {"pthread_attr_setaffinity_np", do_nothing},
                                {"mbind", do_nothing},
                                {"set_mempolicy", do_nothing}});
}

std::optional<long> make_identity_call(SystemCall call) {
  switch (call.number) {
    case SYS_getpid:
      return own_getpid();
    case SYS_gettid:
      return own_thread_id();
    case SYS_kill:
    case SYS_rt_sigqueueinfo:
      return send_to_process(call.integer(0), call.integer(1), call.pc);
    case SYS_tkill:
      return send_to_thread(call.integer(0), call.integer(1), call.pc);
    case SYS_tgkill:
    case SYS_rt_tgsigqueueinfo:
      return send_to_thread(call.integer(1), call.integer(2), call.pc);
    case SYS_prlimit64:
    case SYS_getpgid:
    case SYS_getsid:
      call.arguments[0] = real_id(call.integer(0));
      return ask_real_kernel(call);
    case SYS_getcpu:
      if (auto* processor = call.pointer<int>(0)) *processor = own_sched_getcpu();
      if (auto* node = call.pointer<int>(1)) *node = 0;
      return 0;
    case SYS_sched_getaffinity:
      own_getaffinity(0, static_cast<unsigned>(call.integer(1)), call.pointer<cpu_set_t>(2));
      return call.integer(1);
    case SYS_sched_setaffinity:
    case SYS_mbind:
    case SYS_set_mempolicy:
      return 0;
    default:
      return std::nullopt;
  }
}

}  // namespace heapwright
