#include "subjects/interface/static_heap.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "allocator/align.hpp"
#include "support/text.hpp"
#include "traces/call.hpp"

namespace heapwright {
namespace {

constexpr std::uint64_t kSmallestArray = 128;
// Blocks may come from any of several arrays, though hardly from one that is far smaller.
constexpr std::uint64_t kLargestRatio = 256;
constexpr std::uint64_t kArrayAlignment = 64;

}  // namespace

StaticHeap find_static_heap(const std::vector<Unit>& units, const std::set<std::string>& reached,
                            bool in_supply, const std::string& stated) {
  std::map<std::string, Variable> found;
  for (const Unit& unit : units) {
    for (const Variable& variable : unit.declarations.variables) {
      const bool is_likely = unit.is_supply == in_supply && variable.bytes >= kSmallestArray &&
                             reached.contains(variable.symbol);
      if (variable.is_blank_storage && (stated.empty() ? is_likely : variable.name == stated))
        found.emplace(variable.symbol, variable);
    }
  }
  if (found.empty() && !stated.empty())
    throw InputError(fmt::format(
        "heap_array: the sources define no array '{}' that starts out zero", printable(stated)));
  StaticHeap heap;
  for (const auto& [symbol, variable] : found) heap.arrays.push_back(variable);
  std::ranges::stable_sort(heap.arrays, std::greater(), &Variable::bytes);
  const std::uint64_t largest = heap.arrays.empty() ? 0 : heap.arrays.front().bytes;
  std::erase_if(heap.arrays, [&](const Variable& array) {
    return array.bytes * (in_supply ? 1 : kLargestRatio) < largest;
  });
  std::uint64_t end = 0;
  for (const Variable& array : heap.arrays) {
    // A course's memlib is not under test.
    const std::uint64_t alignment = in_supply || array.alignment == 0 ? kPageSize : array.alignment;
    const std::uint64_t begin =
        align_up(end, std::max(2 * alignment, kArrayAlignment)) + alignment % kPageSize;
    if (heap.offsets.empty()) heap.alignment = alignment;
    heap.offsets.push_back(begin);
    end = begin + array.bytes;
    heap.bytes = end - heap.offsets.front();
  }
  return heap;
}

void move_static_heap(const StaticHeap& heap, std::uint64_t address, std::vector<Unit>& units) {
  std::map<std::string, std::uint64_t> addresses;
  for (std::size_t index = 0; index < heap.arrays.size(); ++index)
    addresses[heap.arrays[index].symbol] = address + heap.offsets[index];
  for (Unit& unit : units) {
    std::map<std::uint64_t, const Variable*, std::greater<>> last_first;
    for (const Variable& variable : unit.declarations.variables) {
      if (!addresses.contains(variable.symbol)) continue;
      for (const std::uint64_t offset : variable.mentions) last_first[offset] = &variable;
    }
    for (const auto& [offset, variable] : last_first) {
      if (offset >= unit.text.size() ||
          unit.text.compare(offset, variable->name.size(), variable->name) != 0)
        continue;
      std::size_t begin = offset;
      while (begin >= 2 && unit.text.compare(begin - 2, 2, "::") == 0)
        begin = unit.text.find_last_of(" \t\n(,&*=+-[{;", begin - 2) + 1;
      const std::size_t length = offset - begin + variable->name.size();
      unit.text.replace(begin, length,
                        fmt::format("(*(__typeof__({}) *){:#x}ul)", unit.text.substr(begin, length),
                                    addresses[variable->symbol]));
    }
  }
}

}  // namespace heapwright
