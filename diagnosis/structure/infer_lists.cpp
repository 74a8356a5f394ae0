// Finds the heads from which the links reach the free blocks, their classes, and the rovers.
#include <algorithm>
#include <set>
#include <utility>

#include "diagnosis/structure/links.hpp"

namespace heapwright {
namespace {

// Heads that no probe has filled are looked for this far along their table.
constexpr std::size_t kMostUnseenHeads = 128;
// Of a list's members, those that no other list reaches. Less than this is the work of a fault.
constexpr double kLeastOwnShare = 0.05;
constexpr std::size_t kFewestPlacesOfARover = 4;

using Blocks = std::vector<const HeapBlock*>;

class ListFinder {
 public:
  ListFinder(const LinkSurvey& survey, const Probes& probes, HeapLayout& layout)
      : survey_(survey), probes_(probes), layout_(layout) {}

  void run() {
    for (std::size_t root = 0; root < survey_.roots.size(); ++root) add_pointer(root);
    choose_lists();
    std::ranges::sort(lists_, {}, [](const List& list) { return list.layout.head.address; });
    for (List& list : lists_) find_back_link(list);
    find_classes();
    find_unlisted();
    for (const List& list : lists_) layout_.lists.push_back(list.layout);
    add_unseen_heads();
    for (const Pointer& pointer : pointers_) {
      if (pointer.places >= kFewestPlacesOfARover &&
          std::ranges::count(lists_, pointer.index, &List::root) == 0)
        layout_.rovers.push_back(pointer.root);
    }
  }

 private:
  // A root that usually refers to a block, or to none.
  struct Pointer {
    std::size_t index;
    Root root;
    std::size_t places;
    bool is_to_free;
  };
  struct List {
    std::size_t root;
    ListLayout layout;
    std::vector<Blocks> members;  // by moment
  };

  // A root may be a plain pointer where the links are offsets.
  std::vector<Link> forms_for(std::uint64_t bytes) const {
    std::vector<Link> forms;
    for (const Link& field : survey_.fields) {
      if (!field.is_relative && field.bytes == bytes) forms.push_back(field);
    }
    for (std::int64_t offset = Moment::kLastOffset; offset >= Moment::kFirstOffset; offset -= 4)
      forms.push_back({0, bytes, 1, static_cast<std::uint64_t>(-offset)});
    // Offsets from the heap, in a list that never had two members.
    const std::uint64_t begin = survey_.moments.front().row.heap.begin;
    for (const std::uint64_t offset : {layout_.tag.payload, std::uint64_t{0}})
      forms.push_back({0, bytes, 1, begin - offset});
    return forms;
  }

  void add_pointer(std::size_t index) {
    Pointer best{index, survey_.roots[index], 0, false};
    std::size_t most_hits = 0;
    for (const Link& form : forms_for(best.root.link.bytes)) {
      Share is_block;
      Share is_free;
      std::set<std::uint64_t> places;
      for (const Moment& moment : survey_.moments) {
        const std::uint64_t value = moment.roots[index];
        const std::uint64_t target = form.target(value, 0);
        const HeapBlock* block = moment.row.block_with_header(target);
        if (block == nullptr && ends_list(form, value, target, layout_, moment.image)) continue;
        is_block.add(block != nullptr);
        is_free.add(block != nullptr && !block->is_used);
        if (block != nullptr) places.insert(target);
      }
      if (2 * is_block.held <= is_block.all || is_block.held <= most_hits) continue;
      most_hits = is_block.held;
      best.root.link = form;
      best.places = places.size();
      best.is_to_free = is_free.is_usual();
    }
    if (most_hits > 0) pointers_.push_back(best);
  }

  List list_from(const Pointer& head, const Link& next) const {
    List list{head.index, {head.root, next}, {}};
    Share closes;
    for (const Moment& moment : survey_.moments) {
      Blocks& members = list.members.emplace_back();
      const HeapBlock* block =
          moment.row.block_with_header(head.root.link.target(moment.roots[head.index], 0));
      std::vector<bool> is_met(moment.row.blocks.size());
      for (; block != nullptr && !block->is_used && !is_met[moment.index_of(*block)];
           block = moment.follow(next, *block)) {
        members.push_back(block);
        is_met[moment.index_of(*block)] = true;
      }
      if (!members.empty()) closes.add(block == members.front());
    }
    list.layout.is_circular = closes.is_usual();
    return list;
  }

  // With a head and a tail, both links reach every block. A search follows the forward one.
  std::uint64_t loads_of(const Link& link) const {
    std::set<std::uint64_t> words;
    for (const Moment& moment : survey_.moments) {
      for (const HeapBlock& block : moment.row.blocks) words.insert(link.word_in(block.header));
    }
    std::uint64_t loads = 0;
    for (const auto& [word, count] : probes_.loaded) loads += words.contains(word) ? count : 0;
    return loads;
  }

  std::vector<List> lists_along(const Link& next) const {
    std::vector<List> lists;
    for (const Pointer& pointer : pointers_) {
      if (pointer.is_to_free) lists.push_back(list_from(pointer, next));
    }
    return lists;
  }

  using Counts = std::map<const HeapBlock*, int>;  // of the lists that reach each block

  static void count_members(const List& list, int each, Counts& counts) {
    for (const Blocks& members : list.members) {
      for (const HeapBlock* block : members) counts[block] += each;
    }
  }

  // Of its members, those that `times` lists reach.
  static Share reached(const List& list, int times, const Counts& counts) {
    Share share;
    for (const Blocks& members : list.members) {
      for (const HeapBlock* block : members) {
        const auto count = counts.find(block);
        share.add((count != counts.end() ? count->second : 0) == times);
      }
    }
    return share;
  }

  // The forward link is the one along which the roots reach the most blocks.
  void choose_lists() {
    std::vector<Link> fields = survey_.fields;
    std::ranges::stable_sort(fields, std::greater(),
                             [&](const Link& link) { return loads_of(link); });
    Counts counts;
    for (const Link& next : fields) {
      std::vector<List> lists = lists_along(next);
      Counts own;
      for (const List& list : lists) count_members(list, 1, own);
      if (own.size() > counts.size()) std::tie(lists_, counts) = std::pair(lists, own);
    }
    // The smallest blocks may have room for only one link, and keep it elsewhere.
    for (const Link& next : fields) {
      const std::vector<List> others = lists_along(next);
      for (std::size_t index = 0; index < lists_.size(); ++index) {
        if (reached(others[index], 0, counts).value() < kLeastOwnShare) continue;
        count_members(lists_[index], -1, counts);
        count_members(lists_[index] = others[index], 1, counts);
      }
    }
    drop_followers(counts);
    for (const List& list : lists_) {
      for (const Blocks& members : list.members) listed_.insert(members.begin(), members.end());
    }
  }

  // A rover or a tail only reaches blocks that a head reaches too.
  void drop_followers(Counts& counts) {
    while (!lists_.empty()) {
      const auto weakest = std::ranges::min_element(lists_, {}, [&](const List& list) {
        const Share alone = reached(list, 1, counts);
        return std::pair(alone.value(), alone.all);
      });
      if (reached(*weakest, 1, counts).value() >= kLeastOwnShare) return;
      count_members(*weakest, -1, counts);
      lists_.erase(weakest);
    }
  }

  void find_back_link(List& list) const {
    for (const Link& back : survey_.fields) {
      Share in_any_list;
      for (const List& other : lists_) {
        if (other.layout.next == list.layout.next) count_back_links(other, back, in_any_list);
      }
      Share leads_back;
      count_back_links(list, back, leads_back);
      Share first_ends;
      for (std::size_t index = 0; index < list.members.size(); ++index) {
        if (list.members[index].empty()) continue;
        const Moment& moment = survey_.moments[index];
        const HeapBlock& first = *list.members[index].front();
        const std::uint64_t value = moment.value_of(back, first);
        first_ends.add(
            moment.follow(back, first) == nullptr &&
            ends_list(back, value, back.target(value, first.header), layout_, moment.image));
      }
      const bool is_unproven =
          leads_back.all == 0 && in_any_list.is_usual() && first_ends.is_usual();
      if (back == list.layout.next || !(leads_back.is_usual() || is_unproven)) continue;
      list.layout.back = back;
      list.layout.marks_first_back = first_ends.is_usual();
      return;
    }
  }

  void count_back_links(const List& list, const Link& back, Share& leads_back) const {
    for (std::size_t index = 0; index < list.members.size(); ++index) {
      const Blocks& members = list.members[index];
      for (std::size_t place = 1; place < members.size(); ++place)
        leads_back.add(survey_.moments[index].follow(back, *members[place]) == members[place - 1]);
    }
  }

  // Each list's class is the longest run of sizes that are more often in it than in any other.
  void find_classes() {
    std::map<std::uint64_t, std::map<List*, std::size_t>> homes;  // by size
    for (List& list : lists_) {
      for (const Blocks& members : list.members) {
        for (const HeapBlock* block : members) ++homes[block->size][&list];
      }
    }
    std::map<List*, std::size_t> longest;
    List* last = nullptr;
    std::size_t run = 0;
    std::uint64_t smallest = 0;
    for (const auto& [size, counts] : homes) {
      List* home =
          std::ranges::max_element(counts, {}, [](const auto& each) { return each.second; })->first;
      run = std::exchange(last, home) == home ? run + 1 : 1;
      if (run == 1) smallest = size;
      if (run <= longest[home] || lists_.size() == 1) continue;
      longest[home] = run;
      home->layout.smallest = smallest;
      home->layout.largest = size;
    }
  }

  // Blocks with no room for links, and the last one, stay out of the lists in some designs.
  void find_unlisted() {
    Share last_is_listed;
    std::map<std::uint64_t, Share> is_listed;  // by size
    for (const Moment& moment : survey_.moments) {
      for (const HeapBlock& block : moment.row.blocks) {
        if (block.is_used) continue;
        (&block == &moment.row.blocks.back() ? last_is_listed : is_listed[block.size])
            .add(listed_.contains(&block));
      }
    }
    layout_.lists_last_block = last_is_listed.all == 0 || last_is_listed.held > 0;
    const auto first =
        std::ranges::find_if(is_listed, [](const auto& size) { return size.second.held > 0; });
    if (first != is_listed.end()) layout_.smallest_listed = first->first;
  }

  // The words that go on where the heads lie evenly spaced, as long as they have held no block.
  void add_unseen_heads() {
    std::vector<ListLayout>& lists = layout_.lists;
    if (lists.size() < 2) return;
    std::uint64_t stride = UINT64_MAX;
    for (std::size_t index = 1; index < lists.size(); ++index)
      stride = std::min(stride, lists[index].head.address - lists[index - 1].head.address);
    const Moment& moment = survey_.moments.front();
    ListLayout unseen = lists.back();
    unseen.was_filled = false;
    unseen.smallest = unseen.largest = 0;
    const auto could_be_head = [&](std::uint64_t address) {
      const bool is_there = unseen.head.is_in_heap
                                ? address - moment.row.heap.begin < layout_.ends.first_header
                                : moment.image.is_static(address, unseen.head.link.bytes);
      return is_there && std::ranges::none_of(pointers_, [&](const Pointer& pointer) {
               return pointer.root.address == address;
             });
    };
    const auto is_used = [&](std::uint64_t address) {
      return could_be_head(address) &&
             (probes_.loaded.contains(address) || probes_.stored.contains(address));
    };
    std::uint64_t address = lists.front().head.address;
    const std::uint64_t last = lists.back().head.address;
    while (is_used(address - stride) && last - address < kMostUnseenHeads * stride)
      address -= stride;
    for (std::size_t count = 0; count < kMostUnseenHeads; ++count, address += stride) {
      unseen.head.address = address;
      if (address > last && !could_be_head(address)) break;
      if (could_be_head(address)) lists.push_back(unseen);
    }
    std::ranges::sort(lists, {}, [](const ListLayout& list) { return list.head.address; });
  }

  const LinkSurvey& survey_;
  const Probes& probes_;
  HeapLayout& layout_;
  std::vector<Pointer> pointers_;
  std::vector<List> lists_;
  std::set<const HeapBlock*> listed_;
};

}  // namespace

void infer_lists(const LinkSurvey& survey, const Probes& probes, HeapLayout& layout) {
  if (!survey.moments.empty()) ListFinder(survey, probes, layout).run();
}

}  // namespace heapwright
