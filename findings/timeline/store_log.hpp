// Remembers which line last wrote each word of the heap and of the target's static data.
#pragma once

#include <map>
#include <set>

#include "runtime/executor/executor.hpp"

namespace heapwright {

class StoreLog final : public AccessObserver {
 public:
  struct Store {
    std::size_t writer;  // an index in `stacks`
    std::size_t call;
  };

  explicit StoreLog(const Executor& executor) : executor_(executor) {}

  void begin_call();
  // For calls that are not watched.
  void forget() { last_.clear(); }
  void on_access(AccessKind kind, std::uint64_t address, std::uint64_t size, std::uint64_t pc,
                 std::size_t call) override;

  // The latest that begins within these bytes.
  std::optional<Store> last_store_to(Range bytes) const;
  // Of this call.
  const std::vector<std::uint64_t>& addresses() const { return addresses_; }
  std::vector<std::size_t> writers() const { return {writers_.begin(), writers_.end()}; }

  std::vector<Stack> stacks() const;

 private:
  const Executor& executor_;
  std::map<Stack, std::size_t> indices_;
  std::map<std::uint64_t, Store> last_;
  std::vector<std::uint64_t> addresses_;
  std::set<std::size_t> writers_;
};

}  // namespace heapwright
