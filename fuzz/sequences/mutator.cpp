#include "fuzz/sequences/mutator.hpp"

#include <algorithm>

#include "fuzz/sequences/codec.hpp"
#include "fuzz/sequences/composer.hpp"
#include "traces/sequence.hpp"

namespace heapwright {
namespace {

// Each mutation rewrites what stands at one position. The composer has seen all that precedes it.
class Mutation {
 public:
  Mutation(const Sequence& calls, const SearchSpace& space, Random& random)
      : calls_(calls),
        random_(random),
        at_(random.percent(20) ? calls.size() : random.below(calls.size())),
        composer_(space, random, static_cast<Slot>(slot_count(calls))) {
    for (std::size_t index = 0; index < at_; ++index) composer_.append(calls[index]);
  }

  Sequence apply() {
    switch (at_ == calls_.size() ? random_.below(4) : random_.below(12)) {
      case 0:
      case 1:
      case 2:
        for (std::uint64_t count = random_.between(1, 4); count > 0; --count) composer_.add_call();
        return resume_at(at_);
      case 3:
        composer_.add_run(random_.up_to_bits(random_.percent(10) ? 9 : 4) + 1);
        return resume_at(at_);
      case 4:
      case 5:
        return resume_at(at_ + span());
      case 6:
        composer_.add_call();
        return resume_at(at_ + 1);
      case 7:
        return swap_with_later();
      case 8:
        return duplicate();
      default:
        return change_size();
    }
  }

 private:
  std::size_t span() {
    return std::min<std::size_t>(random_.up_to_bits(random_.percent(80) ? 2 : 8),
                                 calls_.size() - at_);
  }

  Sequence resume_at(std::size_t index) const {
    return joined(composer_.calls(), slice(calls_, index, calls_.size()));
  }

  Sequence swap_with_later() {
    Sequence result = calls_;
    std::swap(result[at_], result[std::min(at_ + span(), calls_.size() - 1)]);
    return result;
  }

  Sequence duplicate() {
    const Sequence part = slice(calls_, at_, at_ + span());
    for (std::uint64_t copies = random_.up_to_bits(part.size() <= 4 ? 6 : 1); copies > 0;
         --copies) {
      for (const Call& call : part) composer_.append(call);
    }
    return resume_at(at_);
  }

  // Changing all equal sizes together keeps the exact fits that the input was kept for.
  Sequence change_size() {
    Sequence result = calls_;
    const std::uint64_t old_size = calls_[at_].size;
    const auto step = random_.among<std::uint64_t>({1, 8, 16, 32});
    const std::uint64_t size = random_.percent(60)                      ? composer_.pick_size()
                               : random_.percent(50) && old_size > step ? old_size - step
                                                                        : old_size + step;
    result[at_].size = size;
    if (random_.percent(40)) {
      for (Call& call : result) {
        if (call.size == old_size) call.size = size;
      }
    }
    return result;
  }

  const Sequence& calls_;
  Random& random_;
  std::size_t at_;
  Composer composer_;
};

std::size_t write(const Sequence& calls, std::span<std::uint8_t> buffer) {
  const Bytes bytes = encode(calls, buffer.size());
  std::copy(bytes.begin(), bytes.end(), buffer.begin());
  return bytes.size();
}

// Unusual calls end many sequences early on most allocators, so most mutations add none.
SearchSpace at_random_level(SearchSpace space, Random& random) {
  space.level = std::min(space.level, random.among({Level::kCore, Level::kCore, Level::kCore,
                                                    Level::kExhaustion, Level::kEdge}));
  return space;
}

}  // namespace

Sequence mutate(Sequence calls, const SearchSpace& space, Random& random) {
  const SearchSpace additions = at_random_level(space, random);
  if (calls.empty()) return random_sequence(additions, random);
  calls = Mutation(calls, additions, random).apply();
  if (random.below(200) == 0) calls.push_back({Op::kRepeat});
  return space.confine(calls);
}

Sequence cross_over(const Sequence& first, const Sequence& second, const SearchSpace& space,
                    Random& random) {
  const std::size_t cut = random.below(first.size() + 1);
  const std::size_t begin = random.percent(50) ? 0 : random.below(second.size() + 1);
  Sequence part = slice(second, begin, random.between(begin, second.size()));
  // With shared slots the part works on the first parent's blocks; with its own, beside them.
  const auto shift = static_cast<Slot>(random.percent(50) ? slot_count(first) : 0);
  for (Call& call : part) call.slot += shift;

  const Sequence rest = slice(first, cut, random.percent(70) ? first.size() : cut);
  return space.confine(joined(joined(slice(first, 0, cut), part), rest));
}

std::size_t mutate_input(std::span<std::uint8_t> buffer, std::size_t length,
                         const SearchSpace& space, unsigned seed) {
  Random random(seed);
  // Coverage cannot see most of a heap's state, so fresh sequences stay worth their share.
  const Sequence parent =
      random.percent(10) ? Sequence{} : decode(buffer.first(length)).value_or(Sequence{});
  return write(mutate(parent, space, random), buffer);
}

std::size_t cross_over_inputs(std::span<const std::uint8_t> first,
                              std::span<const std::uint8_t> second, std::span<std::uint8_t> output,
                              const SearchSpace& space, unsigned seed) {
  Random random(seed);
  return write(cross_over(decode(first).value_or(Sequence{}), decode(second).value_or(Sequence{}),
                          space, random),
               output);
}

}  // namespace heapwright
