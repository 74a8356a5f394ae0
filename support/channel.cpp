#include "support/channel.hpp"

#include <fmt/core.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>

#include "support/units.hpp"

namespace heapwright {
namespace {

constexpr std::size_t kLongestFrame = 4 * kGiB;

// A frame is this header, the name, a zero byte and the message. The length is there twice, since
// the reader of a wrong one would wait for bytes that never come.
struct Header {
  std::size_t length = 0;
  std::size_t complement = ~length;
};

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
    return;
  }
  if (size > unread_.size()) throw DamagedMessage("a message ends in the middle of a value");
  unread_.remove_prefix(unread_.copy(static_cast<char*>(data), size));
}

std::size_t Archive::transfer_count(std::size_t count, std::size_t least_bytes) {
  transfer(count);
  if (written_ == nullptr && count > unread_.size() / least_bytes)
    throw DamagedMessage(
        fmt::format("a message has {} bytes left for {} elements", unread_.size(), count));
  return count;
}

void Archive::require_end() const {
  if (!unread_.empty())
    throw DamagedMessage(fmt::format("a message has {} bytes too many", unread_.size()));
}

bool send_envelope(int channel, const Envelope& envelope) {
  std::string frame = std::string(sizeof(Header), '\0') + envelope.name + '\0';
  frame += envelope.bytes;
  const Header header{frame.size() - sizeof header};
  std::memcpy(frame.data(), &header, sizeof header);
  return move_all(frame.data(), frame.size(), [channel](char* data, std::size_t size) {
    return ::send(channel, data, size, MSG_NOSIGNAL);
  });
}

std::optional<Envelope> receive_envelope(int channel) {
  const auto receive = [channel](char* data, std::size_t size) {
    return read(channel, data, size);
  };
  Header header;
  if (!move_all(reinterpret_cast<char*>(&header), sizeof header, receive)) return std::nullopt;
  if (header.complement != ~header.length || header.length > kLongestFrame)
    throw DamagedMessage(fmt::format("a message has a false length of {} bytes", header.length));
  // The buffer only grows as the bytes arrive.
  std::string frame;
  while (frame.size() < header.length) {
    const std::size_t done = frame.size();
    frame.resize(std::min(header.length, 2 * done + kMiB));
    if (!move_all(frame.data() + done, frame.size() - done, receive)) return std::nullopt;
  }
  const std::size_t end_of_name = frame.find('\0');
  if (end_of_name == std::string::npos) throw DamagedMessage("a message has no name");
  return Envelope{frame.substr(0, end_of_name), frame.substr(end_of_name + 1)};
}

}  // namespace heapwright
