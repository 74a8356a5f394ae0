#include "fuzz/film/film.hpp"

#include <fmt/core.h>

#include "allocator/align.hpp"
#include "fuzz/explain/tag_layout.hpp"

namespace heapwright {
namespace {

// Listing takes time linear in the heap, so a long trace has its lists taken at intervals.
constexpr std::size_t kAlwaysListedCalls = 1000;
constexpr std::size_t kListingsOfLongTrace = 100;
constexpr std::size_t kShownBlocksPerList = 12;

class Listing {
 public:
  explicit Listing(const Executor& executor) : start_(executor.arena().heap().begin) {
    const bool is_consistent =
        executor.target().entry.visit_lists(
            [](void* self, const char* list, std::size_t number, const void* block,
               std::size_t size) {
              static_cast<Listing*>(self)->add(fmt::format("{} {}", list, number), block, size);
            },
            this) != 0;
    end_list();
    if (!is_consistent) text = "the heap is not consistent";
  }

  std::string text;

 private:
  void add(const std::string& list, const void* block, std::size_t size) {
    if (list != list_) {
      end_list();
      text += (list_ = list) + ":";
    }
    if (++count_ <= kShownBlocksPerList)
      text += fmt::format(" {:#x} ({})", address_of(block) - start_, size);
  }

  void end_list() {
    if (count_ > kShownBlocksPerList)
      text += fmt::format(" and {} more", count_ - kShownBlocksPerList);
    if (std::exchange(count_, 0) > 0) text += '\n';
  }

  std::uint64_t start_;
  std::string list_;
  std::size_t count_ = 0;
};

Shot shot_of(const LiveBlock& block, const Executor& executor,
             const std::optional<TagLayout>& layout) {
  Shot shot{block.address, block.extent};
  const bool knows_extent = executor.target().entry.usable_size != nullptr;
  if (!knows_extent) shot.extent = align_up(block.size, executor.target().traits.alignment);
  if (!layout) return shot;
  // A block whose tag does not fit it is a slot without one.
  const std::uint64_t footer = layout->used_footer ? layout->word : 0;
  const std::uint64_t room = stride_of(*layout, executor, block) - layout->offset - footer;
  const bool has_tag =
      knows_extent ? room == block.extent
                   : room >= block.size && executor.arena().heap().holds(block.address, room);
  return has_tag ? Shot{block.address, room, layout->offset, footer} : shot;
}

Film shoot(Executor& executor, const Sequence& calls, const RunOptions& options,
           const std::optional<TagLayout>& layout) {
  Film film;
  const std::size_t interval =
      calls.size() <= kAlwaysListedCalls ? 1 : calls.size() / kListingsOfLongTrace;
  executor.begin(options);
  for (bool goes_on = true; goes_on && film.shots.size() < calls.size();) {
    const Call& call = calls[film.shots.size()];
    goes_on = executor.step(call);
    const std::uint64_t address = requests_memory(call) ? executor.last_address() : 0;
    const LiveBlock* block = executor.model().find(call.slot);
    Shot& shot = film.shots.emplace_back(block != nullptr && block->address == address
                                             ? shot_of(*block, executor, layout)
                                             : Shot{address});
    shot.heap_end = executor.target().traits.heap == HeapKind::kPool ? executor.highest_end()
                                                                     : executor.arena().heap().end;
    const bool is_due =
        film.shots.size() % interval == 0 || film.shots.size() == calls.size() || !goes_on;
    if (is_due && executor.target().entry.visit_lists != nullptr && executor.is_ready()) {
      film.listed_after.push_back(film.shots.size());
      film.listings.push_back(Listing(executor).text);
    }
  }
  film.outcome = executor.finish();
  film.heap_start = executor.arena().heap().begin;
  return film;
}

}  // namespace

Film film(Runner& runner, const FilmJob& job) {
  const std::optional<TagLayout> layout = probe_tags(runner, job.calls);
  return runner.in_child([&] { return shoot(runner.executor(), job.calls, job.options, layout); });
}

}  // namespace heapwright
