#pragma once

#include "support/scratch_folder.hpp"

namespace heapwright {

// For a reader that takes a path: the fuzzer's input, as the only file of a folder.
inline fs::path input_as_file(const char* name, const std::uint8_t* data, std::size_t size) {
  static const ScratchFolder folder;
  write_file(folder.path() / name, std::string(data, data + size));
  return folder.path() / name;
}

}  // namespace heapwright
