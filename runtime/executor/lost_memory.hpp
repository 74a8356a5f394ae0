// Tells memory that is lost from memory that is only in pieces.
#pragma once

#include <set>
#include <vector>

#include "runtime/executor/client.hpp"

namespace heapwright {

struct Loss {
  std::size_t ranges = 0;
  std::uint64_t bytes = 0;
  Range last{};  // of the last of them, what the drain did not write
  // From the first block that could be had to the end of the last.
  Range reach{};
};

// With no block live and no growth allowed, it takes all that the heap will give, largest first.
// A range is lost if a smallest block would fit in it, no request gets it, and the allocator does
// not even look at it.
class Audit final : private AccessObserver {
 public:
  explicit Audit(Client& client) : client_(client) {}

  // After each request between audits.
  void note(const Call& call);

  Loss run();

 private:
  // One flag for each 4 bytes of the heap.
  class Marks {
   public:
    void set(std::uint64_t offset, std::uint64_t size);
    bool at(std::uint64_t offset) const {
      return offset / kUnit < flags_.size() && flags_[offset / kUnit];
    }
    // The most bytes in a row, between these offsets, that are marked or that are not.
    std::uint64_t longest_run(bool marked, std::uint64_t begin, std::uint64_t end) const;

   private:
    static constexpr std::uint64_t kUnit = 4;
    std::vector<bool> flags_;
  };

  void on_access(AccessKind kind, std::uint64_t address, std::uint64_t size, std::uint64_t pc,
                 std::size_t call) override;
  bool take(std::uint64_t size);
  void drain();
  std::vector<Range> wide_gaps() const;
  void take_slack_before(const Range& gap);
  bool is_lost(const Range& gap) const;

  Client& client_;
  AccessObserver* outer_ = nullptr;
  std::uint64_t origin_ = 0;
  std::uint64_t smallest_stride_ = 0;
  std::set<std::uint64_t> sizes_;
  std::set<std::uint64_t> breaks_;  // where the heap has ended
  Marks ever_given_;
  Marks touched_;
  Marks written_;
};

}  // namespace heapwright
