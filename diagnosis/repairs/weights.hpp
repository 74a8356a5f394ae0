// The evidence that a line is at fault, and what each piece adds to the logarithm of its odds.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace heapwright {

enum class Feature : std::uint8_t {
  // Of a line.
  kSuspicion,       // the Ochiai coefficient, from 0 to 1
  kStandsOut,       // no line has a higher one
  kInTellingCalls,  // the share of the calls which first harm the heap that run it
  kWroteDamage,     // it was the last to write a word that is wrong, or wrote beside it
  kNearSymptom,     // it read that word, was stopped, or called one that did
  kFeedsSuspect,    // it sets a variable that a line which stands out depends on
  kFeedsDamage,     // or one that the wrong write or the symptom depends on
  kNamedByFailure,  // the kind of failure points at it
  kMisreads,        // it defines a macro that reads the wrong word
  // Of a change there that mends the sequence: what it looks like...
  kRepair,
  kSwapsOperator,
  kAddsCode,
  kFitsItsPlace,
  kGuardsUnusualCase,
  kIsUnnatural,
  kIsInMacro,
  // ...and what it does to other sequences.
  kLeavesFailures,
  kBreaksTests,
  kFailsElsewhere,
  kMovesBlocks,
  kWastesMemory,
  kIdlesCode,
  kIdlesSuspect,
  kFlattensValues,
  kDecidesNothing,
  kBreaksRules,
};

inline constexpr std::size_t kFeatureCount = static_cast<std::size_t>(Feature::kBreaksRules) + 1;

struct FeatureWeight {
  std::string_view name;
  float value;
};

extern const std::array<FeatureWeight, kFeatureCount> kWeights;

// A repair says more than the other evidence, which beside one counts for this much.
inline constexpr float kBesideARepair = 0.5F;

struct Features {
  std::array<float, kFeatureCount> values{};

  float& operator[](Feature feature) { return values[static_cast<std::size_t>(feature)]; }
  float score() const;
};

}  // namespace heapwright
