#include "support/channel.hpp"

#include <gtest/gtest.h>
#include <rapidcheck.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <thread>
#include <vector>

namespace heapwright {
namespace {

struct Sample {
  std::uint32_t number = 0;
  std::vector<std::uint64_t> words;
  std::vector<std::string> names;
  std::optional<std::string> note;

  bool operator==(const Sample&) const = default;
};

Sample any_sample() {
  const auto text = rc::gen::resize(12, rc::gen::arbitrary<std::string>());
  Sample sample{*rc::gen::arbitrary<std::uint32_t>(),
                *rc::gen::resize(12, rc::gen::arbitrary<std::vector<std::uint64_t>>()),
                *rc::gen::resize(6, rc::gen::container<std::vector<std::string>>(text)),
                std::nullopt};
  if (*rc::gen::arbitrary<bool>()) sample.note = *text;
  return sample;
}

class Sockets {
 public:
  Sockets() { socketpair(AF_UNIX, SOCK_STREAM, 0, ends_.data()); }
  ~Sockets() {
    for (const int end : ends_) close(end);
  }
  Sockets(const Sockets&) = delete;
  Sockets& operator=(const Sockets&) = delete;

  int sender() const { return ends_[0]; }
  int receiver() const { return ends_[1]; }
  void put(std::string_view bytes) const { ::send(sender(), bytes.data(), bytes.size(), 0); }
  void hang_up() const { shutdown(sender(), SHUT_WR); }

 private:
  std::array<int, 2> ends_{};
};

std::string header_of(std::size_t length, std::size_t complement) {
  return seal(std::array{length, complement}).bytes;
}

TEST(Archive, AMessageComesBackAsItWas) {
  EXPECT_TRUE(rc::check([] {
    const Sample sample = any_sample();
    RC_ASSERT(unseal<Sample>(seal(sample)) == sample);
  }));
}

TEST(Archive, AMessageThatIsTooShortOrTooLongIsRefused) {
  EXPECT_TRUE(rc::check([] {
    const std::string bytes = seal(any_sample()).bytes;
    const std::size_t kept = *rc::gen::resize(100, rc::gen::inRange<std::size_t>(0, bytes.size()));
    RC_ASSERT_THROWS_AS(unseal<Sample>({"", bytes.substr(0, kept)}), DamagedMessage);
    RC_ASSERT_THROWS_AS(unseal<Sample>({"", bytes + '\0'}), DamagedMessage);
  }));
}

TEST(Archive, ACountIsCheckedBeforeAnythingIsAllocated) {
  // The second one is 0 once it is multiplied by the size of a word.
  for (const std::size_t count : {std::size_t{1} << 40, std::size_t{1} << 61, SIZE_MAX}) {
    const Envelope envelope = seal(count);
    EXPECT_THROW(unseal<std::vector<std::uint64_t>>(envelope), DamagedMessage);
    EXPECT_THROW(unseal<std::vector<std::string>>(envelope), DamagedMessage);
  }
}

TEST(Channel, ALongEnvelopeArrivesWhole) {
  const Sockets sockets;
  Envelope sent{"long", std::string(5'000'000, '\0')};
  sent.bytes.back() = 'z';
  std::thread sender([&] { send_envelope(sockets.sender(), sent); });
  const Envelope received = receive_envelope(sockets.receiver()).value_or(Envelope{});
  sender.join();
  EXPECT_EQ(received.name, sent.name);
  EXPECT_TRUE(received.bytes == sent.bytes);
}

TEST(Channel, ASenderThatEndsInTheMiddleOfAFrameIsGone) {
  const std::string frame = header_of(5, ~std::size_t{5}) + std::string("a\0bcd", 5);
  for (std::size_t kept = 0; kept <= frame.size(); ++kept) {
    const Sockets sockets;
    sockets.put(frame.substr(0, kept));
    sockets.hang_up();
    EXPECT_EQ(receive_envelope(sockets.receiver()).has_value(), kept == frame.size()) << kept;
  }
}

TEST(Channel, WhatIsNotAFrameIsRefusedWithoutWaitingForMore) {
  constexpr std::size_t kAbsurd = std::size_t{1} << 50;
  for (const std::string& bytes :
       {std::string("a line that a target has printed"), header_of(1000, 1000),
        header_of(kAbsurd, ~kAbsurd), header_of(4, ~std::size_t{4}) + "name"}) {
    const Sockets sockets;
    sockets.put(bytes);
    EXPECT_THROW(receive_envelope(sockets.receiver()), DamagedMessage);
  }
}

}  // namespace
}  // namespace heapwright
