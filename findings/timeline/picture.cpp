#include "findings/timeline/picture.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr std::size_t kMostBlocks = 12;
constexpr std::size_t kMostRoots = 8;

class Painter {
 public:
  explicit Painter(const Scene& scene) : scene_(scene), blocks_(scene.reading.blocks) {
    // Where the tags give out, the program's blocks are all that is known.
    const std::uint64_t known = blocks_.empty() ? 0 : blocks_.back().end();
    for (const HeapImage::Owned& live : scene.image.live) {
      if (live.address < known) continue;
      blocks_.push_back({.header = live.address,
                         .size = live.size,
                         .payload = live.address,
                         .is_used = true,
                         .slot = live.slot,
                         .requested = live.size});
    }
    for (const ListReading& list : scene.reading.lists) {
      for (const ListNode& node : list.nodes)
        nodes_.try_emplace(node.header, Listed{&node, list.number});
    }
    if (const std::optional<Breach>& breach = scene.reading.breach)
      broken_ = {breach->word, breach->other};
    broken_.push_back(scene.at_fault);
    std::erase(broken_, 0);
  }

  Picture paint() const {
    Picture picture{.writers = scene_.stores.writers()};
    std::size_t next = 0;
    for (const std::size_t index : chosen_blocks()) {
      picture.blocks.push_back(draw(index));
      picture.blocks.back().hidden_before = index - std::exchange(next, index + 1);
    }
    picture.hidden_after = blocks_.size() - next;
    add_roots(picture);
    for (const std::uint64_t word : broken_) mark_broken(word, picture);
    if (const std::optional<Breach>& breach = scene_.reading.breach) {
      picture.breach = fmt::format("{}: {}{}{}", mm::name_of(breach->rule), breach->text,
                                   breach->remark.empty() ? "" : "; ", breach->remark);
    }
    return picture;
  }

 private:
  struct Listed {
    const ListNode* node;
    std::size_t list;
  };

  // The last that begins at or before the address, or else the first.
  std::size_t index_near(std::uint64_t address) const {
    const auto after = std::ranges::upper_bound(blocks_, address, {}, &HeapBlock::header);
    return std::max<std::size_t>(static_cast<std::size_t>(after - blocks_.begin()), 1) - 1;
  }

  // Those at fault, then the call's own, and then their neighbours in the heap and in a list.
  std::set<std::size_t> chosen_blocks() const {
    std::vector<std::size_t> chosen;
    const auto choose = [&](std::size_t index) {
      if (index < blocks_.size() && chosen.size() < kMostBlocks &&
          std::ranges::find(chosen, index) == chosen.end())
        chosen.push_back(index);
    };
    const auto choose_at = [&](std::uint64_t address) {
      if (scene_.image.is_heap(address) || address == scene_.returned) choose(index_near(address));
    };
    for (const std::uint64_t word : broken_) choose_at(word);
    if (scene_.returned != 0) choose_at(scene_.returned);
    for (const std::uint64_t word : scene_.stores.addresses()) choose_at(word);
    if (chosen.empty()) choose(0);
    // The list grows while it is read.
    for (std::size_t seen = 0; seen != chosen.size();) {
      const std::size_t index = chosen[seen++];
      choose(index - 1);
      choose(index + 1);
      const auto listed = nodes_.find(blocks_[index].header);
      if (listed == nodes_.end()) continue;
      for (const Arrow& arrow : {listed->second.node->next, listed->second.node->back}) {
        if (arrow.target != 0) choose_at(arrow.target);
      }
    }
    return {chosen.begin(), chosen.end()};
  }

  std::string place_of(std::uint64_t address) const {
    return scene_.image.is_heap(address)
               ? fmt::format("heap+{:#x}", address - scene_.image.pieces.front().begin)
               : fmt::format("{:#x}", address);
  }

  Cell with_writer(Cell cell) const {
    if (const auto store = scene_.stores.last_store_to({cell.address, cell.address + cell.bytes})) {
      cell.writer = store->writer;
      cell.written_in = store->call;
    }
    return cell;
  }

  Cell tag_cell(const char* label, std::uint64_t address, std::uint64_t tag) const {
    return with_writer({CellKind::kTag, address, scene_.layout->tag.bytes, label,
                        text_of_tag(tag, *scene_.layout)});
  }

  Cell link_cell(CellKind kind, std::string label, Arrow arrow, const Link& link) const {
    const bool is_block =
        !blocks_.empty() && blocks_[index_near(arrow.target)].header == arrow.target;
    std::string value = "none";
    if (arrow.target != 0) {
      value = is_block ? place_of(arrow.target)
                       : fmt::format("{:#x}, no block", scene_.image.word(arrow.word, link.bytes));
    }
    return with_writer(
        {kind, arrow.word, link.bytes, std::move(label), value, is_block ? arrow.target : 0});
  }

  // A chain of header structs ends in a link that leads nowhere.
  void add_chain_link(CellKind kind, const char* label, const Link& link, const HeapBlock& block,
                      std::vector<Cell>& words) const {
    if (!link) return;
    const std::uint64_t word = link.word_in(block.header);
    const std::uint64_t value = scene_.image.word(word, link.bytes);
    words.push_back(
        link_cell(kind, label, {word, value != 0 ? link.target(value, block.header) : 0}, link));
  }

  std::vector<Cell> words_of(const HeapBlock& block) const {
    const HeapLayout& layout = *scene_.layout;
    std::vector<Cell> words{tag_cell("header", block.header, block.tag)};
    if (block.footer != 0) words.push_back(tag_cell("footer", block.footer, block.footer_tag));
    // A flag that lies outside the size's word is a member of its own.
    const std::uint64_t flag = block.header + static_cast<std::uint64_t>(layout.used.offset);
    if (layout.used && flag - block.header >= layout.tag.bytes)
      words.push_back(
          with_writer({CellKind::kTag, flag, 1, "flag", block.is_used ? "used" : "free"}));
    add_chain_link(CellKind::kNextLink, "next block", layout.next_block, block, words);
    add_chain_link(CellKind::kBackLink, "previous block", layout.previous_block, block, words);
    if (const auto listed = nodes_.find(block.header); listed != nodes_.end()) {
      const auto& [node, number] = listed->second;
      const ListLayout& list = layout.lists[number];
      if (node->next.word != 0)
        words.push_back(link_cell(CellKind::kNextLink, "next", node->next, list.next));
      if (node->back.word != 0)
        words.push_back(link_cell(CellKind::kBackLink, "previous", node->back, list.back));
    }
    return words;
  }

  DrawnBlock draw(std::size_t index) const {
    const HeapBlock& block = blocks_[index];
    const bool is_owned = block.slot != kNoSlot;
    const std::string state = block.is_used ? "used" : "free";
    DrawnBlock drawn{block.header, is_owned ? fmt::format("p{}", block.slot) : state,
                     block.is_used};
    if (index < scene_.reading.blocks.size()) drawn.cells = words_of(block);
    if (is_owned) {
      drawn.cells.push_back({CellKind::kPayload, block.payload, block.requested, "payload",
                             counted(block.requested, "byte")});
    }
    std::ranges::stable_sort(drawn.cells, {}, &Cell::address);
    const bool is_unlisted =
        !block.is_used && !scene_.layout->lists.empty() && !nodes_.contains(block.header);
    std::vector<Cell> cells;
    std::uint64_t at = block.header;
    const auto fill_up_to = [&](std::uint64_t end) {
      if (at >= end) return;
      const char* label =
          !cells.empty() && cells.back().kind == CellKind::kPayload ? "padding" : "";
      if (is_unlisted && at == block.payload) label = "in no list";
      cells.push_back({CellKind::kUnused, at, end - at, label, counted(end - at, "byte")});
    };
    for (const Cell& cell : drawn.cells) {
      fill_up_to(cell.address);
      at = std::max(at, cell.address + cell.bytes);
      cells.push_back(cell);
    }
    fill_up_to(block.end());
    drawn.cells = std::move(cells);
    return drawn;
  }

  void add_roots(Picture& picture) const {
    if (scene_.layout == nullptr) return;
    const HeapLayout& layout = *scene_.layout;
    const auto add = [&](Arrow arrow, const Link& link) {
      picture.roots.push_back(
          link_cell(CellKind::kNextLink, role_of(arrow.word, layout, scene_.reading), arrow, link));
    };
    for (const Arrow& rover : scene_.reading.rovers) {
      const auto root = std::ranges::find(layout.rovers, rover.word, &Root::address);
      if (root != layout.rovers.end()) add(rover, root->link);
    }
    for (const ListReading& list : scene_.reading.lists)
      add(list.head, layout.lists[list.number].head.link);
    if (layout.lists.size() == 1 && scene_.reading.lists.empty())
      add({layout.lists.front().head.address, 0}, layout.lists.front().head.link);
    if (picture.roots.size() <= kMostRoots) return;
    std::erase_if(picture.roots, [&](const Cell& root) {
      return std::ranges::find(picture.blocks, root.target, &DrawnBlock::address) ==
                 picture.blocks.end() &&
             std::ranges::find(broken_, root.address) == broken_.end();
    });
  }

  // A word that is in no cell, such as the epilogue, gets one among the roots.
  void mark_broken(std::uint64_t word, Picture& picture) const {
    const auto mark = [&](std::vector<Cell>& cells) {
      const auto cell = std::ranges::find_if(
          cells, [&](const Cell& one) { return word - one.address < one.bytes; });
      if (cell == cells.end()) return false;
      cell->is_broken = true;
      if (!cell->writer) {
        const Cell written = with_writer({cell->kind, word, 1});
        cell->writer = written.writer;
        cell->written_in = written.written_in;
      }
      return true;
    };
    if (mark(picture.roots)) return;
    for (DrawnBlock& block : picture.blocks) {
      if (mark(block.cells)) return;
    }
    if (scene_.layout == nullptr || word == scene_.at_fault) return;
    const std::uint64_t bytes = scene_.layout->tag.bytes;
    const std::string role = role_of(word, *scene_.layout, scene_.reading);
    picture.roots.push_back(
        with_writer({CellKind::kTag, word, bytes, role.empty() ? place_of(word) : role,
                     fmt::format("{:#x}", scene_.image.word(word, bytes)), 0, true}));
  }

  const Scene& scene_;
  std::vector<HeapBlock> blocks_;
  std::map<std::uint64_t, Listed> nodes_;
  std::vector<std::uint64_t> broken_;
};

}  // namespace

Picture picture_of(const Scene& scene) { return Painter(scene).paint(); }

}  // namespace heapwright
