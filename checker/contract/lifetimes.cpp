#include "checker/contract/lifetimes.hpp"

#include <algorithm>
#include <span>

#include "traces/sequence.hpp"

namespace heapwright {
namespace {

// Follows a sequence as if every request were granted.
class Player {
 public:
  Player(const Contract& contract, const Sequence& calls)
      : contract_(contract), has_threads_(has_schedule(calls)) {}

  // False if the line has to go.
  bool admit(Call& line) {
    if (role_of(line) == Role::kControls) return admit_control(line);
    has_started_ = true;
    if (line.op == Op::kFreeNull) return true;
    if (role_of(line) == Role::kAllocates) {
      line = contract_.within_reach(line, blocks_.size);
      lifetimes_.begin(line.slot);
      return true;
    }
    if (frees_block(line) && contract_.shape.frees_in_reverse)
      line.slot = static_cast<Slot>(lifetimes_.newest().value_or(line.slot));
    line = contract_.within_reach(line, blocks_.size);
    if (!contract_.ops.has(line.op) || !lifetimes_.may_end(line.slot)) return false;
    lifetimes_.end(line.slot);
    if (requests_memory(line)) lifetimes_.begin(line.slot);
    return true;
  }

 private:
  bool admit_control(Call& line) {
    if (line.op == Op::kBlocks) {
      if (has_started_ || !contract_.ops.has(line.op)) return false;
      blocks_ = contract_.shape.blocks_for(line);
      line = {line.op, 0, blocks_.size, blocks_.count};
    }
    if (is_of_arenas(line.op) && (has_threads_ || !contract_.ops.has(line.op))) return false;
    if (line.op == Op::kMark && !lifetimes_.can_mark()) return false;
    if (line.op == Op::kRewind && lifetimes_.marks() == 0) return false;
    has_started_ = has_started_ || !sets_heap_up(line);
    if (line.op == Op::kMark) lifetimes_.mark();
    if (line.op == Op::kRewind) lifetimes_.rewind();
    if (ends_all_blocks(line)) lifetimes_.clear();
    return true;
  }

  const Contract& contract_;
  const bool has_threads_;
  Lifetimes lifetimes_{contract_};
  Blocks blocks_ = contract_.shape.usual_blocks();
  bool has_started_ = false;
};

}  // namespace

void Lifetimes::begin(Id block) {
  if (has_order()) blocks_.push_back(block);
}

bool Lifetimes::may_end(Id block) const {
  if (!has_order()) return true;
  if (contract_.shape.frees_in_reverse) return newest() == block;
  const std::span open = std::span(blocks_).subspan(shielded());
  return std::find(open.rbegin(), open.rend(), block) != open.rend();
}

void Lifetimes::end(Id block) {
  const auto found = std::find(blocks_.rbegin(), blocks_.rend(), block);
  if (found != blocks_.rend()) blocks_.erase(std::next(found).base());
}

std::optional<Lifetimes::Id> Lifetimes::newest() const {
  return blocks_.size() > shielded() ? std::optional(blocks_.back()) : std::nullopt;
}

std::vector<Lifetimes::Id> Lifetimes::rewind() {
  const std::span ended = std::span(blocks_).subspan(shielded());
  std::vector<Id> result(ended.begin(), ended.end());
  blocks_.resize(shielded());
  marks_.pop_back();
  return result;
}

void Lifetimes::clear() {
  blocks_.clear();
  marks_.clear();
}

Sequence as_played(const Contract& contract, const Sequence& calls) {
  if (!contract.changes_calls()) return calls;
  Player player(contract, calls);
  Sequence kept;
  kept.reserve(calls.size());
  for (Call line : normalised(calls)) {
    if (player.admit(line)) kept.push_back(line);
  }
  return normalised(kept);
}

std::string statement_at(const Contract& contract, const Sequence& calls, std::size_t index) {
  const Call& line = calls[index];
  if (contract.shape.spellings.of(line.op).empty()) return contract.statement_for(line);
  BlockRequest old;
  const bool has_block = info(line.op).has_slot && role_of(line) != Role::kAllocates;
  for (const Call& call : std::span(calls).first(has_block ? index : 0)) {
    if (requests_memory(call) && call.slot == line.slot) old = contract.request_of(call, old);
  }
  return contract.statement_for(line, old);
}

}  // namespace heapwright
