// The Client's calls that end many blocks at once: reset, rewind and the destructor.

#include <fmt/core.h>

#include "runtime/executor/client.hpp"
#include "runtime/executor/unreachable.hpp"
#include "runtime/guard/interruptions.hpp"
#include "support/text.hpp"

namespace heapwright {

void Client::direct_arena(const Call& line) {
  if (guard::past_deadline()) throw GivenUp{};
  if (line.op == Op::kReset) reset();
  if (line.op == Op::kMark && lifetimes_.can_mark()) mark();
  if (line.op == Op::kRewind && lifetimes_.marks() > 0) rewind();
  if (line.op == Op::kDestroy) destroy();
}

void Client::run_arena_call(Op op, const std::function<void()>& call) {
  run_errand(contract().text_of({op}), call);
  ++now_.outcome.calls;
  now_.just_freed = 0;
}

void Client::forget_blocks() {
  model_.clear();
  lifetimes_.clear();
  zeroed_slots_.clear();
}

void Client::reset() {
  check_live_blocks();
  forget_blocks();
  run_arena_call(Op::kReset, target_.entry.reset);
  room_.on_reset();
  end_call();
}

void Client::mark() {
  run_arena_call(Op::kMark, [this] { target_.entry.mark(&marks_[lifetimes_.marks()]); });
  lifetimes_.mark();
  room_.on_mark();
  end_call();
}

void Client::rewind() {
  for (const std::uint64_t address : lifetimes_.rewind()) {
    const LiveBlock& block = model_.blocks().at(address);
    oracle_.check_unchanged(block);
    room_.on_freed(model_.take(block));
  }
  run_arena_call(Op::kRewind, [this] { target_.entry.rewind(&marks_[lifetimes_.marks()]); });
  room_.on_rewind();
  end_call();
}

// A destructor may insist that every block has been freed.
void Client::destroy() {
  free_blocks();
  if (now_.heap != Heap::kReady) return;
  check_live_blocks();
  forget_blocks();
  run_arena_call(Op::kDestroy, target_.entry.destroy);
  if (const std::vector<Range> lost = unreachable_memory(system_); !lost.empty()) {
    std::uint64_t bytes = 0;
    for (const Range& piece : lost) bytes += piece.size();
    throw Failure{Kind::kLeak,
                  contract().text_of({Op::kDestroy}) + " did not give all of its memory back",
                  fmt::format("nothing points to {} in {} any more", bytes_text(bytes),
                              counted(lost.size(), "piece")),
                  lost.front().begin};
  }
  start_allocator();
}

void Client::free_blocks() {
  while (lifetimes_.marks() > 0 && now_.heap == Heap::kReady) rewind();
  while (!model_.blocks().empty() && !contract().shape.never_frees && now_.heap == Heap::kReady) {
    const std::optional<std::uint64_t> newest = lifetimes_.newest();
    release(newest ? model_.blocks().at(*newest) : model_.blocks().begin()->second);
  }
}

// A rewind has to make room by itself, so no reset follows one that has ended all blocks.
void Client::release_all() {
  free_blocks();
  if (now_.heap != Heap::kReady) return forget_blocks();
  const bool is_empty =
      model_.blocks().empty() && (contract().shape.reuses_freed || !room_.has_taken_any());
  if (is_empty) return;
  if (contract().ops.has(Op::kReset)) return reset();
  if (contract().ops.has(Op::kDestroy)) destroy();
}

}  // namespace heapwright
