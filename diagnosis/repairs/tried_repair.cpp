#include "diagnosis/repairs/tried_repair.hpp"

#include <cmath>

namespace heapwright {

// One test that goes wrong says nearly as much as many, so shares count by their roots.
Features TriedRepair::features() const {
  using enum Feature;
  const auto one_if = [](bool holds) { return holds ? 1.0F : 0.0F; };
  Features all;
  all[kRepair] = 1;
  all[kSwapsOperator] = one_if(shape.undoes_a_slip);
  all[kAddsCode] =
      one_if(repair.inserts() || repair.edit == Edit::kAdjust || repair.edit == Edit::kClamp);
  all[kFitsItsPlace] = shape.likeness;
  all[kGuardsUnusualCase] = one_if(shape.guards_an_unusual_case);
  all[kIsUnnatural] = one_if(shape.is_unnatural);
  all[kIsInMacro] = one_if(repair.is_in_macro);
  // The more the best repair mends, the likelier it is that a second fault is behind the rest.
  all[kLeavesFailures] =
      std::lerp(std::sqrt(1 - mended), std::sqrt(most_mended - mended), most_mended / 2);
  // To break what worked is the plainest sign of a wrong repair, however seldom it happens.
  all[kBreaksTests] = std::sqrt(std::sqrt(broken));
  all[kFailsElsewhere] = left + fails_later;
  all[kMovesBlocks] = std::sqrt(changed);
  all[kWastesMemory] = std::sqrt(wasted) + std::sqrt(refusing) + leaks;
  all[kIdlesCode] = std::log1p(unused);
  all[kIdlesSuspect] = one_if(idles_suspect);
  all[kFlattensValues] = std::log1p(flattened);
  all[kDecidesNothing] = one_if(decides_nothing);
  all[kBreaksRules] = std::sqrt(disordered);
  return all;
}

}  // namespace heapwright
