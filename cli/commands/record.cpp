#include "cli/commands/record.hpp"

#include <fmt/core.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>

#include "support/console.hpp"
#include "support/foreground.hpp"
#include "support/input_error.hpp"
#include "support/installation.hpp"
#include "support/text.hpp"
#include "traces/recorder/log_reader.hpp"
#include "traces/trace.hpp"

namespace heapwright {
namespace {

constexpr std::size_t kMaxListedFiles = 10;

// It lives as long as this process, and costs memory only where it is written.
recorder::Log& create_log(std::uint64_t max_calls, std::string& path) {
  const std::uint64_t bytes = recorder::Log{max_calls, 0, 0, 0, 0}.bytes();
  const int file = memfd_create("heapwright-record", MFD_CLOEXEC);
  void* memory = file >= 0 && ftruncate(file, static_cast<off_t>(bytes)) == 0
                     ? mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0)
                     : MAP_FAILED;
  if (memory == MAP_FAILED)
    throw InputError(fmt::format("no room for a log of {}: {}; lower --max-calls",
                                 bytes_text(bytes), std::strerror(errno)));
  path = path_of_descriptor(file);
  return *new (memory) recorder::Log{max_calls, 0, 0, 0, 0};
}

void check_writable(const fs::path& file) {
  const fs::path folder = fs::absolute(file).parent_path();
  if (fs::is_directory(file)) throw InputError(printable(file.string()) + " is a folder");
  if (access(folder.c_str(), W_OK) != 0)
    throw InputError(fmt::format("{}: {}", printable(file.string()), std::strerror(errno)));
}

Call as_classic(const Call& call) {
  if (!requests_memory(call)) return call;
  return {role_of(call) == Role::kResizes ? Op::kRealloc : Op::kMalloc, call.slot,
          requested_bytes(call)};
}

fs::path file_of_other(const fs::path& first, const recorder::RecordedImage& image,
                       std::size_t number) {
  std::string name = image.name;
  std::ranges::replace_if(name, std::not_fn(is_name_character), '_');
  return fs::path(first).replace_filename(
      fmt::format("{}.{}-{}.rep", first.stem().string(), number, name));
}

void save(std::vector<recorder::RecordedImage> images, std::uint64_t process,
          const RecordOptions& options) {
  // A wrapper such as env goes on as the program that was meant.
  const auto own =
      std::find_if(images.rbegin(), images.rend(),
                   [&](const recorder::RecordedImage& image) { return image.process == process; });
  if (own != images.rend()) std::rotate(images.begin(), own.base() - 1, own.base());
  std::size_t files = 0;
  for (recorder::RecordedImage& image : images) {
    if (files > 0 && (image.calls.empty() || options.no_children)) continue;
    const fs::path file =
        files == 0 ? fs::path(options.output) : file_of_other(options.output, image, files);
    if (options.classic) std::ranges::transform(image.calls, image.calls.begin(), as_classic);
    write_file(file, format_trace(image.calls));
    if (++files <= kMaxListedFiles)
      print_note(
          printable(fmt::format("heapwright: {} of {} in {}", counted(image.calls.size(), "call"),
                                image.name, file.string())));
  }
  if (files > kMaxListedFiles)
    print_note(fmt::format("heapwright: and {} beside them",
                           counted(files - kMaxListedFiles, "more trace")));
}

}  // namespace

int run_record(const RecordOptions& options) {
  check_writable(options.output);
  std::string log_path;
  recorder::Log& log = create_log(options.max_calls, log_path);
  const ForegroundResult result = run_in_foreground(
      {.command = options.command,
       .environment = {preloading(installed_part("libheapwright-record.so"), true),
                       fmt::format("{}={}", recorder::kLogVariable, log_path)},
       .before_exec = [&] {
         log.only_process = options.no_children ? static_cast<std::uint64_t>(getpid()) : 0;
       }});
  if (log.images == 0)
    throw InputError(
        printable(options.command.front()) +
        " cannot be recorded: it is statically linked, set-user-ID, or not 64-bit code");
  save(recorder::read_log(log), result.process, options);
  if (log.calls >= options.max_calls)
    print_note(fmt::format("heapwright: recording stopped after {}; see --max-calls",
                           counted(options.max_calls, "call")));
  return result.status;
}

}  // namespace heapwright
