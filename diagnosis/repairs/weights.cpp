#include "diagnosis/repairs/weights.hpp"

namespace heapwright {

// In the order of Feature. ci/fit-ranking works the numbers out from mutants, and writes them here.
// clang-format off
const std::array<FeatureWeight, kFeatureCount> kWeights{{
    {"suspicion", 4.2F},
    {"stands_out", 3.3F},
    {"in_telling_calls", 4.4F},
    {"wrote_damage", 3.1F},
    {"near_symptom", 1.5F},
    {"named_by_failure", 5.0F},
    {"misreads", 7.0F},
    {"repair", 13.0F},
    {"swaps_operator", 1.5F},
    {"adds_code", -2.0F},
    {"fits_its_place", 1.1F},
    {"guards_unusual_case", 4.0F},
    {"is_unnatural", -2.5F},
    {"is_in_macro", -0.3F},
    {"leaves_failures", -7.9F},
    {"breaks_tests", -10.1F},
    {"fails_elsewhere", -3.2F},
    {"moves_blocks", -3.8F},
    {"wastes_memory", -4.6F},
    {"idles_code", -1.0F},
    {"breaks_rules", -4.9F},
}};
// clang-format on

float Features::score() const {
  float sum = 0;
  for (std::size_t index = 0; index < values.size(); ++index)
    sum += values[index] * kWeights[index].value;
  return sum;
}

}  // namespace heapwright
