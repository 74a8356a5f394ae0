#include "findings/scenarios/run.hpp"

#include <fmt/core.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <thread>

#include "findings/scenarios/stacks.hpp"
#include "subjects/subject/compiler.hpp"
#include "subjects/subject/preloading.hpp"
#include "support/installation.hpp"
#include "support/interrupt.hpp"
#include "support/machine.hpp"
#include "support/process_tree.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

using End = ScenarioResult::End;

constexpr std::chrono::milliseconds kTimeBetweenLooks{20};
constexpr std::uint64_t kMostResidentBytes = 2 * kGiB;
constexpr std::size_t kMostOutputKept = 64 * kKiB;
constexpr const char* kSystemsMalloc = "libc.so.6";

// To pass one of these gives no verdict. Each is over ten times what glibc needs.
struct TimeLimits {
  double cpu_seconds;
  double seconds;
};
constexpr TimeLimits kUsualLimits{1, 15};
constexpr TimeLimits kLimitsWithMuchMemory{30, 150};

// What a program says on its standard error: "STEP: " before each step that may not return, and
// "FAIL: " or "SKIP: " as its last words. Any other line is the allocator's.
struct Transcript {
  std::string step;
  std::string failure;
  std::string excuse;
  std::string other;

  explicit Transcript(std::string_view text) {
    while (!text.empty()) {
      const std::string_view line = take_line(text).substr(0, 200);
      std::string& kind = line.starts_with("STEP: ")   ? step
                          : line.starts_with("FAIL: ") ? failure
                          : line.starts_with("SKIP: ") ? excuse
                                                       : other;
      if (&kind == &step) other.clear();
      if (!line.empty()) kind = printable(&kind == &other ? line : line.substr(line.find(' ') + 1));
    }
  }
};

// The shell sets the variable, so that the library is not loaded into what confines the program.
Words preloaded_command(const Scenario& scenario, const std::string& library) {
  const std::string stem = "heapwright-" + fs::path(scenario.source).stem().string();
  const Words shell{"/bin/sh", "-c", R"(ulimit -c 0; export LD_PRELOAD="$0"; exec "$@")", library};
  if (scenario.parts == Scenario::Parts::kPlugin)
    return shell + Words{installed_part(stem + "-host"), installed_part("lib" + stem + ".so")};
  return shell + Words{installed_part(stem), std::string(scenario.argument)};
}

class ScenarioProcess {
 public:
  ScenarioProcess(const Scenario& scenario, const std::string& library,
                  const ScratchFolder& scratch)
      : scenario_(scenario),
        library_(library),
        process_({preloaded_command(scenario, preloadable(library, scratch)),
                  {STDERR_FILENO},
                  {},
                  scratch.path()}) {}

  ScenarioResult watch(const std::function<bool()>& should_stop) {
    const Timer timer;
    const TimeLimits limits = scenario_.takes_much_memory ? kLimitsWithMuchMemory : kUsualLimits;
    for (ProcessTree earlier; !should_stop() && interrupting_signal() == 0;) {
      std::this_thread::sleep_for(kTimeBetweenLooks);
      ProcessTree now = look_at_process_tree(process_.id());
      const bool is_over = has_ended();
      read_output();
      if (is_over) return judge(process_.wait());
      if (is_deadlocked(earlier, now))
        return stuck(now, End::kFailed, "every thread sleeps, and none has a timeout");
      if (now.resident_bytes > kMostResidentBytes)
        return {End::kSkipped, "it takes over " + bytes_text(kMostResidentBytes)};
      if (now.cpu_seconds > limits.cpu_seconds)
        return stuck(now, End::kStalled,
                     fmt::format("it has not ended after {} s of CPU time", limits.cpu_seconds));
      if (timer.seconds() > limits.seconds)
        return stuck(now, End::kStalled,
                     fmt::format("it has not ended after {} s", limits.seconds));
      earlier = std::move(now);
    }
    return {End::kStopped, "the time was up"};
  }

 private:
  bool has_ended() const {
    siginfo_t ended{};
    waitid(P_PID, static_cast<id_t>(process_.id()), &ended, WEXITED | WNOWAIT | WNOHANG);
    return ended.si_pid != 0;
  }

  // An allocator may print without end, so only the start and the latest part are kept.
  void read_output() {
    std::array<char, 16 * kKiB> buffer{};
    for (std::size_t total = 0; total < 16 * kMostOutputKept;) {
      const ssize_t count = recv(process_.channel(), buffer.data(), buffer.size(), MSG_DONTWAIT);
      if (count <= 0) break;
      output_.append(buffer.data(), static_cast<std::size_t>(count));
      total += static_cast<std::size_t>(count);
    }
    if (output_.size() > 2 * kMostOutputKept)
      output_.erase(kMostOutputKept, output_.size() - 2 * kMostOutputKept);
  }

  ScenarioResult judge(int status) const {
    const Transcript said(output_);
    if (!said.excuse.empty()) return {End::kSkipped, said.excuse};
    if (said.step.empty())
      return {End::kSkipped, "the program does not get started: " + describe_status(status)};
    if (!said.failure.empty()) return {End::kFailed, said.failure, scenario_.kind};
    if (status == 0) return {End::kPassed};
    if (WIFSIGNALED(status) && is_sent_by_the_machine(WTERMSIG(status)))
      return {End::kSkipped, "it was ended from outside: " + describe_status(status)};
    const bool gave_up = WIFEXITED(status) || WTERMSIG(status) == SIGABRT;
    return {End::kFailed,
            fmt::format("the program ends in {}: {}", said.step, describe_status(status)),
            gave_up ? Kind::kExit : Kind::kCrash, said.other};
  }

  ScenarioResult stuck(const ProcessTree& tree, End end, const std::string& detail) const {
    if (Transcript(output_).step.empty())
      return {End::kSkipped, "the program does not get started: " + detail};
    return {end, detail, Kind::kDeadlock, "", stacks_inside(library_, tree)};
  }

  const Scenario& scenario_;
  const std::string library_;
  Process process_;
  std::string output_;
};

}  // namespace

Failure failure_of(const Scenario& scenario, const ScenarioResult& result) {
  Failure failure{result.kind, fmt::format("{}: {}", scenario.situation, result.detail)};
  failure.level = scenario.level;
  return failure;
}

ScenarioResult run_scenario(const Scenario& scenario, const Subject& subject,
                            const std::function<bool()>& should_stop) try {
  const auto run_on = [&](const std::string& library) {
    return ScenarioProcess(scenario, library, *subject.scratch).watch(should_stop);
  };
  ScenarioResult result = run_on(library_to_preload(subject));
  // The programs that take much memory check the machine themselves, which is cheaper.
  if (result.end != End::kFailed || scenario.takes_much_memory) return result;
  ScenarioResult control = run_on(kSystemsMalloc);
  if (control.end == End::kPassed) return result;
  if (control.end == End::kStopped) return control;
  return {End::kSkipped, "it does not pass on the C library's malloc either: " + control.detail};
} catch (const BuildError&) {
  return {End::kSkipped, "the source does not link as a shared library"};
}

}  // namespace heapwright
