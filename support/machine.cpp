#include "support/machine.hpp"

#include <fmt/core.h>
#include <malloc.h>
#include <sched.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <csignal>
#include <cstdlib>

#include "support/text.hpp"

namespace heapwright {
namespace {

struct Limit {
  decltype(RLIMIT_AS) resource;
  const char* name;
  char flag;  // of ulimit
  bool counts_bytes;
  // As the C library, the C++ library, the loader, shells and the compilers put it, in lower case.
  std::array<std::string_view, 9> symptoms;
};

constexpr std::array<std::string_view, 9> kWantOfMemory{
    "cannot allocate memory", "bad_alloc",       "out of memory", "memory exhausted",
    "failed to map segment",  "cannot map zero", "address space", "temporarily unavailable",
    "start-up code ended"};

constexpr std::array<Limit, 6> kLimits{{
    {RLIMIT_NPROC, "processes and threads", 'u', false, {"temporarily unavailable", "cannot fork"}},
    {RLIMIT_NOFILE, "open files", 'n', false, {"too many open files", "error 24"}},
    {RLIMIT_AS, "address space", 'v', true, kWantOfMemory},
    {RLIMIT_DATA, "writable memory", 'd', true, kWantOfMemory},
    {RLIMIT_FSIZE, "a file's size", 'f', true, {"file too large", "file size limit"}},
    {RLIMIT_CPU, "a process's seconds of CPU", 't', false, {"cpu time limit", "killed"}},
}};

// Version 2 of control groups has "QUOTA PERIOD" in one file, and version 1 a file for each.
std::optional<double> quota_of_group(const fs::path& group) {
  std::string text = text_or_nothing(group / "cpu.max");
  if (text.empty()) {
    text = text_or_nothing(group / "cpu.cfs_quota_us") + " " +
           text_or_nothing(group / "cpu.cfs_period_us");
  }
  char* rest = nullptr;
  const double quota = std::strtod(text.c_str(), &rest);
  const double period = std::strtod(rest, nullptr);
  return quota > 0 && period > 0 ? std::optional(quota / period) : std::nullopt;
}

}  // namespace

std::optional<double> cpu_quota(const std::string& membership, const fs::path& hierarchy) {
  std::optional<double> tightest;
  for (std::string_view rest = membership; !rest.empty();) {
    const std::string_view line = take_line(rest);  // "ID:CONTROLLERS:/PATH"
    const std::size_t first = line.find(':');
    const std::size_t second = line.find(":/", first + 1);
    if (second == std::string_view::npos) continue;
    const std::string controllers(line.substr(first + 1, second - first - 1));
    if (!controllers.empty() && ("," + controllers + ",").find(",cpu,") == std::string::npos)
      continue;
    // A container sees its own group as the top, whatever path it is told.
    for (fs::path group = line.substr(second + 1);; group = group.parent_path()) {
      const auto quota = quota_of_group(hierarchy / controllers / group.relative_path());
      if (quota) tightest = std::min(*quota, tightest.value_or(*quota));
      if (!group.has_relative_path()) break;
    }
  }
  return tightest;
}

unsigned usable_cores() {
  cpu_set_t allowed{};
  double cores = sched_getaffinity(0, sizeof allowed, &allowed) == 0
                     ? CPU_COUNT(&allowed)
                     : static_cast<double>(sysconf(_SC_NPROCESSORS_ONLN));
  if (const auto quota = cpu_quota(text_or_nothing("/proc/self/cgroup"), "/sys/fs/cgroup"))
    cores = std::min(cores, std::ceil(*quota));
  return static_cast<unsigned>(std::max(cores, 1.0));
}

void spare_limited_address_space() {
  rlimit limit{};
  if (getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY) mallopt(M_ARENA_MAX, 1);
}

bool is_sent_by_the_machine(int signal) {
  return signal == SIGKILL || signal == SIGXCPU || signal == SIGXFSZ;
}

std::string with_limits_named(std::string message) {
  const std::string text = lower_case(message);
  const auto is_shown = [&](std::string_view symptom) {
    return !symptom.empty() && text.find(symptom) != std::string::npos;
  };
  for (const Limit& limit : kLimits) {
    rlimit value{};
    if (getrlimit(limit.resource, &value) != 0 || value.rlim_cur == RLIM_INFINITY ||
        std::ranges::none_of(limit.symptoms, is_shown)) {
      continue;
    }
    message += fmt::format(
        "\nnote: the limit on {} is {} here (ulimit -{})", limit.name,
        limit.counts_bytes ? bytes_text(value.rlim_cur) : count_text(value.rlim_cur), limit.flag);
  }
  if (is_shown("no space left") || is_shown("quota exceeded"))
    message += "\nnote: TMPDIR chooses the temporary folder, and --out the one for reports";
  return message;
}

}  // namespace heapwright
