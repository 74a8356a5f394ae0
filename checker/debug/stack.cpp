#include "checker/debug/stack.hpp"

#include <dlfcn.h>
#include <fcntl.h>
#include <link.h>
#include <sys/wait.h>
#include <unwind.h>

#include <cstring>
#include <string_view>

#include "allocator/align.hpp"
#include "allocator/say.hpp"

namespace heapwright::mm::debug {
namespace {

using Line = std::array<char, 512>;

// The empty environment keeps this library, and servers of debug information, out of the child.
bool look_up(const char* module, std::uintptr_t offset, Line& answer) {
  Line address{};
  std::snprintf(address.data(), address.size(), "%#lx", offset);
  const std::array<const char*, 5> words{"addr2line", "-Cfpe", module, address.data(), nullptr};
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) return false;
  const pid_t child = vfork();
  if (child == 0) {
    dup2(ends[1], STDOUT_FILENO);
    close(STDERR_FILENO);
    execvpe(words[0], const_cast<char**>(words.data()), const_cast<char**>(&words.back()));
    _exit(1);
  }
  close(ends[1]);
  const ssize_t length = read(ends[0], answer.data(), answer.size() - 1);
  close(ends[0]);
  if (child > 0) waitpid(child, nullptr, 0);
  answer[std::strcspn(answer.data(), "\n")] = '\0';
  return length > 0 && std::strchr(answer.data(), '?') == nullptr;
}

// Returns whether it is main, whose callers say nothing.
bool print_frame(std::uintptr_t address) {
  Dl_info symbol{};
  link_map* module = nullptr;
  if (dladdr1(reinterpret_cast<void*>(address), &symbol, reinterpret_cast<void**>(&module),
              RTLD_DL_LINKMAP) == 0) {
    say("    %#lx\n", address);
    return false;
  }
  Line program{};
  std::snprintf(program.data(), program.size(), "/proc/%d/exe", getpid());
  Line answer{};
  if (look_up(module->l_name[0] != '\0' ? module->l_name : program.data(), address - module->l_addr,
              answer)) {
    say("    %s\n", answer.data());
    return std::string_view(answer.data()).starts_with("main at ");
  }
  say("    %s in %s+%#lx\n", symbol.dli_sname != nullptr ? symbol.dli_sname : "?", symbol.dli_fname,
      address - module->l_addr);
  return false;
}

}  // namespace

Frames frames_from(const void* caller, std::size_t count) {
  struct Walk {
    Frames frames;
    std::size_t wanted;
    std::size_t found;
  } walk{{count > 0 ? address_of(caller) : 0}, count, 0};
  const auto step = [](_Unwind_Context* context, void* state) {
    Walk& own = *static_cast<Walk*>(state);
    const std::uintptr_t address = _Unwind_GetIP(context);
    if (own.found > 0 || address == own.frames[0]) own.frames[own.found++] = address;
    return own.found < own.wanted ? _URC_NO_REASON : _URC_END_OF_STACK;
  };
  if (count > 1) _Unwind_Backtrace(step, &walk);
  return walk.frames;
}

std::uint64_t hash_of(const Frames& frames) {
  std::uint64_t hash = 0;
  for (const std::uintptr_t address : frames)
    hash = (hash ^ (hash >> 29) ^ address) * 0xbf58476d1ce4e5b9;
  return hash | 1;
}

void print_frames(const Frames& frames) {
  // A return address may belong to the next line, and the byte before it to the call.
  for (std::size_t index = 0; index < frames.size() && frames[index] != 0; ++index) {
    if (print_frame(frames[index] - 1)) return;
  }
}

}  // namespace heapwright::mm::debug
