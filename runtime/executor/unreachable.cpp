#include "runtime/executor/unreachable.hpp"

#include <map>

#include "allocator/align.hpp"
#include "runtime/loading/image.hpp"

namespace heapwright {

std::vector<Range> unreachable_memory(const Environment& system) {
  std::map<std::uint64_t, std::uint64_t> ends;
  if (const SideHeap* side = system.memory.side_heap()) ends = side->blocks();
  for (const auto& [begin, mapping] : system.memory.kernel().mappings().all()) {
    if (mapping.is_writable()) ends[begin] = mapping.end;
  }
  const Image* image = system.startup.target().image;
  if (ends.empty() || image == nullptr) return {};

  std::vector<Range> unread = image->data();
  unread.push_back(image->thread_locals());
  while (!unread.empty() && !ends.empty()) {
    const Range piece = unread.back();
    unread.pop_back();
    constexpr std::uint64_t kWord = sizeof(std::uint64_t);
    for (std::uint64_t at = align_up(piece.begin, kWord); at + kWord <= piece.end; at += kWord) {
      const std::uint64_t word = *pointer_to<std::uint64_t>(at);
      auto pointee = ends.upper_bound(word);
      if (pointee == ends.begin() || (--pointee)->second < word) continue;
      unread.push_back({pointee->first, pointee->second});
      ends.erase(pointee);
    }
  }
  std::vector<Range> lost;
  lost.reserve(ends.size());
  for (const auto& [begin, end] : ends) lost.push_back({begin, end});
  return lost;
}

}  // namespace heapwright
