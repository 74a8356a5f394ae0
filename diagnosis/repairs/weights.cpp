#include "diagnosis/repairs/weights.hpp"

namespace heapwright {

// In the order of Feature. ci/fit-ranking works the numbers out from mutants, and writes them here.
// clang-format off
const std::array<FeatureWeight, kFeatureCount> kWeights{{
    {"suspicion", 4.6F},
    {"stands_out", 4.2F},
    {"in_telling_calls", 4.0F},
    {"wrote_damage", 1.9F},
    {"near_symptom", 1.9F},
    {"feeds_suspect", 2.0F},
    {"feeds_damage", 1.0F},
    {"named_by_failure", 5.8F},
    {"misreads", 7.0F},
    {"repair", 13.2F},
    {"swaps_operator", 1.5F},
    {"adds_code", -1.3F},
    {"fits_its_place", 0.9F},
    {"guards_unusual_case", 4.0F},
    {"is_unnatural", -2.2F},
    {"is_in_macro", -0.1F},
    {"leaves_failures", -8.6F},
    {"breaks_tests", -10.0F},
    {"fails_elsewhere", -3.0F},
    {"moves_blocks", -3.2F},
    {"wastes_memory", -4.2F},
    {"idles_code", -1.0F},
    {"idles_suspect", -3.0F},
    {"flattens_values", -0.7F},
    {"decides_nothing", -1.0F},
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
