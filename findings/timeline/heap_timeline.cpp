#include <fmt/core.h>

#include "allocator/align.hpp"
#include "diagnosis/explain/tag_layout.hpp"
#include "findings/timeline/messages.hpp"
#include "runtime/worker/runner.hpp"

namespace heapwright {
namespace {

// Listing takes time linear in the heap, so a long trace has its lists taken at intervals.
constexpr std::size_t kAlwaysListedCalls = 1000;
constexpr std::size_t kListingsOfLongTrace = 100;
constexpr std::size_t kShownBlocksPerList = 12;

std::string free_lists_of(const Executor& executor) {
  struct List {
    std::string name;
    std::vector<Range> blocks;
  };
  std::vector<List> lists;
  const auto add = [](void* context, const char* kind, std::size_t number, const void* block,
                      std::size_t size) {
    auto& all = *static_cast<std::vector<List>*>(context);
    const std::string name = fmt::format("{} {}", kind, number);
    if (all.empty() || all.back().name != name) all.push_back({name, {}});
    all.back().blocks.push_back({address_of(block), address_of(block) + size});
  };
  if (executor.target().entry.visit_lists(add, &lists) == 0) return "the heap is not consistent";
  std::string text;
  for (const auto& [name, blocks] : lists) {
    const std::size_t shown = std::min(blocks.size(), kShownBlocksPerList);
    text += name + ":";
    for (const Range& block : std::span(blocks).first(shown))
      text +=
          fmt::format(" {:#x} ({})", block.begin - executor.memory().heap().begin, block.size());
    text += shown < blocks.size() ? fmt::format(" and {} more\n", blocks.size() - shown) : "\n";
  }
  return text;
}

BlockPlace place_of(const LiveBlock& block, const Executor& executor,
                    const std::optional<TagLayout>& layout) {
  BlockPlace place{block.address, block.extent};
  const bool knows_extent = executor.target().entry.usable_size != nullptr;
  if (!knows_extent) place.extent = align_up(block.size, executor.target().contract.alignment);
  if (!layout) return place;
  // A block whose tag does not fit it is a slot without one.
  const std::uint64_t footer = layout->used_footer ? layout->word : 0;
  const std::uint64_t room = stride_of(*layout, executor, block) - layout->offset - footer;
  const bool has_tag =
      knows_extent ? room == block.extent
                   : room >= block.size && executor.memory().heap().holds(block.address, room);
  return has_tag ? BlockPlace{block.address, room, layout->offset, footer} : place;
}

HeapTimeline record_timeline(Executor& executor, const Sequence& calls, const RunOptions& options,
                             const std::optional<TagLayout>& layout) {
  HeapTimeline timeline;
  const std::size_t interval =
      calls.size() <= kAlwaysListedCalls ? 1 : calls.size() / kListingsOfLongTrace;
  executor.begin(options);
  for (bool goes_on = true; goes_on && timeline.places.size() < calls.size();) {
    const Call& call = calls[timeline.places.size()];
    goes_on = executor.step(call);
    const std::uint64_t address = requests_memory(call) ? executor.last_address() : 0;
    const LiveBlock* block = executor.model().find(call.slot);
    BlockPlace& place = timeline.places.emplace_back(block != nullptr && block->address == address
                                                         ? place_of(*block, executor, layout)
                                                         : BlockPlace{address});
    place.heap_end = executor.target().contract.has_pool() ? executor.highest_end()
                                                           : executor.memory().heap().end;
    const bool is_due = timeline.places.size() % interval == 0 ||
                        timeline.places.size() == calls.size() || !goes_on;
    if (is_due && executor.target().entry.visit_lists != nullptr && executor.is_ready()) {
      timeline.listed_after.push_back(timeline.places.size());
      timeline.listings.push_back(free_lists_of(executor));
    }
  }
  timeline.outcome = executor.finish();
  timeline.heap_start = executor.memory().heap().begin;
  return timeline;
}

}  // namespace

HeapTimeline timeline_of(Runner& runner, const TimelineJob& job) {
  const std::optional<TagLayout> layout = probe_tags(runner, job.calls);
  return runner.in_child(
      [&] { return record_timeline(runner.executor(), job.calls, job.options, layout); });
}

}  // namespace heapwright
