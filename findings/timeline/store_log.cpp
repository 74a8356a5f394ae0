#include "findings/timeline/store_log.hpp"

#include "findings/timeline/heap_reader.hpp"

namespace heapwright {
namespace {

// Past this, a call is copying or going round in circles, and unwinding would take too long.
constexpr std::size_t kMostStacksOfACall = 256;

}  // namespace

void StoreLog::begin_call() {
  addresses_.clear();
  writers_.clear();
}

void StoreLog::on_access(AccessKind kind, std::uint64_t address, std::uint64_t size,
                         std::uint64_t pc, std::size_t call) {
  if (kind < AccessKind::kStore ||
      !(executor_.memory().holds(address, size) || environment->startup.is_static(address, size)))
    return;
  const bool is_unwound = addresses_.size() < kMostStacksOfACall;
  if (is_unwound) addresses_.push_back(address);
  const std::size_t writer =
      indices_.try_emplace(is_unwound ? guard::stack_from(pc) : Stack{pc}, indices_.size())
          .first->second;
  writers_.insert(writer);
  last_.erase(last_.lower_bound(address), last_.lower_bound(address + size));
  last_[address] = {writer, call};
}

std::optional<StoreLog::Store> StoreLog::last_store_to(Range bytes) const {
  std::optional<Store> latest;
  for (auto store = last_.lower_bound(bytes.begin); store != last_.lower_bound(bytes.end);
       ++store) {
    if (!latest || store->second.call > latest->call) latest = store->second;
  }
  return latest;
}

std::vector<Stack> StoreLog::stacks() const {
  std::vector<Stack> stacks(indices_.size());
  for (const auto& [stack, index] : indices_)
    stacks[index] = relative_to_target(stack, executor_.target());
  return stacks;
}

}  // namespace heapwright
