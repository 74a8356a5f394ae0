#include "runtime/system/descriptors.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>

namespace heapwright {

Descriptors::~Descriptors() {
  std::replace(states_.begin(), states_.end(), State::kKept, State::kOpen);
  has_adopted_ = true;
  close_all();
}

int Descriptors::adopt(int file, std::FILE* stream) {
  if (file < 0) return file;
  if (file >= kLimit) {
    stream != nullptr ? std::fclose(stream) : ::close(file);
    errno = EMFILE;
    return -1;
  }
  states_[static_cast<std::size_t>(file)] = State::kOpen;
  streams_[static_cast<std::size_t>(file)] = stream;
  has_adopted_ = true;
  return file;
}

bool Descriptors::may_close(int file) const {
  return file >= 0 && file < kLimit && states_[static_cast<std::size_t>(file)] == State::kOpen;
}

int Descriptors::close(int file, std::FILE* stream) {
  if (!may_close(file)) return fcntl(file, F_GETFD) < 0 ? -1 : 0;
  states_[static_cast<std::size_t>(file)] = State::kForeign;
  return stream != nullptr ? std::fclose(stream) : ::close(file);
}

void Descriptors::close_all() {
  if (!has_adopted_) return;
  has_adopted_ = false;
  for (std::size_t file = 0; file < states_.size(); ++file) {
    if (states_[file] == State::kOpen) close(static_cast<int>(file), streams_[file]);
  }
}

void Descriptors::keep_all() {
  std::replace(states_.begin(), states_.end(), State::kOpen, State::kKept);
}

}  // namespace heapwright
