#include "diagnosis/repairs/weights.hpp"

#include <cmath>

#include "diagnosis/experiments/trials.hpp"

namespace heapwright {

float TriedRepair::merit() const {
  return weights::of(repair.edit) + weights::of(shape) - weights::kLeft * left -
         (decides_nothing ? weights::kDecidesNothing : 0) -
         weights::kUnmended * std::sqrt(1 - mended) - weights::kBroken * std::sqrt(broken) -
         weights::kChanged * std::sqrt(changed) - weights::kRefusing * std::sqrt(refusing) -
         weights::kUnused * std::log1p(unused) - weights::kWasted * std::sqrt(wasted) -
         weights::kLeaks * leaks - weights::kFailsLater * fails_later -
         weights::kFlattened * std::log1p(flattened);
}

}  // namespace heapwright
