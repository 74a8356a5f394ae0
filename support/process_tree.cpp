#include "support/process_tree.hpp"

#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>

#include "support/files.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

// Decimal, or hexadecimal after 0x. Any other word gives 0.
std::vector<std::uint64_t> numbers_in(std::string_view text) {
  std::vector<std::uint64_t> numbers;
  for (const std::string_view word : split_words(text))
    numbers.push_back(std::strtoull(std::string(word).c_str(), nullptr, 0));
  return numbers;
}

std::string_view value_in_status(std::string_view status, std::string_view key) {
  while (!status.empty()) {
    const std::vector<std::string_view> words = split_words(take_line(status));
    if (words.size() > 1 && words[0] == key) return words[1];
  }
  return "";
}

std::uint64_t count_in_status(std::string_view status, std::string_view key) {
  return std::strtoull(std::string(value_in_status(status, key)).c_str(), nullptr, 10);
}

// `call` is a system call's number and its arguments.
bool waits_without_timeout(const std::vector<std::uint64_t>& call, bool has_children) {
  if (call.size() < 5) return false;
  if (call[0] == SYS_wait4 || call[0] == SYS_waitid) return has_children;
  const int operation = static_cast<int>(call[2]) & FUTEX_CMD_MASK;
  return call[0] == SYS_futex && call[4] == 0 &&
         (operation == FUTEX_WAIT || operation == FUTEX_WAIT_BITSET || operation == FUTEX_LOCK_PI);
}

void add_usage(const fs::path& process, ProcessTree& tree) {
  // In proc(5), utime is field 14 and rss is 24. The program's name is field 2, and may hold
  // anything.
  constexpr std::size_t kTimes = 14 - 3;
  constexpr std::size_t kResidentPages = 24 - 3;
  const std::string text = text_or_nothing(process / "stat");
  const std::vector<std::uint64_t> fields = numbers_in(text.substr(text.rfind(')') + 1));
  if (fields.size() <= kResidentPages) return;
  tree.cpu_seconds += static_cast<double>(fields[kTimes] + fields[kTimes + 1]) /
                      static_cast<double>(sysconf(_SC_CLK_TCK));
  tree.resident_bytes += fields[kResidentPages] * static_cast<std::uint64_t>(sysconf(_SC_PAGESIZE));
}

void add_process(pid_t id, ProcessTree& tree) {
  const fs::path process = fs::path("/proc") / std::to_string(id);
  add_usage(process, tree);
  std::error_code error;
  for (fs::directory_iterator task(process / "task", error);
       !error && task != fs::directory_iterator(); task.increment(error)) {
    const fs::path& folder = task->path();
    const std::vector<std::uint64_t> children = numbers_in(text_or_nothing(folder / "children"));
    const bool waits =
        waits_without_timeout(numbers_in(text_or_nothing(folder / "syscall")), !children.empty());
    const std::string status = text_or_nothing(folder / "status");
    const std::string_view state = value_in_status(status, "State:");
    tree.threads.push_back({id, std::stoi(folder.filename()),
                            state == "Z" || (state == "S" && waits),
                            count_in_status(status, "voluntary_ctxt_switches:") +
                                count_in_status(status, "nonvoluntary_ctxt_switches:")});
    for (const std::uint64_t child : children) add_process(static_cast<pid_t>(child), tree);
  }
  if (error) tree.threads.push_back({id});
}

}  // namespace

ProcessTree look_at_process_tree(pid_t root) {
  ProcessTree tree;
  add_process(root, tree);
  return tree;
}

bool is_deadlocked(const ProcessTree& earlier, const ProcessTree& later) {
  // A thread that sleeps has left a processor. A kernel that does not count that proves nothing.
  const auto is_stuck = [](const ThreadStatus& thread) {
    return thread.needs_another && thread.switches > 0;
  };
  return !later.threads.empty() && earlier.threads == later.threads &&
         std::ranges::all_of(later.threads, is_stuck);
}

}  // namespace heapwright
