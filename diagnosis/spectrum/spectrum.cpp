#include "diagnosis/spectrum/spectrum.hpp"

#include <algorithm>
#include <cmath>

namespace heapwright {

float Spectrum::ochiai(const Runs& covering) const {
  if (covering.failing == 0) return 0;
  return covering.failing / std::sqrt(all_.failing * (covering.failing + covering.passing));
}

std::vector<std::size_t> Spectrum::outstanding(const std::vector<float>& suspicions) const {
  constexpr float kTie = 0.995F;
  constexpr float kBetterThanChance = 1.08F;
  float best = 0;
  for (const float suspicion : suspicions) best = std::max(best, suspicion);
  std::vector<std::size_t> indices;
  if (best <= kBetterThanChance * ochiai(all_)) return indices;
  for (std::size_t index = 0; index < suspicions.size(); ++index) {
    if (suspicions[index] >= kTie * best) indices.push_back(index);
  }
  return indices;
}

}  // namespace heapwright
