#include "fuzz/worker/protocol.hpp"

#include <sys/socket.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <type_traits>

namespace heapwright {
namespace {

// Each structure lists its fields once, for both directions.
template <typename Archive>
void fields(Archive& archive, Failure& v) {
  archive(v.kind, v.message, v.detail, v.address, v.stack, v.level, v.call, v.round, v.in_checker,
          v.verdict);
}
template <typename Archive>
void fields(Archive& archive, Outcome& v) {
  archive(v.failure, v.calls, v.checker_steps, v.peak_bytes, v.heap_bytes, v.out_of_memory_at,
          v.complete);
}
template <typename Archive>
void fields(Archive& archive, Clue& v) {
  archive(v.kind, v.call, v.text, v.stack);
}
template <typename Archive>
void fields(Archive& archive, Explanation& v) {
  archive(v.clues, v.output, v.reached, v.suspects, v.library);
}
template <typename Archive>
void fields(Archive& archive, Film& v) {
  archive(v.heap_start, v.shots, v.listed_after, v.listings);
}
template <typename Archive>
void fields(Archive& archive, Job& v) {
  archive(v.task, v.traits, v.name, v.calls, v.options, v.level, v.seed, v.seconds, v.max_calls,
          v.folders);
}
template <typename Archive>
void fields(Archive& archive, Event& v) {
  archive(v.kind, v.text, v.traits, v.ops, v.has_checker, v.has_usable_size, v.branches,
          v.checked_calls, v.sequences, v.new_branches, v.calls, v.options, v.outcome,
          v.explanation, v.seconds, v.numbers, v.figures, v.film);
}

template <typename Value>
concept Resizable = requires(Value value) {
  value.resize(0);
};

// Copies values to the end of a buffer, or from the front of one.
class Archive {
 public:
  Archive(std::string& buffer, bool reading) : buffer_(buffer), reading_(reading) {}

  template <typename... Values>
  void operator()(Values&... values) {
    (transfer(values), ...);
  }

 private:
  void transfer_bytes(void* data, std::size_t size) {
    if (size == 0) return;
    if (reading_) {
      read_ += buffer_.copy(static_cast<char*>(data), size, read_);
    } else {
      buffer_.append(static_cast<const char*>(data), size);
    }
  }

  template <typename Value>
  void transfer(Value& value) {
    if constexpr (std::is_trivially_copyable_v<Value>) {
      transfer_bytes(&value, sizeof value);
    } else if constexpr (Resizable<Value>) {
      transfer_elements(value);
    } else {
      fields(*this, value);
    }
  }

  template <typename Values>
  void transfer_elements(Values& values) {
    std::size_t count = values.size();
    transfer(count);
    if (reading_) values.resize(count);
    if constexpr (std::is_trivially_copyable_v<typename Values::value_type>) {
      transfer_bytes(values.data(), count * sizeof(typename Values::value_type));
    } else {
      for (auto& value : values) transfer(value);
    }
  }

  void transfer(std::optional<Failure>& value) {
    bool present = value.has_value();
    transfer(present);
    if (present) transfer(reading_ ? value.emplace() : *value);
  }

  std::string& buffer_;
  bool reading_;
  std::size_t read_ = 0;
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

template <typename Message>
bool send_message(int channel, const Message& message) {
  std::string frame(sizeof(std::size_t), '\0');
  Archive(frame, false)(const_cast<Message&>(message));  // writing changes nothing
  const std::size_t length = frame.size() - sizeof length;
  std::memcpy(frame.data(), &length, sizeof length);
  return move_all(frame.data(), frame.size(), [channel](char* data, std::size_t size) {
    return ::send(channel, data, size, MSG_NOSIGNAL);
  });
}

template <typename Message>
std::optional<Message> receive_message(int channel) {
  const auto receive = [channel](char* data, std::size_t size) {
    return read(channel, data, size);
  };
  std::size_t length = 0;
  if (!move_all(reinterpret_cast<char*>(&length), sizeof length, receive) || length > 4 * kGiB)
    return std::nullopt;
  std::string frame(length, '\0');
  if (!move_all(frame.data(), length, receive)) return std::nullopt;
  Message message;
  Archive(frame, true)(message);
  return message;
}

}  // namespace

bool send(int channel, const Job& job) { return send_message(channel, job); }
bool send(int channel, const Event& event) { return send_message(channel, event); }
std::optional<Job> receive_job(int channel) { return receive_message<Job>(channel); }
std::optional<Event> receive_event(int channel) { return receive_message<Event>(channel); }

}  // namespace heapwright
