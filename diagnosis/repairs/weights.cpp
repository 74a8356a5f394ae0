#include "diagnosis/repairs/weights.hpp"

namespace heapwright {

// In the order of Feature. ci/fit-ranking works the numbers out from mutants, and writes them here.
// clang-format off
const std::array<FeatureWeight, kFeatureCount> kWeights{{
    {"suspicion", 4.0F},
    {"stands_out", 4.0F},
    {"in_telling_calls", 4.0F},
    {"wrote_damage", 2.0F},
    {"near_symptom", 1.0F},
    {"named_by_failure", 5.0F},
    {"misreads", 10.0F},
    {"repair", 14.0F},
    {"swaps_operator", 1.5F},
    {"adds_code", -1.5F},
    {"fits_its_place", 1.0F},
    {"guards_unusual_case", 4.0F},
    {"is_unnatural", -2.5F},
    {"is_in_macro", 0.0F},
    {"leaves_failures", -8.0F},
    {"breaks_tests", -10.0F},
    {"fails_elsewhere", -2.5F},
    {"moves_blocks", -4.0F},
    {"wastes_memory", -5.0F},
    {"idles_code", -1.0F},
    {"breaks_rules", -5.0F},
}};
// clang-format on

float Features::score() const {
  float sum = 0;
  for (std::size_t index = 0; index < values.size(); ++index)
    sum += values[index] * kWeights[index].value;
  return sum;
}

}  // namespace heapwright
