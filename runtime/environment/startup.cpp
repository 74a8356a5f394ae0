#include "runtime/environment/startup.hpp"

#include <algorithm>

#include "allocator/align.hpp"
#include "runtime/guard/guard.hpp"
#include "runtime/monitor/coverage.hpp"

namespace heapwright {
namespace {

constexpr std::uint64_t kLargestCopy = 4 * kMiB;

Range coverage_counters() {
  const std::uint64_t begin = address_of(coverage::counters().data());
  return {begin, begin + coverage::block_count()};
}

}  // namespace

Snapshot Startup::take_snapshot() const { return {*target_.image, coverage_counters()}; }

void Startup::load() {
  if (target_.image == nullptr) return;
  services_.reset();
  is_loading_ = true;
  is_constructed_ = !target_.contract.supply.serves_constructors;
  if (is_constructed_) target_.image->construct();
  if (target_.entry.set_up != nullptr) target_.entry.set_up();
  is_loading_ = false;
  if (is_constructed_) services_.mark();
  if (target_.contract.sees_memory()) loaded_ = take_snapshot();
}

bool Startup::is_costly() const { return loaded_ && loaded_->copied_bytes() > kLargestCopy; }

int Startup::count_processors() {
  if (is_constructing_) constructors_count_processors_ = true;
  return processors_;
}

void Startup::restore(int processors) {
  processors_ = processors;
  is_constructing_ = false;
  if (std::exchange(is_untouched_, false) || !loaded_) return;
  const bool uses_copy = constructed_ && copy_fits();
  (uses_copy ? constructed_ : loaded_)->restore();
  is_constructed_ = uses_copy || !target_.contract.supply.serves_constructors;
  is_constructed_ ? services_.rewind() : services_.reset();
}

// Constructors can take longer than a sequence: mimalloc's search the environment for each option.
// If they leave the heap alone, they run in the first sequence, and later their work is copied.
void Startup::construct() {
  if (target_.image == nullptr || std::exchange(is_constructed_, true)) return;
  const std::uint64_t requests = memory_.quota().requests();
  // No program can choose to have a constructor's request refused.
  memory_.quota().is_lenient = is_constructing_ = true;
  target_.image->construct();
  memory_.quota().is_lenient = is_constructing_ = false;
  if (!loaded_ || !copy_fits() || target_.contract.isolated ||
      target_.contract.supplier != Supplier::kSystem || memory_.quota().requests() != requests)
    return;
  const Unguarded unguarded;
  services_.mark();
  constructed_ = take_snapshot();
}

int Startup::start_heap(Blocks blocks) {
  const Range pool = memory_.heap();
  construct();
  if (target_.entry.choose_blocks != nullptr && blocks.size != 0) {
    const Contract& contract = target_.contract;
    target_.entry.choose_blocks(blocks.size, contract.has_pool()
                                                 ? contract.shape.count_in(pool.size(), blocks.size)
                                                 : blocks.count);
  }
  return target_.entry.init != nullptr ? target_.entry.init(pointer_to(pool.begin), pool.size())
                                       : 0;
}

bool Startup::is_static(std::uint64_t address, std::uint64_t size) const {
  const auto has_it = [&](Range data) { return data.holds(address, size); };
  return target_.image != nullptr && !has_it(coverage_counters()) &&
         (has_it(target_.image->thread_locals()) ||
          std::any_of(target_.image->data().begin(), target_.image->data().end(), has_it));
}

}  // namespace heapwright
