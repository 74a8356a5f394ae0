#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

namespace heapwright {

// The upper middle value, or NaN if there is none.
inline double median_of(std::vector<double> values) {
  std::sort(values.begin(), values.end());
  return values.empty() ? NAN : values[values.size() / 2];
}

}  // namespace heapwright
