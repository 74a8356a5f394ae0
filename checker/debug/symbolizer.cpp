#include "checker/debug/symbolizer.hpp"

#include <dlfcn.h>
#include <fcntl.h>
#include <sys/wait.h>

#include <cstring>

#include "allocator/say.hpp"
#include "checker/debug/modules.hpp"

namespace heapwright::mm::debug {
namespace {

// One run of addr2line. For each address it prints that address, and then a function and a place
// for each call that was inlined there, innermost first.
class Addr2line {
 public:
  static constexpr std::size_t kMostAddresses = 24;
  using Line = std::array<char, 440>;

  Addr2line(const link_map& module, Stack stack) {
    std::array<char, 32> program{};
    std::snprintf(program.data(), program.size(), "/proc/%d/exe", getpid());
    std::array<const char*, kMostAddresses + 4> words{
        "addr2line", "-aCfie", module.l_name[0] != '\0' ? module.l_name : program.data()};
    std::array<std::array<char, 20>, kMostAddresses> offsets{};
    for (std::size_t index = 0; index < stack.size(); ++index) {
      // A return address may belong to the next line, and the byte before it to the call.
      std::snprintf(offsets[index].data(), offsets[index].size(), "%#lx",
                    stack[index] - 1 - module.l_addr);
      words[3 + index] = offsets[index].data();
    }
    start(const_cast<char**>(words.data()));
  }
  ~Addr2line() {
    close(output_);
    if (child_ > 0) waitpid(child_, nullptr, 0);
  }
  Addr2line(const Addr2line&) = delete;
  Addr2line& operator=(const Addr2line&) = delete;

  // A long line is cut short. False at the end.
  bool read_line(Line& line) const {
    line = {};
    for (std::size_t length = 0;;) {
      char letter = 0;
      if (TEMP_FAILURE_RETRY(read(output_, &letter, 1)) != 1) return false;
      if (letter == '\n') return true;
      if (length + 1 < line.size()) line[length++] = letter;
    }
  }

 private:
  // The empty environment keeps this library, and servers of debug information, out of the child.
  void start(char** words) {
    std::array<char*, 1> environment{};
    std::array<int, 2> ends{};
    if (pipe2(ends.data(), O_CLOEXEC) != 0) return;
    const pid_t child = vfork();
    if (child == 0) {
      // If the program has closed its standard output, the pipe may have that number already.
      ends[1] == STDOUT_FILENO ? fcntl(ends[1], F_SETFD, 0) : dup2(ends[1], STDOUT_FILENO);
      close(STDERR_FILENO);
      execvpe(words[0], words, environment.data());
      _exit(1);
    }
    close(ends[1]);
    child_ = child;
    output_ = ends[0];
  }

  pid_t child_ = -1;
  int output_ = -1;
};

// The name comes after a template's return type, and before the parameters.
bool is_in_namespace_std(std::string_view function) {
  std::string_view name = function;
  int depth = 0;
  for (std::size_t at = 0; at < function.size() && (depth > 0 || function[at] != '('); ++at) {
    depth += function[at] == '<' ? 1 : function[at] == '>' ? -1 : 0;
    if (depth == 0 && function[at] == ' ') {
      name = function;
      name.remove_prefix(at + 1);
    }
  }
  return name.starts_with("std::") || name.starts_with("__gnu_cxx::");
}

bool is_standard_header(std::string_view place) {
  const auto has = [&](const char* part) { return place.find(part) != std::string_view::npos; };
  return has("/include/c++/") || (has("/usr/include/") && has("/bits/"));
}

class StackPrinter {
 public:
  StackPrinter(std::size_t most, bool shows_all) : left_(most), shows_all_(shows_all) {}

  // Returns whether it printed any frame.
  bool print(Stack stack) {
    const std::size_t most = left_;
    while (!stack.empty() && left_ > 0) {
      const link_map* module = module_holding(stack[0] - 1);
      std::size_t count = 1;
      while (count < std::min(stack.size(), Addr2line::kMostAddresses) &&
             module_holding(stack[count] - 1) == module)
        ++count;
      if (module == nullptr) {
        for (const std::uintptr_t address : stack.first(count)) print_line("    %#lx\n", address);
      } else if (shows_all_ || !is_runtime(module->l_name)) {
        print_frames_in(*module, stack.first(count));
      }
      stack = stack.subspan(count);
    }
    return left_ != most;
  }

 private:
  void print_frames_in(const link_map& module, Stack stack) {
    const Addr2line answers(module, stack);
    std::size_t answered = 0;
    for (Addr2line::Line function, place; left_ > 0 && answers.read_line(function);) {
      if (std::string_view(function.data()).starts_with("0x"))
        answered = std::min(answered + 1, stack.size());
      else if (answered > 0 && answers.read_line(place))
        print_frame(module, stack[answered - 1] - 1, function.data(), place.data());
    }
    for (const std::uintptr_t address : stack.subspan(answered))
      print_frame(module, address - 1, "??", "??:0");
  }

  void print_frame(const link_map& module, std::uintptr_t address, std::string_view function,
                   std::string_view place) {
    if (!place.starts_with("??") && !place.ends_with(":?")) {
      if (shows_all_ || !is_standard_header(place))
        print_line("    %s at %s\n", function.data(), place.data());
    } else if (shows_all_ || !is_in_namespace_std(function)) {
      Dl_info symbol{};
      dladdr(pointer_to(address), &symbol);
      const char* exported = symbol.dli_sname != nullptr ? symbol.dli_sname : "?";
      print_line("    %s in %s+%#lx\n", function != "??" ? function.data() : exported,
                 symbol.dli_fname, address - module.l_addr);
    }
    if (function == "main") left_ = 0;
  }

  template <typename... Values>
  void print_line(const char* format, Values... values) {
    if (left_ == 0) return;
    --left_;
    say(format, values...);
  }

  std::size_t left_;
  bool shows_all_;
};

}  // namespace

void print_stack(Stack stack, std::size_t most) {
  if (!StackPrinter(most, false).print(stack)) StackPrinter(most, true).print(stack);
}

}  // namespace heapwright::mm::debug
