#include "checker/threads/happens_before.hpp"

#include <algorithm>

namespace heapwright {
namespace {

constexpr std::uint64_t kWidestAtomic = 16;

void join_clock(HappensBefore::Clock& into, const HappensBefore::Clock& other) {
  for (std::size_t thread = 0; thread < into.size(); ++thread)
    into[thread] = std::max(into[thread], other[thread]);
}

}  // namespace

void HappensBefore::reset() {
  for (std::size_t number = 0; number < threads_.size(); ++number) {
    threads_[number] = {};
    threads_[number].now[number] = 1;
  }
  sequences_.clear();
}

void HappensBefore::apply(unsigned thread, const Atomic& atomic) {
  Thread& own = threads_[thread];
  if (atomic.is_fence() && atomic.acquires) join_clock(own.now, own.observed);
  if (atomic.is_fence() && atomic.releases) own.fenced = own.now;
  if (atomic.reads) read(own, atomic);
  if (atomic.writes) write(thread, atomic);
  if (atomic.releases) ++own.now[thread];
}

// A ticket lock or a tagged pointer is also used by halves, so any overlap counts.
void HappensBefore::read(Thread& thread, const Atomic& atomic) const {
  const std::uint64_t first = atomic.address - std::min(atomic.address, kWidestAtomic - 1);
  for (auto each = sequences_.lower_bound(first);
       each != sequences_.end() && each->first < atomic.address + atomic.size; ++each) {
    if (each->first + each->second.size > atomic.address)
      join_clock(atomic.acquires ? thread.now : thread.observed, each->second.clock);
  }
}

void HappensBefore::write(unsigned number, const Atomic& atomic) {
  const Thread& thread = threads_[number];
  const unsigned own_bit = 1U << number;
  ReleaseSequence& sequence = sequences_[atomic.address];
  // C++20 no longer lets a store of the releasing thread continue the sequence, but C does.
  const bool continues =
      atomic.reads || (sequence.heads & own_bit) != 0 || atomic.size < sequence.size;
  if (!continues) sequence = {};
  join_clock(sequence.clock, atomic.releases ? thread.now : thread.fenced);
  sequence.size = std::max(sequence.size, atomic.size);
  if (!atomic.reads) sequence.heads &= own_bit;
  if (atomic.releases) sequence.heads |= own_bit;
}

void HappensBefore::forget(Range range) {
  sequences_.erase(sequences_.lower_bound(range.begin), sequences_.lower_bound(range.end));
}

}  // namespace heapwright
