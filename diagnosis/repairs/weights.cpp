#include "diagnosis/repairs/weights.hpp"

namespace heapwright {

// In the order of Feature. ci/fit-ranking works the numbers out from mutants, and writes them here.
// clang-format off
const std::array<FeatureWeight, kFeatureCount> kWeights{{
    {"suspicion", 4.3F},
    {"stands_out", 4.1F},
    {"in_telling_calls", 4.2F},
    {"wrote_damage", 2.0F},
    {"near_symptom", 1.9F},
    {"feeds_suspect", 2.0F},
    {"feeds_damage", 1.0F},
    {"named_by_failure", 5.1F},
    {"misreads", 7.0F},
    {"repair", 13.3F},
    {"swaps_operator", 1.4F},
    {"adds_code", -1.8F},
    {"fits_its_place", 0.7F},
    {"guards_unusual_case", 4.0F},
    {"is_unnatural", -2.5F},
    {"is_in_macro", -0.0F},
    {"leaves_failures", -8.2F},
    {"breaks_tests", -10.0F},
    {"fails_elsewhere", -2.6F},
    {"moves_blocks", -3.9F},
    {"wastes_memory", -5.0F},
    {"idles_code", -1.0F},
    {"idles_suspect", -3.0F},
    {"flattens_values", -0.7F},
    {"decides_nothing", -0.9F},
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
