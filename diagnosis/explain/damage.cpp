#include "diagnosis/explain/damage.hpp"

#include <algorithm>

#include "diagnosis/explain/probes.hpp"

namespace heapwright {
namespace {

constexpr std::size_t kMostBlocksRead = 200'000;
constexpr std::size_t kMostSuspects = 16;
constexpr std::size_t kMostLoads = 4096;

}  // namespace

void DamageWatch::on_access(AccessKind kind, std::uint64_t address, std::uint64_t size) {
  if (kind == AccessKind::kLoad && loaded_.size() < kMostLoads) loaded_.insert(address);
  if (kind == AccessKind::kStore) loaded_.erase(address);
  for (Suspect& suspect : suspects_) {
    if (suspect.damage.after.breach->word - address >= size || !suspect.is_intact) continue;
    suspect.was_read = suspect.was_read || kind == AccessKind::kLoad;
    suspect.is_intact = kind < AccessKind::kStore;
  }
}

void DamageWatch::after_failed_call(std::size_t call) {
  RuleSet rules = layout_.intended;
  rules.remove(mm::Rule::kUsedBytes);
  if (layout_.used && suspects_.empty()) look(call, rules);
}

void DamageWatch::after_stopped_call(std::size_t call) {
  if (!suspects_.empty() || inits_ != executor_.inits() ||
      !layout_.intended.has(mm::Rule::kFreeNotListed))
    return;
  RuleSet rules;
  rules.add(mm::Rule::kTiling);
  rules.add(mm::Rule::kFreeNotListed);
  const HeapReading reading = read_heap(layout_, image_of(executor_), rules);
  if (!reading.breach || reading.breach->rule != mm::Rule::kFreeNotListed) return;
  const std::uint64_t block = reading.breach->block;
  const auto was_listed = [&](const ListReading& list) {
    return std::ranges::count(list.nodes, block, &ListNode::header) != 0;
  };
  const auto was_followed = [&](const Link& link) {
    return link && loaded_.contains(link.word_in(block));
  };
  const ListLayout& list = layout_.lists.back();
  if (std::ranges::none_of(last_.lists, was_listed) &&
      (was_followed(list.next) || was_followed(list.back)))
    suspects_.push_back(
        {{call, false, layout_, last_, reading}, executor_.level(), true, true, true});
}

void DamageWatch::look(std::size_t call, RuleSet rules) {
  loaded_.clear();
  if (blocks_read_ > kMostBlocksRead) return;
  const bool is_init = std::exchange(inits_, executor_.inits()) != executor_.inits();
  const HeapImage image = image_of(executor_);
  HeapReading reading = read_heap(layout_, image, {});
  blocks_read_ += reading.blocks.size() + 1;
  const std::vector<Breach> breaches = find_breaches(layout_, image, reading, rules);
  // A rule that stays broken may show at another word from call to call.
  for (Suspect& suspect : suspects_) {
    suspect.is_open =
        suspect.is_open && (suspect.was_read || !is_init) &&
        std::ranges::count(breaches, suspect.damage.after.breach->rule, &Breach::rule) != 0;
  }
  std::erase_if(suspects_, [](const Suspect& each) { return !each.is_open && !each.was_read; });
  for (const Breach& breach : breaches) {
    const auto is_known = [&](const Suspect& suspect) {
      const Breach& known = *suspect.damage.after.breach;
      return suspect.is_open && known.rule == breach.rule && known.word == breach.word;
    };
    if (suspects_.size() == kMostSuspects || std::ranges::any_of(suspects_, is_known)) continue;
    // A malloc with no init starts its heap in its first call.
    suspects_.push_back({{call, is_init && executor_.is_unused(), layout_,
                          is_init ? HeapReading{} : last_, reading},
                         executor_.level()});
    suspects_.back().damage.after.breach = breach;
  }
  last_ = std::move(reading);
}

std::optional<Damage> DamageWatch::damage_behind(const Failure& failure) const {
  const bool lacks_room =
      failure.kind == Kind::kUnboundedGrowth || failure.kind == Kind::kNeedlessNull;
  const auto bears_on_it = [&](const Suspect& suspect) {
    const mm::Rule rule = suspect.damage.after.breach->rule;
    // With ordinary calls alone, a failure of a higher level would have been found at theirs.
    if (suspect.level != failure.level) return false;
    if (lacks_room && suspect.is_open && (only_wastes(rule) || rule == mm::Rule::kFreeNotListed))
      return true;
    if (only_wastes(rule)) return failure.in_checker && layout_.kept.has(rule) && suspect.is_open;
    return suspect.was_read || (suspect.is_open && layout_.kept.has(rule));
  };
  const auto first = std::ranges::find_if(suspects_, bears_on_it);
  return first != suspects_.end() ? std::optional(first->damage) : std::nullopt;
}

}  // namespace heapwright
