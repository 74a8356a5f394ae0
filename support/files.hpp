#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "support/units.hpp"

namespace heapwright {

namespace fs = std::filesystem;

inline constexpr std::uint64_t kMaxFileBytes = 512 * kMiB;

// All of these throw InputError, naming the file and the cause.
std::string read_file(const fs::path& path, std::uint64_t max_bytes = kMaxFileBytes);

// Readers see the old contents or the new, whatever happens in between.
void write_file(const fs::path& path, std::string_view contents);

void make_folder(const fs::path& path);

// The regular files directly in a folder whose names end in `extension`, in any case, by name.
std::vector<fs::path> files_in(const fs::path& folder, std::string_view extension = "");

// Neither of these throws. The first is empty for a file that cannot be read.
std::string text_or_nothing(const fs::path& path, std::uint64_t max_bytes = kMaxFileBytes);
// A device or a pipe, such as /dev/stdout, must be written to and not replaced.
bool is_written_in_place(const fs::path& path);

}  // namespace heapwright
