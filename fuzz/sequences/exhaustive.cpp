#include "fuzz/sequences/exhaustive.hpp"

#include <unordered_map>
#include <utility>

#include "fuzz/sequences/mutator.hpp"
#include "traces/sequence.hpp"

namespace heapwright {
namespace {

constexpr std::size_t kMaxStates = 1'500'000;
constexpr std::uint32_t kDeadEnd = UINT32_MAX;

struct Node {
  std::uint32_t parent = 0;
  bool refused = false;  // the step that leads here
  Call call{};
  std::vector<Slot> live{};
  std::vector<std::uint32_t> successors{};
};

class StateGraph {
 public:
  StateGraph(const Alphabet& alphabet, const StateProbe& probe, const HeapState& start)
      : alphabet_(alphabet),
        probe_(probe),
        nodes_{{.live = start.live}},
        known_{{start.fingerprint, 0}} {}

  std::size_t size() const { return nodes_.size(); }

  void expand(std::uint32_t index) {
    const Sequence prefix = path_to(index);
    for (const Sequence& step :
         alphabet_.steps_from(prefix, {0, std::exchange(nodes_[index].live, {})})) {
      const Sequence calls = joined(prefix, step);
      std::uint32_t successor = kDeadEnd;
      if (std::optional<HeapState> state = probe_(calls)) {
        // What may follow also depends on whether the one refusal has been used.
        const std::uint64_t key = state->fingerprint + (contains(calls, Op::kRefuse) ? 1 : 0);
        const auto [entry, is_new] =
            known_.try_emplace(key, static_cast<std::uint32_t>(nodes_.size()));
        if (is_new) nodes_.push_back({index, step.size() > 1, step.back(), std::move(state->live)});
        successor = entry->second;
      }
      nodes_[index].successors.push_back(successor);
    }
  }

  // Every state within `depth - 1` steps of the start has been expanded.
  std::uint64_t count_paths(std::size_t depth) const {
    std::vector<std::uint64_t> ways(nodes_.size());
    ways.front() = 1;
    std::uint64_t paths = 0;
    for (; depth > 0; --depth) {
      std::vector<std::uint64_t> next(nodes_.size());
      for (std::size_t index = 0; index < nodes_.size(); ++index) {
        paths += ways[index] * nodes_[index].successors.size();
        for (const std::uint32_t successor : nodes_[index].successors) {
          if (successor != kDeadEnd) next[successor] += ways[index];
        }
      }
      ways = std::move(next);
    }
    return paths;
  }

 private:
  Sequence path_to(std::uint32_t index) const {
    Sequence reversed;
    for (; index != 0; index = nodes_[index].parent) {
      reversed.push_back(nodes_[index].call);
      if (nodes_[index].refused) reversed.push_back({Op::kRefuse, 0, 1});
    }
    return {reversed.rbegin(), reversed.rend()};
  }

  const Alphabet& alphabet_;
  const StateProbe& probe_;
  std::vector<Node> nodes_;
  std::unordered_map<std::uint64_t, std::uint32_t> known_;
};

}  // namespace

std::vector<Sequence> Alphabet::steps_from(const Sequence& so_far, const HeapState& state) const {
  std::vector<Sequence> steps;
  const bool may_refuse = refuses && !contains(so_far, Op::kRefuse);
  const auto add_request = [&](const Call& call) {
    steps.push_back({call});
    if (may_refuse) steps.push_back({{Op::kRefuse, 0, 1}, call});
  };
  for (const std::uint64_t size : sizes)
    add_request({Op::kMalloc, static_cast<Slot>(slot_count(so_far)), size});
  for (const Slot slot : state.live) {
    if (frees) steps.push_back({{Op::kFree, slot}});
    for (const std::uint64_t size : resizes ? sizes : std::vector<std::uint64_t>{})
      add_request({Op::kRealloc, slot, size});
  }
  for (const Call& line : other_lines) steps.push_back({line});
  return steps;
}

Exhausted search_exhaustively(const Alphabet& alphabet, std::size_t max_depth,
                              const StateProbe& probe, const std::function<bool()>& may_go_on) {
  const std::optional<HeapState> start = probe({});
  if (!start) return {};
  StateGraph graph(alphabet, probe, *start);
  Exhausted covered;
  for (std::uint32_t next = 0; covered.depth < max_depth; ++covered.depth) {
    const std::size_t level_end = graph.size();
    for (; next < level_end && graph.size() < kMaxStates && may_go_on(); ++next) graph.expand(next);
    if (next < level_end || !may_go_on()) break;
    covered.states = graph.size();
  }
  covered.sequences = graph.count_paths(covered.depth);
  return covered;
}

}  // namespace heapwright
