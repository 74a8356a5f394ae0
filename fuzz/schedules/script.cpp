#include "fuzz/schedules/script.hpp"

#include <algorithm>
#include <utility>

#include "traces/sequence.hpp"

namespace heapwright {
namespace {

constexpr std::size_t kMostMoves = 200;
constexpr std::size_t kMostPauses = 3;
// Many allocators make four arenas for a processor, and threads only conflict in one they share.
constexpr std::uint64_t kThreadsToShareArenas = 5;

// Windows that reach the move get shorter, so that they still end where they did.
void erase_move(Script& script, std::size_t index) {
  for (std::size_t earlier = 0; earlier < index; ++earlier) {
    if (earlier + script[earlier].window >= index) --script[earlier].window;
  }
  script.erase(script.begin() + static_cast<std::ptrdiff_t>(index));
}

// Drops the calls on blocks that are not live, and numbers the others as they come.
Script tidied(Script script) {
  constexpr Slot kDead = UINT32_MAX;
  std::vector<Slot> names;
  Slot next = 0;
  script.resize(std::min(script.size(), kMostMoves));
  for (std::size_t index = 0; index < script.size();) {
    Call& call = script[index].call;
    if (info(call.op).has_slot) {
      names.resize(std::max<std::size_t>(names.size(), call.slot + 1), kDead);
      Slot& name = names[call.slot];
      if (role_of(call) == Role::kAllocates) name = next++;
      if (name == kDead) {
        erase_move(script, index);
        continue;
      }
      call.slot = frees_block(call) ? std::exchange(name, kDead) : name;
    }
    ++index;
  }
  return script;
}

class Editor {
 public:
  Editor(Script script, const SearchSpace& space, Random& random)
      : script_(std::move(script)), space_(space), random_(random) {
    for (const Move& move : script_) {
      threads_ = std::max(threads_, move.thread);
      next_slot_ = std::max<Slot>(next_slot_, move.call.slot + 1);
      if (role_of(move.call) == Role::kAllocates) sizes_.push_back(move.call.size);
    }
    if (sizes_.empty()) sizes_.push_back(slab_filling_size(space, random));
  }

  Script mutate() {
    for (auto edits = random_.among<unsigned>({1, 1, 2, 3}); edits > 0; --edits) edit();
    return tidied(std::move(script_));
  }

  Script mutate_in_pause() {
    const std::size_t paused = random_.among(pauses_in(script_));
    const std::size_t end = std::min(paused + 1 + script_[paused].window, script_.size());
    place_ = random_.percent(60) ? end : random_.between(paused + 1, end);
    std::uint64_t thread = any_thread();
    if (place_ > paused + 1 && random_.percent(50))
      thread = script_[random_.between(paused + 1, place_ - 1)].thread;
    while (thread == script_[paused].thread) thread = any_thread();
    const std::uint64_t choice = random_.below(10);
    if (choice < 3) allocate(thread);
    if (choice >= 3 && choice < 5) release(thread, 1);
    if (choice >= 5 && choice < 8) add(thread, {Op::kThreadExit});
    if (choice >= 8 && place_ > paused + 1) erase_move(script_, place_ - 1);
    if (random_.percent(25)) append_ending();
    return tidied(std::move(script_));
  }

  Script write_thread_churn() {
    threads_ = random_.between(3, kMaxNamedThreads);
    for (std::uint64_t turns = random_.between(6, 20); turns > 0; --turns) {
      const std::uint64_t thread = random_.between(1, threads_);
      const std::uint64_t choice = random_.below(10);
      if (choice < 7) allocate(thread);
      if (choice >= 6 && choice < 8) release(thread, 1);
      if (choice >= 8) add(thread, {Op::kThreadExit});
      if (choice == 7 && random_.percent(50)) add(any_thread(), {Op::kTrim});
    }
    return tidied(std::move(script_));
  }

  Script add_pause(const Pause& pause) {
    Move& move = script_[pause.move];
    move.pause = pause.step;
    move.window = pause.rival - pause.move;
    for (std::size_t index = pause.rival; index > pause.move; --index) {
      if (script_[index].thread == move.thread) erase_move(script_, index);
    }
    if (move.window == 0) {
      const std::uint64_t own = move.thread;
      place_ = pause.move + 1;
      for (std::uint64_t thread = 1; thread <= threads_; ++thread) {
        if (thread != own) allocate(thread);
      }
    } else if (random_.percent(30)) {
      move.window += random_.up_to_bits(5);
    }
    if (std::vector<std::size_t> pauses = pauses_in(script_); pauses.size() > kMostPauses) {
      std::erase(pauses, pause.move);
      Move& other = script_[random_.among(pauses)];
      other = {other.thread, other.call};
    }
    if (random_.percent(50)) append_ending();
    return tidied(std::move(script_));
  }

 private:
  void edit() {
    const std::uint64_t choice = script_.empty() ? 0 : random_.below(100);
    if (choice < 55) return insert_phrase();
    if (choice < 65) return append_ending();
    const std::size_t index = random_.below(script_.size());
    Move& move = script_[index];
    if (choice < 78) return erase_move(script_, index);
    if (choice < 88) {
      move.thread = any_thread();
    } else if (choice < 94) {
      const std::uint64_t old_size = random_.among(sizes_);
      const std::uint64_t size = slab_filling_size(space_, random_);
      for (Move& other : script_) {
        if (requests_memory(other.call) && other.call.size == old_size) other.call.size = size;
      }
    } else if (const std::vector<std::size_t> pauses = pauses_in(script_); !pauses.empty()) {
      std::size_t& window = script_[random_.among(pauses)].window;
      window = random_.between(window / 2, window + 3);
    }
  }

  void insert_phrase() {
    std::uint64_t thread = any_thread();
    place_ = random_.between(0, script_.size());
    is_after_all_ = false;
    if (const std::vector<std::size_t> pauses = pauses_in(script_);
        !pauses.empty() && random_.percent(60)) {
      const std::size_t paused = random_.among(pauses);
      place_ = std::min(paused + 1 + random_.between(0, script_[paused].window), script_.size());
      while (thread == script_[paused].thread) thread = any_thread();
    }
    const std::uint64_t choice = random_.below(100);
    if (choice < 30) return allocate(thread);
    if (choice < 50) return release(thread, 1);
    if (choice < 68) return add(thread, {Op::kThreadExit});
    if (choice < 76) return release(thread, kMostMoves);
    if (choice < 82) return add(thread, {Op::kTrim});
    if (choice < 88) {
      if (const std::vector<Slot> live = live_blocks(); !live.empty())
        add(thread, {Op::kRealloc, random_.among(live), random_.among(sizes_) * 2});
      return;
    }
    if (choice < 92)
      return add(thread, {Op::kMalloc, next_slot_++, slab_filling_size(space_, random_)});
    const std::uint64_t size = random_.among(sizes_);
    for (std::uint64_t count = burst_of(size, random_); count > 0; --count)
      add(thread, {Op::kMalloc, next_slot_++, size});
  }

  // Calls after all others, to expose any damage.
  void append_ending() {
    place_ = script_.size();
    for (std::size_t index = 0; index < place_; ++index)
      script_[index].window = std::min(script_[index].window, place_ - index - 1);
    is_after_all_ = true;
    if (random_.percent(60)) release(any_thread(), kMostMoves);
    const bool all_end = random_.percent(30);
    for (std::uint64_t thread = 2; all_end && thread <= threads_; ++thread)
      add(thread, {Op::kThreadExit});
    for (std::uint64_t thread = 1; thread <= threads_; ++thread) allocate(thread);
  }

  // Now and then this adds a thread.
  std::uint64_t any_thread() {
    if (threads_ < kMaxNamedThreads && random_.percent(15)) return ++threads_;
    return random_.between(1, threads_);
  }

  std::vector<Slot> live_blocks() const {
    std::vector<Slot> live;
    for (std::size_t index = 0; index < place_; ++index) {
      const Call& call = script_[index].call;
      if (role_of(call) == Role::kAllocates) live.push_back(call.slot);
      if (frees_block(call)) std::erase(live, call.slot);
    }
    return live;
  }

  void allocate(std::uint64_t thread) {
    add(thread, {Op::kMalloc, next_slot_++, random_.among(sizes_)});
  }

  void release(std::uint64_t thread, std::size_t most) {
    for (std::vector<Slot> live = live_blocks(); !live.empty() && most-- > 0; live.pop_back()) {
      std::swap(live.back(), live[random_.below(live.size())]);
      add(thread, {Op::kFree, live.back()});
    }
  }

  // A window that reaches up to the place takes the new move in.
  void add(std::uint64_t thread, const Call& call) {
    if (!space_.ops.has(call.op) || (call.op == Op::kThreadExit && thread == 1)) return;
    for (std::size_t earlier = 0; earlier < place_ && !is_after_all_; ++earlier) {
      Move& move = script_[earlier];
      if (move.pause != 0 && earlier + move.window + 1 >= place_) ++move.window;
    }
    script_.insert(script_.begin() + static_cast<std::ptrdiff_t>(place_++), {thread, call});
  }

  Script script_;
  const SearchSpace& space_;
  Random& random_;
  std::vector<std::uint64_t> sizes_;
  std::uint64_t threads_ = 2;
  Slot next_slot_ = 0;
  std::size_t place_ = 0;      // of the next new move
  bool is_after_all_ = false;  // and so outside every window
};

}  // namespace

std::vector<std::size_t> pauses_in(const Script& script) {
  std::vector<std::size_t> pauses;
  for (std::size_t index = 0; index < script.size(); ++index) {
    if (script[index].pause != 0) pauses.push_back(index);
  }
  return pauses;
}

Rendering render(const Script& script, const SearchSpace& space) {
  Rendering result;
  std::uint64_t running = 0;
  std::vector<std::size_t> paused;
  const auto emit = [&](const Call& line, std::size_t move) {
    result.lines.push_back(line);
    result.moves.push_back(move);
  };
  Sequence calls;
  std::uint64_t threads = 0;
  for (const Move& move : script) {
    calls.push_back(move.call);
    threads = std::max(threads, move.thread);
  }
  if (threads >= kThreadsToShareArenas && space.ops.has(Op::kProcessors))
    emit({Op::kProcessors, 0, 1}, 0);
  if (const std::optional<Call> pool = space.fitting_pool(calls)) emit(*pool, 0);
  for (std::size_t index = 0; index <= script.size(); ++index) {
    std::erase_if(paused, [&](std::size_t earlier) {
      const Move& move = script[earlier];
      const bool goes_on = index == script.size() || index > earlier + move.window ||
                           script[index].thread == move.thread ||
                           is_on_one_block(script[index].call, move.call);
      if (goes_on) emit({Op::kThread, 0, running = move.thread}, earlier);
      return goes_on;
    });
    if (index == script.size()) break;
    const Move& move = script[index];
    if (move.thread != running) emit({Op::kThread, 0, running = move.thread}, index);
    if (move.pause != 0) {
      emit({Op::kPause, 0, move.pause}, index);
      paused.push_back(index);
    }
    emit(move.call, index);
  }
  return result;
}

Script script_of(const Program& program) {
  Script script;
  for (const auto* part : {&program.before, &program.together, &program.after}) {
    for (const auto& [thread, call] : *part) {
      if (call.op != Op::kFork && call.op != Op::kForkParent && call.op != Op::kRefuse)
        script.push_back({thread, call});
    }
  }
  return tidied(std::move(script));
}

Script script_of(const Sequence& lines) {
  Script script;
  std::array<std::size_t, kMaxNamedThreads + 1> last_moves{};
  for (const auto& [thread, pause, call, line] : turns_of(lines)) {
    std::size_t& last = last_moves[thread];
    if (call.op == Op::kThread) {
      script[last].window = script.size() - last - 1;
    } else if (!sets_heap_up(call)) {
      last = script.size();
      script.push_back({thread, call, static_cast<std::uint32_t>(pause)});
    }
  }
  return tidied(std::move(script));
}

Script random_thread_churn(const SearchSpace& space, Random& random) {
  return Editor({}, space, random).write_thread_churn();
}

Script mutated(Script script, const SearchSpace& space, Random& random) {
  return Editor(std::move(script), space, random).mutate();
}

Script mutated_in_pause(Script script, const SearchSpace& space, Random& random) {
  return Editor(std::move(script), space, random).mutate_in_pause();
}

Script with_pause(Script script, const Pause& pause, const SearchSpace& space, Random& random) {
  return Editor(std::move(script), space, random).add_pause(pause);
}

}  // namespace heapwright
