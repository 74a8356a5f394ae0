// The workload behind the costs in docs/debugging.md: a std::map whose keys come and go.
// Usage: map_workload KEYS STEPS [strings]
#include <cstdio>
#include <cstdlib>
#include <map>
#include <random>
#include <string>

template <typename MakeValue>
static std::size_t churn(unsigned long keys, unsigned long steps, MakeValue make_value) {
  std::map<unsigned long, decltype(make_value(0))> map;
  std::mt19937_64 random(1);
  for (unsigned long step = 0; step < steps; ++step) {
    const unsigned long key = random() % keys;
    if (map.erase(key) == 0) map.emplace(key, make_value(key));
  }
  return map.size();
}

int main(int count, char** words) {
  const unsigned long keys = count > 2 ? std::strtoul(words[1], nullptr, 10) : 0;
  if (keys == 0) return std::fputs("usage: map_workload KEYS STEPS [strings]\n", stderr), 2;
  const unsigned long steps = std::strtoul(words[2], nullptr, 10);
  const auto number = [](unsigned long key) { return key; };
  const auto text = [](unsigned long key) { return std::string(20 + key % 60, 'x'); };
  std::printf("%zu keys\n", count > 3 ? churn(keys, steps, text) : churn(keys, steps, number));
}
