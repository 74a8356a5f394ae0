// For each word that a target reads: who wrote it last, and whether it still means what it did.
#pragma once

#include <map>

#include "diagnosis/explain/messages.hpp"
#include "runtime/executor/executor.hpp"

namespace heapwright {

struct Load {
  std::size_t call;
  std::uint64_t address;
  std::uint64_t value;
};
using Loads = std::vector<Load>;

// What a traced build knows beforehand.
struct Hindsight {
  Loads mended{};                      // of the same calls in a run that passes, if there is one
  std::vector<bool> only_prints{};     // by site
  std::optional<HeapLayout> layout{};  // of the target that passes
};

class Provenance final : public AccessObserver {
 public:
  // Stacks are slow to take, so calls before `first_with_stack` go without.
  Provenance(const Executor& executor, const HeapLayout* layout, std::size_t first_with_stack,
             const Hindsight& hindsight)
      : executor_(executor),
        layout_(layout),
        first_with_stack_(first_with_stack),
        hindsight_(hindsight) {}

  void on_access(AccessKind kind, std::uint64_t address, std::uint64_t size, std::uint64_t pc,
                 std::size_t call) override;
  void after_call(std::size_t call);
  // It gives the words their names, and may follow a call that was stopped.
  void read_heap_after(std::size_t call);

  Loads loads() const;

  // Where the target loaded words that it had not written.
  std::vector<std::uint64_t> misreads() const;

  // Walks back from the failure to the word that misled the target.
  std::vector<Clue> clues_for(const Failure& failure, const std::optional<Damage>& damage) const;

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
  std::size_t first_misleading_load(const Failure& failure) const;
  std::size_t first_load_after(const Damage& damage) const;
  const HeapReading* reading_before(std::size_t call) const;
  std::string name_of_word(const Access& load) const;
  std::string name_of_value(const Access& load, const std::string& word) const;
  std::size_t last_trusted_load(const Failure& failure, std::size_t first_call) const;
  std::size_t load_of_null(const Failure& failure) const;
  std::size_t load_of_copy_length(const Failure& failure) const;
  std::string account_of(const Access& load) const;
  std::string fate_of_block(const Access& load, const Access& write) const;
  std::string history_of(const Access& load) const;
  std::optional<Clue> write_beside(std::size_t load) const;
  std::vector<Clue> clues_for_lost(const Failure& failure) const;

  const Executor& executor_;
  const HeapLayout* layout_;
  std::size_t first_with_stack_;
  const Hindsight& hindsight_;
  std::size_t inits_ = 0;
  std::vector<Access> accesses_;
  bool is_full_ = false;
  std::size_t loads_of_call_ = 0;
  std::size_t stacks_ = 0;
  std::map<std::uint64_t, Written> written_;
  std::map<std::size_t, HeapReading> readings_;  // by the call that follows
};

}  // namespace heapwright
