// How messages cross a socket. Both ends come from one build, so nothing here is a stored format.
// A message is trivially copyable, or lists its members in `fields()`.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <tuple>
#include <type_traits>

namespace heapwright {

// A worker reads jobs from, and writes answers and news to, this socket.
inline constexpr int kWorkerChannel = 3;

struct Envelope {
  std::string name;
  std::string bytes;
};

// Sending returns false, and receiving nothing, once the other side is gone.
bool send_envelope(int channel, const Envelope& envelope);
std::optional<Envelope> receive_envelope(int channel);

// Copies values to the end of a buffer, or from the front of one.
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
      bool is_present = value.has_value();
      transfer(is_present);
      if (is_present) transfer(written_ != nullptr ? *value : value.emplace());
    } else {
      std::apply([this](auto&... members) { (this->transfer(members), ...); }, value.fields());
    }
  }

 private:
  void transfer_bytes(void* data, std::size_t size);

  template <typename Values>
  void transfer_elements(Values& values) {
    std::size_t count = values.size();
    transfer(count);
    if (written_ == nullptr) values.resize(count);
    if constexpr (std::is_trivially_copyable_v<typename Values::value_type>) {
      transfer_bytes(values.data(), count * sizeof(typename Values::value_type));
    } else {
      for (auto& value : values) transfer(value);
    }
  }

  std::string* written_ = nullptr;
  std::string_view unread_;
};

template <typename Message>
Envelope seal(std::string_view name, const Message& message) {
  Envelope envelope{std::string(name), ""};
  Archive(&envelope.bytes).transfer(const_cast<Message&>(message));  // writing changes nothing
  return envelope;
}

template <typename Message>
Message unseal(const Envelope& envelope) {
  Message message{};
  Archive(std::string_view(envelope.bytes)).transfer(message);
  return message;
}

// Jobs and news go by their `kName`. An answer needs none: its job says what type it has.
inline constexpr std::string_view kAnswer = "answer";

template <typename Message>
bool send(int channel, const Message& message) {
  return send_envelope(channel, seal(Message::kName, message));
}

template <typename Answer>
bool send_answer(int channel, const Answer& answer) {
  return send_envelope(channel, seal(kAnswer, answer));
}

}  // namespace heapwright
