// How messages cross a socket. Both ends come from one build, so nothing here is a stored format.
// A message is an aggregate, or is trivially copyable. It goes by the name of its type.
#pragma once

#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <type_traits>
#include <typeinfo>

#include "support/members.hpp"

namespace heapwright {

// A worker reads jobs from, and writes answers and news to, this socket.
inline constexpr int kWorkerChannel = 3;

struct Envelope {
  std::string name;
  std::string bytes;

  template <typename Message>
  bool holds() const {
    return name == typeid(Message).name();
  }
};

// The bytes are no message of the type that was expected. A worker shares its memory with the
// target, so a wild write can do this.
class DamagedMessage : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// Sending returns false, and receiving nothing, once the other side is gone. Receiving throws
// DamagedMessage if what arrives is not a frame.
bool send_envelope(int channel, const Envelope& envelope);
std::optional<Envelope> receive_envelope(int channel);

// Copies values to the end of a buffer, or from the front of one. Reading throws DamagedMessage
// rather than run past the end.
class Archive {
 public:
  explicit Archive(std::string* written) : written_(written) {}
  explicit Archive(std::string_view unread) : unread_(unread) {}

  template <typename Value>
  void transfer(Value& value) {
    if constexpr (std::is_trivially_copyable_v<Value>) {
      transfer_bytes(&value, sizeof value);
    } else if constexpr (requires { value.resize(0); }) {
      transfer_elements(value);
    } else if constexpr (requires { value.has_value(); }) {
      unsigned char is_present = value.has_value() ? 1 : 0;
      transfer(is_present);
      if (is_present != 0) transfer(written_ != nullptr ? *value : value.emplace());
    } else {
      with_members(value, [this](auto&... members) { (this->transfer(members), ...); });
    }
  }

  void require_end() const;

 private:
  void transfer_bytes(void* data, std::size_t size);
  // Also checks that so many elements, of at least `least_bytes` each, are left to read.
  std::size_t transfer_count(std::size_t count, std::size_t least_bytes);

  template <typename Values>
  void transfer_elements(Values& values) {
    using Element = typename Values::value_type;
    if constexpr (std::is_trivially_copyable_v<Element>) {
      const std::size_t count = transfer_count(values.size(), sizeof(Element));
      if (written_ == nullptr) values.resize(count);
      transfer_bytes(values.data(), count * sizeof(Element));
    } else {
      const std::size_t count = transfer_count(values.size(), 1);
      if (written_ == nullptr) values.clear();
      for (std::size_t index = 0; index < count; ++index)
        transfer(written_ != nullptr ? values[index] : values.emplace_back());
    }
  }

  std::string* written_ = nullptr;
  std::string_view unread_;
};

template <typename Message>
Envelope seal(const Message& message) {
  Envelope envelope{typeid(Message).name(), ""};
  Archive(&envelope.bytes).transfer(const_cast<Message&>(message));  // writing changes nothing
  return envelope;
}

template <typename Message>
Message unseal(const Envelope& envelope) {
  Message message{};
  Archive archive(std::string_view{envelope.bytes});
  archive.transfer(message);
  archive.require_end();
  return message;
}

template <typename Message>
bool send(int channel, const Message& message) {
  return send_envelope(channel, seal(message));
}

}  // namespace heapwright
