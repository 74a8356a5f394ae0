#include "support/interrupt.hpp"

#include <atomic>
#include <csignal>
#include <initializer_list>
#include <optional>

namespace heapwright {
namespace {

std::atomic<int> caught = 0;
std::atomic<int> times_caught = 0;
thread_local bool held = false;
thread_local std::optional<std::chrono::steady_clock::time_point> alarm_time;

}  // namespace

void catch_interrupts() {
  for (const int signal : {SIGINT, SIGTERM, SIGHUP, SIGPIPE}) {
    struct sigaction action {};
    sigaction(signal, nullptr, &action);
    // nohup ignores a signal on purpose.
    if (action.sa_handler == SIG_IGN) continue;
    action.sa_handler = [](int number) {
      caught = number;
      if (number != SIGPIPE) ++times_caught;
    };
    action.sa_flags = SA_RESTART;
    sigaction(signal, &action, nullptr);
  }
  // A file that would pass the size limit is then an error with a name.
  std::signal(SIGXFSZ, SIG_IGN);
}

int interrupting_signal() {
  if (alarm_time && std::chrono::steady_clock::now() >= *alarm_time) return SIGALRM;
  return held && times_caught < 2 ? 0 : caught.load();
}

bool has_been_interrupted() { return caught != 0; }

InterruptsHeld::InterruptsHeld() { held = true; }
InterruptsHeld::~InterruptsHeld() { held = false; }

InterruptAt::InterruptAt(std::chrono::steady_clock::time_point time) { alarm_time = time; }
InterruptAt::~InterruptAt() { alarm_time.reset(); }

}  // namespace heapwright
