#include "findings/finding/finding.hpp"

#include <algorithm>
#include <set>

#include "fuzz/shrinking/blockers.hpp"
#include "fuzz/shrinking/steering.hpp"
#include "traces/sequence.hpp"

namespace heapwright {
namespace {

std::set<std::pair<Op, Edge>> edge_cases_in(const Finding& finding, std::uint64_t size_max) {
  std::set<std::pair<Op, Edge>> cases;
  for (const Call& call : finding.calls) {
    const Edge edge = edge_of(call, size_max);
    // realloc(NULL, n) with an unusual n is a malloc with that n.
    if (edge != Edge::kNone)
      cases.emplace(call.op == Op::kReallocNull && edge != Edge::kNull ? Op::kMalloc : call.op,
                    edge);
  }
  return cases;
}

bool runs_suspects_of(const Finding& finding, const Finding& other) {
  const auto is_reached = [&](std::uint64_t block) {
    return std::ranges::count(finding.reached, block) != 0;
  };
  const auto shared = std::ranges::count_if(other.suspects, is_reached);
  return !other.suspects.empty() && 2 * shared >= std::ssize(other.suspects);
}

// The line that a crash happens on says less about the cause than the one that did the damage.
bool blames_same_write(const Finding& one, const Finding& other) {
  return !one.source.empty() && one.source == other.source && !one.evidence.empty() &&
         !other.evidence.empty();
}

bool is_same_edge_case(const Finding& known, const Finding& candidate, std::uint64_t size_max) {
  const auto known_cases = edge_cases_in(known, size_max);
  const auto cases = edge_cases_in(candidate, size_max);
  if (std::ranges::includes(cases, known_cases)) return true;
  // The other calls mostly hand their size on to malloc.
  return std::ranges::any_of(cases, [&](const auto& edge_case) {
    return edge_case.second != Edge::kNull &&
           known_cases.contains({Op::kMalloc, edge_case.second}) &&
           (blames_same_write(known, candidate) || runs_suspects_of(candidate, known) ||
            known.suspects.empty());
  });
}

// Damaged tags can also lead to lost or spoiled bytes.
bool can_share_a_cause(const Failure& one, const Failure& other) {
  const auto may_follow_damage = [](Kind kind) {
    return is_symptom_of_damage(kind) || kind == Kind::kReallocData ||
           kind == Kind::kNeedlessNull || kind == Kind::kMisaligned ||
           kind == Kind::kUnboundedGrowth || kind == Kind::kFailedRealloc;
  };
  return one.kind == other.kind ||
         (may_follow_damage(one.kind) && may_follow_damage(other.kind) &&
          (is_symptom_of_damage(one.kind) || is_symptom_of_damage(other.kind)));
}

// An allocator cannot tell a heap at its limit from a request that was refused.
OpSet needs_of(const Finding& finding) {
  OpSet ops = special_ops_in(finding.calls);
  if (ops.has(Op::kLimit)) ops.add(Op::kRefuse);
  ops.remove(Op::kLimit);
  return ops;
}

// Whether it is a deadlock, and whether that is one in the child of a fork.
std::pair<bool, bool> way_of_racing(const Finding& finding) {
  const bool is_deadlock = finding.failure.kind == Kind::kDeadlock;
  return {is_deadlock, is_deadlock && contains(finding.calls, Op::kFork)};
}

// The functions in which its threads meet, the one to blame first.
std::vector<std::string> functions_of_sides(const Finding& finding) {
  std::vector<std::string> functions;
  for (const Evidence& side : finding.evidence) {
    if (side.kind == ClueKind::kCause || side.kind == ClueKind::kOtherSide)
      functions.push_back(side.frames[side.blamed].function);
  }
  return functions;
}

// Where its threads meet, in no order.
std::multiset<std::string> places_of_sides(const Finding& finding) {
  std::multiset<std::string> places;
  for (const Evidence& side : finding.evidence) {
    if (side.kind == ClueKind::kCause || side.kind == ClueKind::kOtherSide)
      places.insert(side.frames[side.blamed].place());
  }
  return places;
}

// Each pair of places is a race of its own, unless a lock that a function leaves out exposes both.
bool are_one_race(const Finding& one, const Finding& other) {
  if (one.failure.sign == Sign::kWeakOrder || other.failure.sign == Sign::kWeakOrder) return false;
  const std::vector<std::string> mine = functions_of_sides(one);
  const std::vector<std::string> yours = functions_of_sides(other);
  if (mine.empty() || yours.empty()) return false;
  const bool lacks_lock = one.failure.sign == Sign::kNoLock || other.failure.sign == Sign::kNoLock;
  return places_of_sides(one) == places_of_sides(other) ||
         (lacks_lock && mine.front() == yours.front());
}

// Whether `harm` is what the latent fault comes to under a worse schedule, or after more calls.
bool is_harm_of(const Finding& latent, const Finding& harm) {
  const Kind kind = harm.failure.kind;
  const bool fits =
      latent.failure.kind == Kind::kDataRace || latent.failure.kind == Kind::kBadUnlock
          ? contains(harm.calls, Op::kPause) && kind != Kind::kDeadlock
          : kind == Kind::kDeadlock || kind == Kind::kHang;
  const std::vector<std::string> mine = functions_of_sides(latent);
  const std::vector<std::string> yours = functions_of_sides(harm);
  return fits && !contains(harm.calls, Op::kFork) &&
         std::ranges::find_first_of(mine, yours) != mine.end();
}

bool has_same_latent_cause(const Finding& known, const Finding& candidate) {
  if (!is_latent(known.failure.kind)) return is_harm_of(candidate, known);
  if (!is_latent(candidate.failure.kind)) return is_harm_of(known, candidate);
  return known.failure.kind == candidate.failure.kind &&
         (known.failure.site == candidate.failure.site || has_same_line(known, candidate) ||
          (known.failure.kind == Kind::kDataRace && are_one_race(known, candidate)));
}

}  // namespace

bool lies_behind(const Finding& known, const Finding& candidate) {
  return known.is_blocker && overlooks(candidate.options, known.failure);
}

std::vector<std::string> functions_of(const Finding& finding) {
  std::vector<std::string> names;
  const auto add = [&](std::string_view name) {
    if (!name.empty() && std::ranges::count(names, name) == 0) names.emplace_back(name);
  };
  // Without source lines, a frame has no name or that of some exported function nearby.
  for (const Frame& line : finding.lines) {
    if (!line.file.empty()) add(line.function);
  }
  for (const Evidence& clue : finding.evidence) {
    if (clue.kind == ClueKind::kStopped && !clue.frames.empty() &&
        !clue.frames[clue.blamed].file.empty())
      add(clue.frames[clue.blamed].function);
  }
  if (contains(finding.calls, Op::kFork)) add("fork");
  const std::size_t call = finding.failure.call;
  add(info(call < finding.calls.size() ? finding.calls[call].op : Op::kInit).function);
  return names;
}

bool has_same_line(const Finding& one, const Finding& other) {
  constexpr unsigned kNearLines = 4;  // each may be off by two
  const auto is_firm = [](const Finding& finding) {
    return finding.is_sure ||
           std::ranges::count(finding.evidence, ClueKind::kWrap, &Evidence::kind) != 0;
  };
  if (one.lines.empty() || other.lines.empty() ||
      (one.failure.level != other.failure.level && !(is_firm(one) && is_firm(other))))
    return false;
  const Frame& mine = one.lines.front();
  const Frame& yours = other.lines.front();
  return mine.file == yours.file && mine.function == yours.function &&
         mine.line <= yours.line + kNearLines && yours.line <= mine.line + kNearLines;
}

bool has_same_cause(const Finding& known, const Finding& candidate, std::uint64_t size_max) {
  if (candidate.failure.level < known.failure.level) return false;
  // Every sequence runs a blocker's code, so that says nothing of a failure behind it.
  if (lies_behind(known, candidate)) return false;
  if (is_latent(known.failure.kind) || is_latent(candidate.failure.kind))
    return has_same_latent_cause(known, candidate);
  // One race has many windows, and its damage can show as any kind of failure.
  if (contains(known.calls, Op::kPause) && contains(candidate.calls, Op::kPause))
    return way_of_racing(known) == way_of_racing(candidate);
  // The shrinker has seen the candidate pass without its pause, so it has a cause of its own.
  if (contains(candidate.calls, Op::kPause)) return blames_same_write(known, candidate);
  if (known.failure.level == Level::kEdge) {
    return blames_same_write(known, candidate) || is_same_edge_case(known, candidate, size_max);
  }
  const bool same_level = candidate.failure.level == known.failure.level;
  if (same_level && blames_same_write(known, candidate)) return true;
  if (!can_share_a_cause(known.failure, candidate.failure)) return false;
  if (runs_suspects_of(candidate, known))
    return same_level || is_same_fault(known.failure, candidate.failure);
  if (!same_level) return false;
  // With no suspects, all that is known of a cause is which calls it takes.
  const bool takes_same_calls = needs_of(candidate).includes(needs_of(known));
  if (known.suspects.empty())
    return takes_same_calls &&
           (is_same_fault(known.failure, candidate.failure) || candidate.suspects.empty());
  return runs_suspects_of(known, candidate) && is_same_fault(known.failure, candidate.failure);
}

}  // namespace heapwright
