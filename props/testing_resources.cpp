// heapwright/testing.hpp for a memory resource, which an Allocator has been made into.
#include <fmt/core.h>
#include <rapidcheck.h>

#include <map>
#include <utility>

#include "allocator/align.hpp"
#include "heapwright/testing.hpp"
#include "props/heap_machine.hpp"
#include "runtime/executor/executor.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

using Requests = std::map<void*, BlockRequest>;

// Its memory is the simulated system's, so that a sequence can have a request refused.
class WatchedUpstream final : public std::pmr::memory_resource {
 public:
  const std::string& misuse() const { return misuse_; }
  const Requests& held() const { return held_; }

 private:
  void* do_allocate(std::size_t bytes, std::size_t alignment) override {
    const Unguarded unguarded;
    void* block = pointer_to(
        environment->memory.kernel().allocate(std::max<std::size_t>(bytes, 1), alignment));
    if (block == nullptr) throw std::bad_alloc();
    held_[block] = {bytes, alignment};
    return block;
  }

  void do_deallocate(void* block, std::size_t bytes, std::size_t alignment) override {
    const Unguarded unguarded;
    const auto found = held_.find(block);
    if (found == held_.end()) {
      misuse_ = "it gave upstream a block that it does not hold";
      return;
    }
    if (const BlockRequest asked = found->second;
        asked.size != bytes || asked.alignment != alignment)
      misuse_ = fmt::format("it took ({}, {}) from upstream, and gave that back as ({}, {})",
                            asked.size, asked.alignment, bytes, alignment);
    held_.erase(found);
    Kernel& kernel = environment->memory.kernel();
    kernel.release(kernel.mappings().nearest(address_of(block)));
  }

  bool do_is_equal(const memory_resource& other) const noexcept override { return this == &other; }

  Requests held_;
  std::string misuse_;
};

// A resource that has failed is never destroyed, since its destructor could crash.
void abandon(detail::SharedResource resource) {
  static auto& abandoned = *new std::vector<detail::SharedResource>;
  abandoned.push_back(std::move(resource));
}

// One resource, from its construction to its end.
class ResourceCase {
 public:
  ResourceCase(const detail::Resources& resources, const Trial& trial)
      : resources_(resources), executor_({contract_for(resources, trial), entry_points()}) {
    running_ = this;
  }
  ResourceCase(const ResourceCase&) = delete;
  ResourceCase& operator=(const ResourceCase&) = delete;
  ~ResourceCase() {
    if (resource_ != nullptr) abandon(std::move(resource_));
  }

  // Returns how many requests were granted.
  std::uint64_t run(Level level) {
    run_heap_machine(executor_, level);
    while (!live_.empty()) deallocate(live_.begin()->first);
    resource_.reset();
    if (has_returned_null_)
      RC_FAIL("bad-result: it returned null, and has to throw std::bad_alloc");
    if (!upstream_.misuse().empty()) RC_FAIL("bad-result: " + upstream_.misuse());
    if (!upstream_.held().empty())
      RC_FAIL(fmt::format("leak: its destructor did not give {} back to upstream",
                          counted(upstream_.held().size(), "block")));
    return granted_;
  }

 private:
  static Contract contract_for(const detail::Resources& resources, const Trial& trial) {
    const bool is_allocator = resources.alignment != 0;
    Contract contract;
    contract.supplier.state(Supplier::kSystem);
    contract.supply.malloc_is_heap = true;
    contract.supply.can_refuse = resources.is_fresh;
    // Its blocks may lie anywhere, and how much it can hold is not known.
    contract.is_unlimited.state(true);
    contract.max_blocks.state(0);
    contract.single_init.state(true);
    contract.no_null_block.state(true);
    contract.alignment.state(is_allocator ? resources.alignment : 1);
    ShapeTerms& shape = contract.shape;
    shape.size_unit.state(resources.unit);
    shape.no_bad_alignment.state(true);
    shape.max_alignment.state(trial.max_alignment);
    shape.malloc_takes_alignment.state(!is_allocator);
    for (const Op op : {Op::kMalloc, Op::kMemalign})
      shape.spellings.set(op, is_allocator ? "allocate($size)" : "allocate($size, $alignment)");
    shape.spellings.set(Op::kFree, is_allocator ? "deallocate($block, $old_size)"
                                                : "deallocate($block, $old_size, $alignment)");
    return contract;
  }

  EntryPoints entry_points() const {
    EntryPoints entry{
        .init = [](void* /*pool*/, std::size_t /*length*/) { return running_->start(); },
        .malloc = [](std::size_t size) { return running_->allocate(size, 1); },
        .free = [](void* block) { running_->deallocate(block); }};
    if (resources_.alignment == 0)
      entry.memalign = [](std::size_t alignment, std::size_t size) {
        return running_->allocate(size, alignment);
      };
    return entry;
  }

  int start() try {
    resource_ = resources_.make(&upstream_);
    return 0;
  } catch (const std::bad_alloc&) {
    return 1;
  }

  void* allocate(std::size_t size, std::size_t alignment) try {
    // The compiler has been promised that it is not null.
    void* volatile granted = resource_->allocate(size, alignment);
    void* const block = granted;
    if (block == nullptr) {
      has_returned_null_ = true;
      return nullptr;
    }
    live_[block] = {size, alignment};
    ++granted_;
    return block;
  } catch (const std::bad_alloc&) {
    return nullptr;
  }

  void deallocate(void* block) {
    const BlockRequest request = live_.extract(block).mapped();
    resource_->deallocate(block, request.size, request.alignment);
  }

  // Entry points take no context.
  static inline ResourceCase* running_ = nullptr;

  const detail::Resources& resources_;
  WatchedUpstream upstream_;
  detail::SharedResource resource_;
  Requests live_;
  std::uint64_t granted_ = 0;
  bool has_returned_null_ = false;
  Executor executor_;
};

}  // namespace

std::string detail::find_fault_in(const Resources& resources, const Trial& trial) {
  std::uint64_t granted = 0;
  bool is_spoilt = false;
  const std::string fault = find_counterexample(
      [&] {
        // What has failed once proves nothing about shorter sequences.
        if (std::exchange(is_spoilt, !resources.is_fresh)) return;
        granted += ResourceCase(resources, trial)
                       .run(trial.takes_edge_cases ? Level::kEdge : Level::kExhaustion);
        is_spoilt = false;
      },
      trial.seed, trial.cases);
  return fault.empty() && granted == 0 ? "no verdict: not one request was granted" : fault;
}

}  // namespace heapwright
