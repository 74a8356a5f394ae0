#include "diagnosis/structure/inference.hpp"

#include <algorithm>
#include <set>

namespace heapwright {
namespace {

using mm::Rule;

RuleSet rules_that_apply_to(const HeapLayout& layout) {
  RuleSet rules;
  const auto add_if = [&](bool applies, Rule rule) {
    if (applies) rules.add(rule);
  };
  const auto some_list = [&](auto has) { return std::ranges::any_of(layout.lists, has); };
  rules.add(Rule::kTiling);
  rules.add(Rule::kAdjacentFree);
  add_if(layout.ends.has_epilogue, Rule::kEpilogue);
  add_if(layout.footers.distance != 0, Rule::kFooter);
  add_if(bool(layout.previous_used), Rule::kPreviousUsed);
  add_if(bool(layout.used), Rule::kUsedBytes);
  add_if(!layout.lists.empty(), Rule::kListedNotFree);
  add_if(!layout.lists.empty(), Rule::kFreeNotListed);
  add_if(some_list([](const ListLayout& list) { return list.largest != 0; }), Rule::kWrongClass);
  add_if(!layout.lists.empty() || layout.next_block || layout.previous_block, Rule::kLinks);
  add_if(!layout.rovers.empty(), Rule::kRover);
  return rules;
}

// For each rule, the probes that break it.
std::map<Rule, std::set<std::size_t>> breakers_of(RuleSet rules, Probes& probes,
                                                  const HeapLayout& layout) {
  std::map<Rule, std::set<std::size_t>> breakers;
  probes.replay([&](std::size_t probe, const HeapImage& image) {
    const HeapReading reading = read_heap(layout, image, {});
    for (const Breach& breach : find_breaches(layout, image, reading, rules))
      breakers[breach.rule].insert(probe);
  });
  return breakers;
}

// A rule that most probes break, and none the worse for it, is none of this allocator's. A stale
// rover mostly finds its old header, so it can pass them all.
bool settle_rules(Probes& probes, HeapLayout& layout) {
  layout.kept = layout.intended = rules_that_apply_to(layout);
  const auto passed = static_cast<std::size_t>(std::ranges::count(probes.has_passed, true));
  for (const auto& [rule, breakers] : breakers_of(layout.kept, probes, layout)) {
    const auto unharmed = static_cast<std::size_t>(std::ranges::count_if(
        breakers, [&](std::size_t probe) { return probes.has_passed[probe]; }));
    const bool is_habit = rule != Rule::kRover && 2 * breakers.size() > probes.has_passed.size() &&
                          (only_wastes(rule) || passed == probes.has_passed.size());
    if (unharmed > 0 || is_habit) layout.kept.remove(rule);
    if (is_habit) layout.intended.remove(rule);
  }
  // Nothing else can be checked without it.
  if (!layout.kept.has(Rule::kTiling)) layout.kept = {};
  return layout.intended.has(Rule::kTiling);
}

}  // namespace

std::optional<HeapLayout> infer_layout(Probes& probes) {
  HeapLayout layout;
  if (!infer_row(probes, layout)) return std::nullopt;
  infer_flags(probes, layout);
  infer_footers(probes, layout);
  infer_links(probes, layout);
  if (!settle_rules(probes, layout)) return std::nullopt;
  return layout;
}

}  // namespace heapwright
