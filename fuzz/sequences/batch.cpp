#include "fuzz/sequences/batch.hpp"

#include <algorithm>

#include "traces/sequence.hpp"

namespace heapwright {

bool Batch::can_hold(const Sequence& calls) {
  return calls.size() < kFullCalls && std::ranges::none_of(calls, [](const Call& call) {
           return role_of(call) == Role::kControls;
         });
}

void Batch::add(const Sequence& calls) {
  Sequence part = calls;
  for (Slot slot = 0, slots = static_cast<Slot>(slot_count(calls)); slot < slots; ++slot)
    part.push_back({Op::kFree, slot});
  parts_.push_back(normalised(part));
  calls_ += parts_.back().size();
}

Sequence Batch::joined() const {
  Sequence calls;
  for (const Sequence& part : parts_) calls.insert(calls.end(), part.begin(), part.end());
  return normalised(calls);
}

void Batch::drop_through(std::size_t call) {
  for (std::size_t dropped = 0; dropped <= call && !parts_.empty(); parts_.pop_front()) {
    dropped += parts_.front().size();
    calls_ -= parts_.front().size();
  }
}

}  // namespace heapwright
