// A buddy allocator of pages as a kernel has one: sizes are orders, and addresses are numbers.
#pragma once
#include <cstddef>
#include <cstdint>
#include <vector>
namespace kernel {
template <unsigned MaxOrder = 10, std::size_t PageSize = 4096>
class PageAllocator {
 public:
  void init(std::uintptr_t base, std::size_t length) {
    base_ = (base + PageSize - 1) & ~(PageSize - 1);
    pages_ = base + length > base_ ? (base + length - base_) / PageSize : 0;
    order_.assign(pages_, kNone);
    for (std::size_t page = 0; page < pages_;) {
      unsigned order = MaxOrder;
      while (page % (1ul << order) != 0 || page + (1ul << order) > pages_) --order;
      push(page, order);
      page += 1ul << order;
    }
  }
  void* alloc_pages(unsigned order) {
    unsigned have = order;
    while (have <= MaxOrder && !lists_[have]) ++have;
    if (have > MaxOrder) return nullptr;
    const std::size_t page = index(lists_[have]);
    unlink(page);
    while (have > order) {
      --have;
      push(page + (1ul << have), have);
    }
    return node(page);
  }
  void* alloc_page() { return alloc_pages(0); }
  void free_page(void* addr) { free_pages(addr, 0); }
  void free_pages(void* addr, unsigned order) {
    std::size_t page = index(addr);
    for (; order < MaxOrder; ++order) {
      const std::size_t buddy = page ^ (1ul << order);
#ifdef FAULTY
      if (buddy >= pages_ || order_[buddy] == kNone) break;
#else
      if (buddy >= pages_ || order_[buddy] != order) break;
#endif
      unlink(buddy);
      page &= buddy;
    }
    push(page, order);
  }

 private:
  struct Node {
    Node *next, *prev;
  };
  static constexpr std::uint8_t kNone = 255;
  Node* node(std::size_t page) const { return reinterpret_cast<Node*>(base_ + page * PageSize); }
  std::size_t index(void* p) const {
    return (reinterpret_cast<std::uintptr_t>(p) - base_) / PageSize;
  }
  void push(std::size_t page, unsigned order) {
    Node* n = node(page);
    *n = {lists_[order], nullptr};
    if (n->next) n->next->prev = n;
    lists_[order] = n;
    order_[page] = order;
  }
  void unlink(std::size_t page) {
    Node* n = node(page);
    (n->prev ? n->prev->next : lists_[order_[page]]) = n->next;
    if (n->next) n->next->prev = n->prev;
    order_[page] = kNone;
  }
  std::uintptr_t base_ = 0;
  std::size_t pages_ = 0;
  Node* lists_[MaxOrder + 1] = {};
  std::vector<std::uint8_t> order_;
};
}  // namespace kernel
