// heapwright-unpack ARCHIVE FOLDER
//
// Writes an archive's regular files into an empty folder, and prints a line for each entry that it
// leaves out. If it fails, its last line says why. It is a program of its own so that it can run
// confined.
#include <archive.h>
#include <archive_entry.h>
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <clocale>
#include <fstream>
#include <memory>

#include "cli/unpack/limits.hpp"
#include "support/files.hpp"
#include "support/input_error.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

class Unpacker {
 public:
  Unpacker(const fs::path& file, fs::path folder) : folder_(std::move(folder)) {
    for (const auto support : {archive_read_support_filter_gzip, archive_read_support_filter_bzip2,
                               archive_read_support_filter_xz, archive_read_support_filter_zstd,
                               archive_read_support_format_tar, archive_read_support_format_zip,
                               archive_read_support_format_7zip})
      support(reader_.get());
    require(archive_read_open_filename(reader_.get(), file.c_str(), buffer_.size()));
  }

  void unpack() {
    archive_entry* entry = nullptr;
    for (std::uint64_t count = 0;
         require(archive_read_next_header(reader_.get(), &entry)) != ARCHIVE_EOF; ++count) {
      if (count == kMostSubmittedEntries)
        throw InputError("it has more than the limit of " + count_text(count) + " entries");
      take(entry, count);
    }
  }

 private:
  // A warning is about a name or an owner, and the contents are still good.
  template <typename Result>
  Result require(Result result) const {
    if (result >= ARCHIVE_WARN) return result;
    const char* cause = archive_error_string(reader_.get());
    throw InputError(cause != nullptr ? cause : "it is damaged");
  }

  // Only folders and regular files are ever made, so no later entry can be led through a link.
  void take(archive_entry* entry, std::uint64_t number) {
    const char* stated = archive_entry_pathname(entry);
    std::string name = stated != nullptr ? stated : fmt::format("entry-{}", number);
    std::ranges::replace(name, '\\', '/');
    const fs::path path = fs::path(name).relative_path().lexically_normal();
    if (archive_entry_filetype(entry) == AE_IFDIR) return;
    if (path.empty() || *path.begin() == "..") return leave_out(name, "it leads outside");
    if (archive_entry_filetype(entry) != AE_IFREG || archive_entry_hardlink(entry) != nullptr)
      return leave_out(name, "it is a link or a device");
    make_folder((folder_ / path).parent_path());
    std::ofstream file(folder_ / path, std::ios::binary);
    // The stated sizes may lie, so what counts is what comes out.
    while (const auto count = archive_read_data(reader_.get(), buffer_.data(), buffer_.size())) {
      if (count < 0) require(ARCHIVE_FATAL);
      bytes_ += static_cast<std::uint64_t>(count);
      if (bytes_ > kMostSubmittedBytes)
        throw InputError("it holds more than the limit of " + bytes_text(kMostSubmittedBytes));
      file.write(buffer_.data(), count);
    }
    if (!file.flush()) throw InputError(name + " cannot be written");
  }

  static void leave_out(const std::string& name, const char* why) {
    fmt::print("{} was left out: {}\n", printable(name), why);
  }

  std::unique_ptr<archive, int (*)(archive*)> reader_{archive_read_new(), archive_read_free};
  fs::path folder_;
  std::array<char, 64 * kKiB> buffer_{};
  std::uint64_t bytes_ = 0;
};

}  // namespace
}  // namespace heapwright

int main(int count, char** words) try {
  if (count != 3) throw heapwright::InputError("usage: heapwright-unpack ARCHIVE FOLDER");
  // In the C locale, libarchive gives no name that is not ASCII.
  std::setlocale(LC_CTYPE, "C.UTF-8");
  heapwright::Unpacker(words[1], words[2]).unpack();
  return 0;
} catch (const std::exception& error) {
  fmt::print("{}\n", heapwright::printable(error.what()));
  return 1;
}
