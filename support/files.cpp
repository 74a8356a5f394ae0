#include "support/files.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <cstring>
#include <memory>

#include "support/input_error.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

using File = std::unique_ptr<std::FILE, int (*)(std::FILE*)>;

[[noreturn]] void fail(const fs::path& path, std::string_view cause) {
  throw InputError(fmt::format("{}: {}", printable(path.string()), cause));
}

}  // namespace

std::string read_file(const fs::path& path, std::uint64_t max_bytes) {
  const File file(std::fopen(path.c_str(), "rbe"), std::fclose);
  if (!file) fail(path, std::strerror(errno));
  const auto refuse_above_limit = [&](std::uint64_t size) {
    if (size > max_bytes)
      fail(path, fmt::format("larger than the limit of {}", bytes_text(max_bytes)));
  };
  std::error_code no_size;  // a pipe has none, and is measured as it is read
  std::string contents;
  if (const auto size = fs::file_size(path, no_size); !no_size) {
    refuse_above_limit(size);
    contents.reserve(size);
  }
  std::array<char, 16 * kKiB> buffer{};
  while (const std::size_t count = std::fread(buffer.data(), 1, buffer.size(), file.get())) {
    refuse_above_limit(contents.size() + count);
    contents.append(buffer.data(), count);
  }
  if (std::ferror(file.get()) != 0) fail(path, std::strerror(errno));
  return contents;
}

std::string text_or_nothing(const fs::path& path, std::uint64_t max_bytes) try {
  return read_file(path, max_bytes);
} catch (const InputError&) {
  return "";
}

bool is_written_in_place(const fs::path& path) {
  std::error_code ignored;
  return fs::is_symlink(path, ignored) || fs::is_other(path, ignored);
}

void write_file(const fs::path& path, std::string_view contents) {
  const bool in_place = is_written_in_place(path);
  const std::string draft =
      in_place ? path.string() : fmt::format("{}.{}.tmp", path.string(), gettid());
  File file(std::fopen(draft.c_str(), "wbe"), std::fclose);
  if (!file) fail(path, std::strerror(errno));
  const bool complete =
      std::fwrite(contents.data(), 1, contents.size(), file.get()) == contents.size();
  if (std::fclose(file.release()) == 0 && complete &&
      (in_place || std::rename(draft.c_str(), path.c_str()) == 0)) {
    return;
  }
  const std::string cause = std::strerror(errno);
  if (!in_place) std::remove(draft.c_str());
  fail(path, cause);
}

void make_folder(const fs::path& path) {
  std::error_code error;
  fs::create_directories(path, error);
  if (error) fail(path, "cannot make this folder: " + error.message());
}

std::vector<fs::path> files_in(const fs::path& folder, std::string_view extension) {
  std::vector<fs::path> files;
  std::error_code error;
  for (const auto& entry : fs::directory_iterator(folder, error)) {
    const std::string name = lower_case(entry.path().filename().string());
    std::error_code ignored;
    if (entry.is_regular_file(ignored) && name.ends_with(extension) && !name.starts_with('.')) {
      files.push_back(entry.path());
    }
  }
  if (error) fail(folder, error.message());
  std::ranges::sort(files);
  return files;
}

}  // namespace heapwright
