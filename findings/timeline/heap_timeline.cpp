#include <fmt/core.h>

#include "allocator/align.hpp"
#include "diagnosis/explain/probes.hpp"
#include "findings/timeline/heap_reader.hpp"
#include "findings/timeline/picture.hpp"

namespace heapwright {
namespace {

// A snapshot takes time linear in the heap, so a long trace has them at intervals and at its end.
constexpr std::size_t kAlwaysSnappedCalls = 1000;
constexpr std::size_t kSnapshotsOfLongTrace = 100;
constexpr std::size_t kLastSnappedCalls = 10;
constexpr std::size_t kShownBlocksPerList = 12;

struct FreeList {
  std::string name;
  std::vector<Range> blocks;  // from the payload on, with the size of the whole block
};

std::string listing_of(const std::vector<FreeList>& lists, std::uint64_t heap_start) {
  std::string text;
  for (const auto& [name, blocks] : lists) {
    const std::size_t shown = std::min(blocks.size(), kShownBlocksPerList);
    if (shown == 0) continue;
    text += name + ":";
    for (const Range& block : std::span(blocks).first(shown))
      text += fmt::format(" {:#x} ({})", block.begin - heap_start, block.size());
    text += shown < blocks.size() ? fmt::format(" and {} more\n", blocks.size() - shown) : "\n";
  }
  return text;
}

// A built-in target tells them itself.
std::string own_listing(const Executor& executor) {
  std::vector<FreeList> lists;
  const auto add = [](void* context, const char* kind, std::size_t number, const void* block,
                      std::size_t size) {
    auto& all = *static_cast<std::vector<FreeList>*>(context);
    const std::string name = fmt::format("{} {}", kind, number);
    if (all.empty() || all.back().name != name) all.push_back({name, {}});
    all.back().blocks.push_back({address_of(block), address_of(block) + size});
  };
  if (executor.target().entry.visit_lists(add, &lists) == 0) return "the heap is not consistent";
  return listing_of(lists, executor.memory().heap().begin);
}

std::vector<FreeList> inferred_lists(const HeapLayout& layout, const HeapReading& reading) {
  std::vector<FreeList> lists;
  const auto add = [&](const HeapBlock& block) {
    lists.back().blocks.push_back({block.payload, block.payload + block.size});
  };
  for (const ListReading& list : reading.lists) {
    lists.push_back({fmt::format("list {}", list.number), {}});
    for (const ListNode& node : list.nodes) {
      if (const HeapBlock* block = reading.block_at(node.header)) add(*block);
    }
  }
  if (!layout.lists.empty()) return lists;
  lists.push_back({"implicit list", {}});
  for (const HeapBlock& block : reading.blocks) {
    if (!block.is_used) add(block);
  }
  return lists;
}

class TimelineRecorder {
 public:
  TimelineRecorder(Executor& executor, const HeapReader& reader, const TimelineJob& job)
      : executor_(executor), reader_(reader), job_(job), stores_(executor) {}

  HeapTimeline record() {
    const Sequence& calls = job_.calls;
    const std::size_t interval =
        calls.size() <= kAlwaysSnappedCalls ? 1 : calls.size() / kSnapshotsOfLongTrace;
    executor_.begin(job_.options);
    for (bool goes_on = true; goes_on && timeline_.places.size() < calls.size();) {
      const std::size_t number = timeline_.places.size() + 1;
      goes_on = play(calls[number - 1], number % interval == 0 ||
                                            number + kLastSnappedCalls > calls.size() ||
                                            number - 1 == job_.first_judged);
    }
    timeline_.outcome = executor_.finish();
    timeline_.heap_start = executor_.memory().heap().begin;
    timeline_.stacks = stores_.stacks();
    if (reader_.layout()) timeline_.structure = summary_of(*reader_.layout());
    return std::move(timeline_);
  }

 private:
  bool play(const Call& call, bool is_due) {
    const std::uint64_t returns = executor_.client().now().outcome.calls;
    stores_.begin_call();
    if (!is_due) stores_.forget();
    monitor.observe(is_due ? &stores_ : nullptr);
    const bool goes_on = executor_.step(call);
    monitor.observe(nullptr);
    const std::uint64_t address = requests_memory(call) ? executor_.last_address() : 0;
    const LiveBlock* block = executor_.model().find(call.slot);
    BlockPlace& place = timeline_.places.emplace_back(
        block != nullptr && block->address == address ? place_of(*block) : BlockPlace{address});
    place.heap_end = executor_.target().contract.has_pool() ? executor_.highest_end()
                                                            : executor_.memory().heap().end;
    if ((is_due || !goes_on) && executor_.is_ready())
      take_snapshot(call, address, goes_on || executor_.client().now().outcome.calls > returns);
    return goes_on;
  }

  BlockPlace place_of(const LiveBlock& block) const {
    if (const auto tagged = reader_.tagged_place_of(block)) return *tagged;
    const Target& target = executor_.target();
    return {block.address, target.entry.usable_size != nullptr
                               ? block.extent
                               : align_up(block.size, target.contract.alignment)};
  }

  // A block that the oracles reject is not in the model. False if it cannot join the others.
  bool add_rejected_block(const Call& call, std::uint64_t address, HeapImage& image) const {
    const std::uint64_t size = requested_bytes(call);
    const LiveBlock* known = executor_.model().find(call.slot);
    if (address == 0 || (known != nullptr && known->address == address)) return true;
    if (executor_.model().overlapping(address, size) != nullptr) return false;
    image.live.insert(std::ranges::upper_bound(image.live, address, {}, &HeapImage::Owned::address),
                      {address, size, call.slot, info(call.op).extra == Extra::kAlignment});
    return true;
  }

  void take_snapshot(const Call& call, std::uint64_t returned, bool has_returned) {
    const std::optional<HeapLayout>& layout = reader_.layout();
    HeapImage image = image_of(executor_);
    // A call that is half done breaks rules as a matter of course.
    const bool is_done = has_returned && add_rejected_block(call, returned, image);
    const std::size_t index = timeline_.places.size() - 1;
    const bool is_judged = index >= job_.first_judged && (is_done || was_broken_) &&
                           !executor_.system().scheduler->others_are_in_calls();
    HeapReading reading = layout
                              ? read_heap(*layout, image, is_judged ? layout->intended : RuleSet{})
                              : HeapReading{};
    if (layout && job_.breach && index == job_.first_judged) reading.breach = job_.breach;
    was_broken_ = reading.breach.has_value();
    const std::optional<Failure>& failure = executor_.client().now().outcome.failure;
    HeapSnapshot& snapshot = timeline_.snapshots.emplace_back();
    snapshot.after = timeline_.places.size();
    snapshot.picture = picture_of({image, layout ? &*layout : nullptr, reading, stores_, returned,
                                   failure ? failure->address : 0});
    if (executor_.target().entry.visit_lists != nullptr) {
      snapshot.listing = own_listing(executor_);
    } else if (layout) {
      snapshot.listing =
          listing_of(inferred_lists(*layout, reading), executor_.memory().heap().begin);
    }
  }

  Executor& executor_;
  const HeapReader& reader_;
  const TimelineJob& job_;
  StoreLog stores_;
  HeapTimeline timeline_;
  bool was_broken_ = false;
};

}  // namespace

HeapTimeline timeline_of(Runner& runner, const TimelineJob& job) {
  const HeapReader reader(runner, job.calls);
  return runner.in_child([&] { return TimelineRecorder(runner.executor(), reader, job).record(); });
}

}  // namespace heapwright
