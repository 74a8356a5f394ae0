// For each word that a target reads: who wrote it last, and whether it still means what it did.
#pragma once

#include <map>

#include "diagnosis/explain/messages.hpp"
#include "diagnosis/explain/tag_layout.hpp"

namespace heapwright {

struct Load {
  std::size_t call;
  std::uint64_t address;
  std::uint64_t value;
};
using Loads = std::vector<Load>;

class Provenance final : public AccessObserver {
 public:
  // Stacks are slow to take, so calls before `first_with_stack` go without.
  Provenance(const Executor& executor, std::optional<TagLayout> layout,
             std::size_t first_with_stack)
      : executor_(executor), layout_(layout), first_with_stack_(first_with_stack) {}

  void on_access(AccessKind kind, std::uint64_t address, std::uint64_t size, std::uint64_t pc,
                 std::size_t call) override;
  void after_call(std::size_t call);

  Loads loads() const;

  // Walks back from the failure to the word that misled the target. `mended` are the loads of the
  // same calls in a run that passes, if there is one.
  std::vector<Clue> clues_for(const Failure& failure, const Loads& mended) const;

 private:
  static constexpr std::size_t kNobody = SIZE_MAX;

  struct Access {
    AccessKind kind;
    bool by_client;
    std::uint64_t address;
    std::uint64_t size;
    std::uint64_t value;  // of a load; of the client's, its slot
    std::size_t call;
    std::size_t init;              // how many there had been
    std::size_t writer = kNobody;  // of a load
    Stack stack{};
  };
  struct Written {
    std::uint64_t end;
    std::size_t writer;
  };

  void add(Access access);
  std::size_t writer_of(std::uint64_t address) const;
  bool is_heap(std::uint64_t address) const;
  bool is_unfounded(std::size_t load) const;
  std::size_t first_misleading_load(const Failure& failure, const Loads& mended) const;
  std::size_t last_trusted_load(const Failure& failure) const;
  std::string fate_of_block(const Access& load, const Access& write) const;
  std::string history_of(const Access& load) const;
  std::optional<Clue> write_beside(std::size_t load) const;
  std::vector<Clue> clues_for_lost(const Failure& failure) const;

  const Executor& executor_;
  std::optional<TagLayout> layout_;
  std::size_t first_with_stack_;
  std::vector<Access> accesses_;
  bool is_full_ = false;
  std::size_t loads_of_call_ = 0;
  std::size_t stacks_ = 0;
  std::map<std::uint64_t, Written> written_;
  std::map<std::size_t, std::vector<std::uint64_t>> headers_after_;  // by call
};

}  // namespace heapwright
