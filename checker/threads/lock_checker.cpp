#include "checker/threads/lock_checker.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

namespace heapwright {
namespace {

// A handler of fork takes every lock, which makes an order of each pair.
constexpr std::size_t kMostOrders = 256;

}  // namespace

void LockChecker::reset() {
  held_.clear();
  orders_.clear();
  scoped_.clear();
  unpublished_.clear();
  for (auto& [address, origin] : last_unlock_) address = 0;
}

bool LockChecker::holds_any(unsigned thread) const {
  return std::ranges::any_of(held_, [&](const Held& held) {
    return held.origin.thread == thread && held.mode != Mode::kShares;
  });
}

void LockChecker::lock(std::uint64_t address, Mode mode, const Origin& origin) {
  const Held taken{address, mode, origin};
  if (mode == Mode::kWaits && !held_.empty()) add_orders(taken);
  held_.push_back(taken);
}

LockChecker::Mode LockChecker::unlock(std::uint64_t address, const Origin& origin) {
  auto& [last_address, last_origin] = last_unlock_[origin.thread];
  for (auto held = held_.rbegin(); held != held_.rend(); ++held) {
    if (held->address != address || held->origin.thread != origin.thread) continue;
    const Mode mode = held->mode;
    if (mode != Mode::kTries && !held->outlasts_call) {
      const auto place = std::ranges::lower_bound(scoped_, address);
      if (place == scoped_.end() || *place != address) scoped_.insert(place, address);
    }
    held_.erase(std::prev(held.base()));
    last_address = address;
    last_origin = origin;
    return mode;
  }
  Failure failure{Kind::kBadUnlock, "a thread releases a lock that it does not hold"};
  failure.sides = {origin.side(fmt::format("thread {} releases the lock at", origin.thread))};
  if (const auto holder = std::ranges::find(held_, address, &Held::address);
      holder != held_.end()) {
    failure.detail = fmt::format("thread {} holds it", holder->origin.thread);
    failure.sides.push_back(holder->origin.side("its holder took it at"));
    held_.erase(holder);
  } else if (last_address == address && last_origin.line == origin.line) {
    failure.detail = "this call has released it already";
    failure.sides.push_back(last_origin.side("it had released it at"));
  } else {
    failure.detail = "no thread holds it";
  }
  faults_.add(std::move(failure), faults_.site_of(Kind::kBadUnlock, origin.pc));
  return Mode::kWaits;
}

// Some allocators mark a heap as a thread's own by a lock that it keeps for life. So a lock is only
// left held if another call has waited for it and released it again.
void LockChecker::check_nothing_is_held(unsigned thread) {
  std::erase_if(unpublished_, [&](const auto& made) { return made.second == thread; });
  for (Held& held : held_) {
    if (held.origin.thread != thread || std::exchange(held.outlasts_call, true)) continue;
    if (!std::ranges::binary_search(scoped_, held.address)) continue;
    Failure failure{Kind::kLockHeld, "a call returns with a lock still held",
                    "other calls release it before they return"};
    failure.sides = {held.origin.side(fmt::format("thread {} took its lock at", thread))};
    faults_.add(std::move(failure), faults_.site_of(Kind::kLockHeld, held.origin.pc));
  }
}

void LockChecker::initialise(std::uint64_t address, unsigned thread) {
  forget({address, address + 1});
  unpublished_.emplace_back(address, thread);
}

void LockChecker::forget(Range range) {
  const auto is_gone = [&](std::uint64_t address) { return range.holds(address, 1); };
  std::erase_if(held_, [&](const Held& held) { return is_gone(held.address); });
  std::erase_if(scoped_, is_gone);
  std::erase_if(orders_, [&](const Order& order) {
    return is_gone(order.outer.address) || is_gone(order.inner.address);
  });
}

void LockChecker::add_orders(const Held& inner) {
  const unsigned thread = inner.origin.thread;
  // No other thread can hold a lock that this call has only just made.
  if (std::ranges::count(unpublished_, std::pair(inner.address, thread)) != 0) return;
  std::vector<std::uint64_t> all_held;
  for (const Held& held : held_) {
    if (held.origin.thread != thread) continue;
    if (held.address == inner.address) return;  // it is recursive
    if (held.mode != Mode::kShares) all_held.push_back(held.address);
  }
  for (const Held& outer : held_) {
    const auto is_known = [&](const Order& order) {
      return order.outer.address == outer.address && order.inner.address == inner.address &&
             order.inner.origin.thread == thread && order.all_held == all_held;
    };
    if (outer.origin.thread != thread || orders_.size() == kMostOrders ||
        std::ranges::any_of(orders_, is_known))
      continue;
    std::vector<const Order*> path{&orders_.emplace_back(Order{outer, inner, all_held})};
    if (closes_cycle(path)) report_cycle(path);
  }
}

// All of a cycle's waits have to be possible at once: on different threads, with no lock in common.
bool LockChecker::closes_cycle(std::vector<const Order*>& path) const {
  if (path.back()->inner.address == path.front()->outer.address) return true;
  for (const Order& next : orders_) {
    const auto excludes_next = [&](const Order* order) {
      return order->inner.origin.thread == next.inner.origin.thread ||
             std::ranges::find_first_of(order->all_held, next.all_held) != order->all_held.end();
    };
    if (next.outer.address != path.back()->inner.address ||
        std::ranges::any_of(path, excludes_next))
      continue;
    path.push_back(&next);
    if (closes_cycle(path)) return true;
    path.pop_back();
  }
  return false;
}

void LockChecker::report_cycle(const std::vector<const Order*>& cycle) {
  Failure failure{
      Kind::kLockOrder, "threads take the same locks in opposite orders",
      fmt::format("{} threads can each hold a lock that the next one waits for", cycle.size())};
  std::uint64_t least_pc = UINT64_MAX;
  for (std::size_t index = 0; index < cycle.size(); ++index) {
    const auto& [outer, inner, all_held] = *cycle[index];
    failure.sides.push_back(inner.origin.side(fmt::format(
        "thread {} waits for lock {} at", inner.origin.thread, (index + 1) % cycle.size() + 1)));
    failure.sides.push_back(
        outer.origin.side(fmt::format("while it holds lock {}, which it took at", index + 1)));
    least_pc = std::min(least_pc, inner.origin.pc);
  }
  faults_.add(std::move(failure), faults_.site_of(Kind::kLockOrder, least_pc));
}

}  // namespace heapwright
