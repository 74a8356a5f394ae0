#include "findings/finding/heap_picture.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

namespace heapwright {
namespace {

constexpr std::size_t kMostDrawnBlocks = 5;
constexpr std::size_t kMostDrawnNodes = 5;

std::string label_of(const HeapBlock& block) {
  return fmt::format("{} {}{}", block.size, block.is_used ? "used" : "free",
                     block.slot != kNoSlot ? fmt::format(" p{}", block.slot) : "");
}

struct Cell {
  Range bytes;
  std::string label;
};

// Both rows have one scale, so that an edge which has not moved stands under itself.
class RowPicture {
 public:
  explicit RowPicture(const Damage& damage) : breach_(*damage.after.breach) {
    const HeapReading& after = damage.after;
    const HeapBlock* block = after.block_at(breach_.block);
    Range shown{after.stop, after.stop + 1};
    if (block != nullptr) shown = {block->header - 1, block->end() + 1};
    for (const HeapReading* reading : {&damage.before, &after}) {
      std::vector<Cell>& row = rows_.emplace_back();
      for (const HeapBlock& each : reading->blocks) {
        if (each.end() > shown.begin && each.header < shown.end)
          row.push_back({{each.header, each.end()}, label_of(each)});
      }
      if (row.size() > kMostDrawnBlocks) {
        row[kMostDrawnBlocks - 1] = {{row[kMostDrawnBlocks - 1].bytes.begin, row.back().bytes.end},
                                     "..."};
        row.resize(kMostDrawnBlocks);
      }
    }
    if (breach_.word == after.stop) rows_.back().push_back({{after.stop, after.stop + 1}, "?"});
    lay_out();
  }

  std::string text() const {
    std::string text;
    for (std::size_t index = 0; index < rows_.size(); ++index) {
      std::string line;
      for (const Cell& cell : rows_[index]) {
        line.resize(columns_.at(cell.bytes.begin), ' ');
        line += fmt::format("| {:<{}}|", cell.label, width_of(cell) - 2);
      }
      if (!line.empty())
        text += fmt::format("    {:<8}{}\n", index == 0 ? "before" : "after", line);
    }
    return text;
  }

  // Under the block's near or far end, if the word is in one that is drawn.
  std::optional<std::size_t> column_of_word() const {
    for (const Cell& cell : rows_.back()) {
      if (!cell.bytes.holds(breach_.word, 1)) continue;
      return breach_.rule == mm::Rule::kFooter ? columns_.at(cell.bytes.end) - 1
                                               : columns_.at(cell.bytes.begin) + 2;
    }
    return std::nullopt;
  }

 private:
  std::size_t width_of(const Cell& cell) const {
    return columns_.at(cell.bytes.end) - columns_.at(cell.bytes.begin);
  }

  void lay_out() {
    for (const std::vector<Cell>& row : rows_) {
      for (const Cell& cell : row) columns_[cell.bytes.begin] = columns_[cell.bytes.end] = 0;
    }
    std::size_t least = 0;
    for (auto& [address, column] : columns_) {
      column = least;
      for (const std::vector<Cell>& row : rows_) {
        for (const Cell& cell : row) {
          if (cell.bytes.end == address)
            column = std::max(column, columns_.at(cell.bytes.begin) + cell.label.size() + 3);
        }
      }
      least = column + 2;
    }
  }

  const Breach& breach_;
  std::vector<std::vector<Cell>> rows_;
  std::map<std::uint64_t, std::size_t> columns_;  // of the edges, by address
};

bool concerns_lists(const Breach& breach, const HeapLayout& layout) {
  using enum mm::Rule;
  return !layout.lists.empty() && (breach.rule == kListedNotFree || breach.rule == kFreeNotListed ||
                                   breach.rule == kWrongClass || breach.rule == kLinks);
}

// The list that has the word or the block, or else the only one.
std::optional<std::size_t> list_concerned(const Damage& damage) {
  const Breach& breach = *damage.after.breach;
  for (const HeapReading* reading : {&damage.after, &damage.before}) {
    for (const ListReading& list : reading->lists) {
      const auto is_it = [&](const ListNode& node) {
        return node.header == breach.block || node.next.word == breach.word;
      };
      if (list.head.word == breach.word || std::ranges::any_of(list.nodes, is_it))
        return list.number;
    }
  }
  return damage.layout.lists.size() == 1 ? std::optional<std::size_t>(0) : std::nullopt;
}

std::string draw_list(const HeapReading& reading, std::size_t number, const HeapLayout& layout) {
  const auto list = std::ranges::find(reading.lists, number, &ListReading::number);
  if (list == reading.lists.end()) return "empty";
  std::string text = "head";
  const std::size_t shown = std::min(list->nodes.size(), kMostDrawnNodes);
  for (std::size_t index = 0; index < shown; ++index)
    text += fmt::format(" -> [{}]", label_of(*reading.block_at(list->nodes[index].header)));
  const std::uint64_t last =
      list->nodes.empty() ? list->head.target : list->nodes.back().next.target;
  if (shown < list->nodes.size()) return text + " -> ...";
  if (last == 0 || (layout.lists[number].is_circular && last == list->head.target && shown > 0))
    return text;
  return text + (reading.block_with_header(last) != nullptr ? " -> round again" : " -> no block");
}

}  // namespace

std::string draw_damage(const Damage& damage) {
  const Breach& breach = *damage.after.breach;
  const RowPicture rows(damage);
  std::string text = rows.text();
  if (const std::optional<std::size_t> column = rows.column_of_word())
    text += fmt::format("    {:{}}^ {}\n", "", 8 + *column, breach.remark);
  const std::optional<std::size_t> list = list_concerned(damage);
  if (!concerns_lists(breach, damage.layout) || !list) return text;
  const std::string name =
      damage.layout.lists.size() == 1 ? "the free list" : fmt::format("list {}", *list);
  if (!text.empty()) text += "\n";
  if (!damage.is_in_init)
    text +=
        fmt::format("    {} before:  {}\n", name, draw_list(damage.before, *list, damage.layout));
  return text +
         fmt::format("    {} after:   {}\n", name, draw_list(damage.after, *list, damage.layout));
}

}  // namespace heapwright
