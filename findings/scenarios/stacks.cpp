#include "findings/scenarios/stacks.hpp"

#include <elfutils/libdwfl.h>

#include <memory>
#include <mutex>

#include "findings/finding/symbolizer.hpp"

namespace heapwright {
namespace {

constexpr std::size_t kMostFramesUnwound = 64;

// Unwinding needs only the .eh_frame of each file.
constexpr Dwfl_Callbacks kWithoutDebugFiles{
    dwfl_linux_proc_find_elf,
    [](Dwfl_Module*, void**, const char*, Dwarf_Addr, const char*, const char*, GElf_Word, char**) {
      return -1;
    },
    nullptr, nullptr};

int note_frame(Dwfl_Frame* frame, void* context) {
  Stack& stack = *static_cast<Stack*>(context);
  Dwarf_Addr address = 0;
  bool is_exact = false;  // and not a return address
  if (!dwfl_frame_pc(frame, &address, &is_exact)) return DWARF_CB_ABORT;
  stack.push_back(is_exact ? address : address - 1);
  return stack.size() < kMostFramesUnwound ? DWARF_CB_OK : DWARF_CB_ABORT;
}

// A soname is mostly a link to a file with more of the version in its name.
bool is_the_library(const fs::path& file, const fs::path& library) {
  std::error_code missing;
  return library.has_parent_path() ? fs::equivalent(file, library, missing)
                                   : file.filename().string().starts_with(library.string());
}

std::vector<Frame> frames_inside(const std::string& library, const ThreadStatus& thread) {
  const std::unique_ptr<Dwfl, void (*)(Dwfl*)> session(dwfl_begin(&kWithoutDebugFiles), dwfl_end);
  if (!session || dwfl_linux_proc_report(session.get(), thread.process) != 0 ||
      dwfl_report_end(session.get(), nullptr, nullptr) != 0 ||
      dwfl_linux_proc_attach(session.get(), thread.process, false) != 0)
    return {};
  Stack whole;
  dwfl_getthread_frames(session.get(), thread.id, note_frame, &whole);
  Stack offsets;
  fs::path file;
  for (const std::uint64_t address : whole) {
    Dwarf_Addr start = 0;
    const char* name = dwfl_module_info(dwfl_addrmodule(session.get(), address), nullptr, &start,
                                        nullptr, nullptr, nullptr, nullptr, nullptr);
    if (name == nullptr || !is_the_library(name, library)) continue;
    file = name;
    offsets.push_back(address - start);
  }
  return offsets.empty() ? std::vector<Frame>{} : Symbolizer(file).frames_of(offsets);
}

}  // namespace

std::vector<std::vector<Frame>> stacks_inside(const std::string& library, const ProcessTree& tree) {
  // libdw is not made for threads.
  static std::mutex mutex;
  const std::scoped_lock lock(mutex);
  std::vector<std::vector<Frame>> stacks;
  for (const ThreadStatus& thread : tree.threads) {
    if (std::vector<Frame> frames = frames_inside(library, thread); !frames.empty())
      stacks.push_back(std::move(frames));
  }
  return stacks;
}

}  // namespace heapwright
