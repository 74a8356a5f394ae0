#include "findings/finding/symbolizer.hpp"

#include <fmt/core.h>

#include <charconv>

#include "subjects/interface/interface.hpp"
#include "support/process.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

// Programs are linked below this, and shared libraries are loaded above it.
constexpr std::uint64_t kHighestAddress = 4 * kGiB;

Frame parse_frame(std::string_view function, std::string_view place) {
  Frame frame{short_name(function), "", 0};
  const std::size_t colon = place.rfind(':');
  if (colon == std::string_view::npos) return frame;
  std::from_chars(place.data() + colon + 1, place.end(), frame.line);
  if (frame.line != 0 || place.find("<adapter>") != std::string_view::npos)
    frame.file = near_working_folder(place.substr(0, colon));
  return frame;
}

bool is_the_targets_own(const Frame& frame, std::string_view full_name) {
  if (frame.file.empty())
    return frame.function != "??" && frame.function != "_start" && frame.function != "main" &&
           !full_name.starts_with("heapwright");
  return !frame.file.ends_with("<adapter>") && !frame.file.starts_with("/usr/include/") &&
         !frame.file.starts_with("/usr/lib/");
}

}  // namespace

std::string near_working_folder(std::string_view file) {
  const fs::path path = fs::path(file).lexically_normal();
  const fs::path relative = path.lexically_relative(fs::current_path());
  return relative.empty() || relative.string().starts_with("..") ? path : relative;
}

std::string short_name(std::string_view function) {
  constexpr std::string_view kAnonymous = "(anonymous namespace)::";
  std::string name;
  for (std::size_t depth = 0; !function.empty(); function.remove_prefix(1)) {
    if (function.starts_with(kAnonymous)) function.remove_prefix(kAnonymous.size());
    const char letter = function.front();
    if (depth == 0 && (letter == '(' || name.ends_with("operator"))) break;
    if (depth == 0 && letter == ' ') name.clear();
    depth += letter == '<' ? 1 : 0;
    if (depth == 0 && letter != ' ') name += letter;
    depth -= letter == '>' && depth > 0 ? 1 : 0;
  }
  const std::size_t inner = name.rfind("::");
  const std::size_t outer =
      inner != std::string::npos && inner > 0 ? name.rfind("::", inner - 1) : std::string::npos;
  return outer != std::string::npos ? name.substr(outer + 2) : as_written(name);
}

Symbolizer::Symbolizer(const fs::path& binary, const std::vector<std::uint64_t>& addresses) {
  Words command{find_program({"addr2line"}),
                "--addresses",
                "--functions",
                "--inlines",
                "--demangle",
                "--exe",
                binary};
  const std::size_t options = command.size();
  for (const std::uint64_t address : addresses) {
    if (address < kHighestAddress) command.push_back(fmt::format("{:#x}", address));
  }
  if (command.size() == options || command.front().empty()) return;

  // An empty list of servers keeps it from looking for debug information on the network.
  const std::string listing = run_program(command, {"DEBUGINFOD_URLS="}).output;
  std::uint64_t address = 0;
  for (std::string_view rest = listing; !rest.empty();) {
    const std::string_view line = take_line(rest);
    if (line.starts_with("0x")) {
      std::from_chars(line.data() + 2, line.end(), address, 16);
      frames_[address].clear();
    } else if (line.find("addr2line: ") == std::string_view::npos) {
      const Frame frame = parse_frame(line, take_line(rest));
      if (is_the_targets_own(frame, line)) frames_[address].push_back(frame);
    }
  }
}

std::vector<Frame> Symbolizer::frames_of(const Stack& stack) const {
  std::vector<Frame> frames;
  for (const std::uint64_t address : stack) {
    const auto found = frames_.find(address);
    if (found != frames_.end())
      frames.insert(frames.end(), found->second.begin(), found->second.end());
  }
  return frames;
}

}  // namespace heapwright
