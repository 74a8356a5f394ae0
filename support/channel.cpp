#include "support/channel.hpp"

#include <sys/socket.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>

#include "support/units.hpp"

namespace heapwright {
namespace {

template <typename Move>
bool move_all(char* data, std::size_t size, Move move) {
  while (size > 0) {
    const ssize_t moved = move(data, size);
    if (moved < 0 && errno == EINTR) continue;
    if (moved <= 0) return false;
    data += moved;
    size -= static_cast<std::size_t>(moved);
  }
  return true;
}

}  // namespace

void Archive::transfer_bytes(void* data, std::size_t size) {
  if (size == 0) return;
  if (written_ != nullptr) {
    written_->append(static_cast<const char*>(data), size);
  } else {
    unread_.remove_prefix(unread_.copy(static_cast<char*>(data), size));
  }
}

// A frame is its length, the name, a zero byte and the message.
bool send_envelope(int channel, const Envelope& envelope) {
  std::string frame = std::string(sizeof(std::size_t), '\0') + envelope.name + '\0';
  frame += envelope.bytes;
  const std::size_t length = frame.size() - sizeof length;
  std::memcpy(frame.data(), &length, sizeof length);
  return move_all(frame.data(), frame.size(), [channel](char* data, std::size_t size) {
    return ::send(channel, data, size, MSG_NOSIGNAL);
  });
}

std::optional<Envelope> receive_envelope(int channel) {
  const auto receive = [channel](char* data, std::size_t size) {
    return read(channel, data, size);
  };
  std::size_t length = 0;
  if (!move_all(reinterpret_cast<char*>(&length), sizeof length, receive) || length > 4 * kGiB)
    return std::nullopt;
  std::string frame(length, '\0');
  if (!move_all(frame.data(), length, receive)) return std::nullopt;
  const std::size_t end_of_name = frame.find('\0');
  if (end_of_name == std::string::npos) return std::nullopt;
  return Envelope{frame.substr(0, end_of_name), frame.substr(end_of_name + 1)};
}

}  // namespace heapwright
