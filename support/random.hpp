#pragma once

#include <cstdint>
#include <initializer_list>
#include <random>

namespace heapwright {

// Adds a value to a running hash.
constexpr std::uint64_t mixed(std::uint64_t hash, std::uint64_t value) {
  return (hash + value) * 0x9e3779b97f4a7c15 + (hash >> 32);
}

// Cheap to seed, since every mutation seeds one, and the same on every standard library.
class Random {
 public:
  explicit Random(std::uint64_t seed) : engine_(seed * 0x9e3779b97f4a7c15 + 1) {}

  std::uint64_t bits() {
    const std::uint64_t state = engine_();
    const std::uint64_t spread = (state ^ (state >> 32)) * 0xd6e8feb86659fd93;
    return spread ^ (spread >> 32);
  }
  std::uint64_t below(std::uint64_t bound) { return bits() % bound; }
  std::uint64_t between(std::uint64_t low, std::uint64_t high) {
    return low + below(high - low + 1);
  }
  bool percent(std::uint64_t chance) { return below(100) < chance; }

  // Small values are as likely as large ones are, by order of magnitude.
  std::uint64_t up_to_bits(std::uint64_t most_bits) {
    return 1 + below(std::uint64_t{1} << between(0, most_bits));
  }

  template <typename Values>
  const typename Values::value_type& among(const Values& values) {
    return values[below(values.size())];
  }
  template <typename Value>
  Value among(std::initializer_list<Value> values) {
    return *(values.begin() + below(values.size()));
  }

 private:
  std::linear_congruential_engine<std::uint64_t, 6364136223846793005, 1442695040888963407, 0>
      engine_;
};

}  // namespace heapwright
