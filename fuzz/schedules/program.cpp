#include "fuzz/schedules/program.hpp"

#include <algorithm>

#include "runtime/monitor/hints.hpp"

namespace heapwright {
namespace {

// Enough to overflow most threads' caches, or to use up a slab.
constexpr std::uint64_t kLongestBurst = 70;
constexpr std::uint64_t kBytesInBurst = 512 * kKiB;

class Writer {
 public:
  Writer(const SearchSpace& space, Random& random)
      : space_(space), random_(random), size_(slab_filling_size(space, random)) {
    other_size_ = random.percent(70) ? size_ : slab_filling_size(space, random);
    program_.threads = random.among<std::uint64_t>({2, 2, 2, 2, 3, 3, 4});
  }

  Program write() {
    write_before();
    part_ = &program_.together;
    const std::uint64_t forker = random_.percent(12) ? any_thread() : 0;
    for (std::uint64_t turn = 0, turns = program_.threads + random_.below(2); turn < turns;
         ++turn) {
      const std::uint64_t thread = program_.threads - turn % program_.threads;
      if (thread == forker) add(thread, {random_.percent(85) ? Op::kFork : Op::kForkParent});
      for (std::uint64_t count = random_.among<std::uint64_t>({1, 1, 1, 2, 2, 3, 3, 4}); count > 0;
           --count) {
        add_any(thread);
      }
      if (thread != 1 && random_.percent(40)) add(thread, {Op::kThreadExit});
    }
    return finish();
  }

  // The last thread makes one call, and may be paused in it while another makes a few.
  Program write_race_template() {
    other_size_ = size_;
    const std::uint64_t victim = program_.threads = random_.among<std::uint64_t>({2, 3, 3});
    const std::uint64_t rival = victim - 1;
    random_.percent(50) ? write_before() : warm_up();
    const std::uint64_t choice = random_.below(10);
    if (choice == 0) {
      allocate(victim);
      if (random_.percent(50)) release(victim);
    }
    part_ = &program_.together;
    if (choice == 0) {
      add(victim, {Op::kThreadExit});
    } else if (choice < 5 && !live_.empty()) {
      release(victim);
    } else if (choice == 5) {
      add_rare(victim);
    } else {
      allocate(victim);
    }
    write_phrase(rival);
    if (rival != 1 && random_.percent(60)) add(rival, {Op::kThreadExit});
    return finish();
  }

  Program write_hand_over() {
    other_size_ = size_;
    const std::uint64_t producer = program_.threads = 2;
    const std::uint64_t blocks = std::max(burst(), burst());
    const auto consume = [this] {
      for (std::uint64_t count = random_.between(1, 2); count > 0 && !live_.empty(); --count) {
        add(1, {Op::kFree, live_.front()});
        live_.erase(live_.begin());
      }
    };
    allocate_many(producer, blocks);
    consume();
    part_ = &program_.together;
    allocate_many(producer, blocks);
    consume();
    return finish();
  }

 private:
  Program finish() {
    part_ = &program_.after;
    write_after();
    program_.pool = space_.fitting_pool(all_calls_);
    return std::move(program_);
  }

  // Each thread gets its cache, and blocks that the others can free.
  void warm_up() {
    for (std::uint64_t thread = 1; thread <= program_.threads; ++thread)
      allocate_many(thread, random_.among<std::uint64_t>({0, 1, 2, 3}));
  }

  void add_rare(std::uint64_t thread) {
    if (!live_.empty() && random_.percent(70)) {
      const std::uint64_t size = random_.percent(50) ? 2 * size_ : (size_ + 1) / 2;
      return add(thread, {Op::kRealloc, random_.among(live_), size});
    }
    if (space_.ops.has(Op::kTrim) && random_.percent(50)) return add(thread, {Op::kTrim});
    allocate(thread, random_.among({Op::kCalloc, Op::kMemalign}));
  }

  // A few calls that change a shared list while another thread is paused on it.
  void write_phrase(std::uint64_t thread) {
    const std::uint64_t choice = random_.below(10);
    if (choice < 3) {
      // ABA: the list ends up with the same head, and another block behind it.
      const Slot first = next_slot_;
      allocate_many(thread, random_.percent(80) ? 2 : burst());
      add(thread, {Op::kFree, first});
      std::erase(live_, first);
    } else if (choice < 5) {
      while (!live_.empty()) release(thread);
    } else if (choice < 6) {
      allocate_many(thread, burst());
    } else if (choice < 7) {
      add(thread, {Op::kFork});
      while (!live_.empty()) release(thread);
    } else {
      for (std::uint64_t count = random_.between(1, 3); count > 0; --count) add_any(thread);
    }
  }

  std::uint64_t any_thread() { return random_.between(1, program_.threads); }
  std::uint64_t burst() { return burst_of(size_, random_); }

  void add(std::uint64_t thread, const Call& call) {
    if (!space_.ops.has(call.op)) return;
    part_->push_back({thread, call});
    all_calls_.push_back(call);
  }

  void allocate(std::uint64_t thread, Op op = Op::kMalloc) {
    const std::uint64_t size = random_.percent(70) ? size_ : other_size_;
    if (!space_.ops.has(op)) op = Op::kMalloc;
    const std::uint64_t extra = op == Op::kCalloc   ? 1
                                : op == Op::kMalloc ? 0
                                                    : 32U << random_.below(8);
    add(thread, {op, next_slot_, size, extra});
    live_.push_back(next_slot_++);
  }

  void allocate_many(std::uint64_t thread, std::uint64_t count) {
    for (; count > 0; --count) allocate(thread);
  }

  void release(std::uint64_t thread) {
    if (live_.empty()) return;
    const auto block = live_.begin() + static_cast<std::ptrdiff_t>(random_.below(live_.size()));
    add(thread, {Op::kFree, *block});
    live_.erase(block);
  }

  void add_any(std::uint64_t thread) {
    const std::uint64_t choice = random_.below(100);
    if (choice < 2) return add(thread, {Op::kTrim});
    if (choice < 4 && space_.level >= Level::kExhaustion) add(thread, {Op::kRefuse, 0, 1});
    if (choice < 8) return allocate(thread, random_.among({Op::kCalloc, Op::kMemalign}));
    if (choice < 52 || live_.empty()) return allocate(thread);
    if (choice < 58)
      return add(thread, {Op::kRealloc, random_.among(live_), slab_filling_size(space_, random_)});
    if (choice < 61) return allocate_many(thread, burst());
    for (std::uint64_t count = choice < 66 ? burst() : 1; count > 0; --count) release(thread);
  }

  // Leaves blocks live, in caches, on shared lists, and with threads that have ended.
  void write_before() {
    for (std::uint64_t turns = random_.among<std::uint64_t>({0, 1, 1, 1, 2, 2, 3}); turns > 0;
         --turns) {
      const std::uint64_t thread = random_.percent(40) ? 1 : any_thread();
      const std::uint64_t blocks = random_.percent(20) ? burst() : random_.between(1, 4);
      allocate_many(thread, blocks);
      const std::uint64_t freer = random_.percent(60) ? thread : any_thread();
      for (std::uint64_t count = random_.percent(50) ? random_.between(1, blocks) : 0; count > 0;
           --count) {
        release(freer);
      }
      if (freer != 1 && random_.percent(40)) add(freer, {Op::kThreadExit});
    }
  }

  void write_after() {
    const bool drains = random_.percent(20);
    const bool frees_first = random_.percent(30);
    while (frees_first && !live_.empty()) release(any_thread());
    for (std::uint64_t thread = program_.threads; thread >= 1; --thread)
      allocate_many(thread, drains ? burst() : 3);
    const bool frees_last = random_.percent(30);
    while (frees_last && !live_.empty()) release(1);
  }

  const SearchSpace& space_;
  Random& random_;
  std::uint64_t size_;
  std::uint64_t other_size_ = 0;
  Program program_;
  std::vector<ThreadCall>* part_ = &program_.before;  // that is being written
  Sequence all_calls_;
  std::vector<Slot> live_;
  Slot next_slot_ = 0;
};

}  // namespace

std::uint64_t slab_filling_size(const SearchSpace& space, Random& random) {
  const std::uint64_t largest = space.largest_ordinary_size();
  const std::uint64_t hint = hints.pick(true, random.bits());
  if (hint != 0 && hint <= std::min(kMiB, largest) && random.percent(15)) return hint;
  const std::uint64_t power = std::uint64_t{1} << random.between(4, random.percent(85) ? 17 : 23);
  const std::uint64_t size =
      power - random.among<std::uint64_t>({0, power / 4, power / 4, power / 3});
  return size <= largest ? size : random.between(1, largest);
}

std::uint64_t burst_of(std::uint64_t size, Random& random) {
  return random.between(1, std::clamp<std::uint64_t>(kBytesInBurst / size, 9, kLongestBurst));
}

Program random_program(const SearchSpace& space, Random& random) {
  return Writer(space, random).write();
}

Program random_race_template(const SearchSpace& space, Random& random) {
  return Writer(space, random).write_race_template();
}

Program random_hand_over(const SearchSpace& space, Random& random) {
  return Writer(space, random).write_hand_over();
}

}  // namespace heapwright
