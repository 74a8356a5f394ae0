// The rules of mutexes, spin locks and read-write locks: only the holder releases one, none is left
// held by a call, and threads take them in one order. The last follows Havelund's Goodlock ("Using
// Runtime Analysis to Guide Model Checking of Java Programs", SPIN 2000).
#pragma once

#include <vector>

#include "checker/threads/happens_before.hpp"
#include "checker/threads/latent_faults.hpp"

namespace heapwright {

class LockChecker {
 public:
  enum class Mode : std::uint8_t {
    kWaits,   // for as long as it takes
    kTries,   // or waits for a limited time, so it cannot deadlock
    kShares,  // as a reader
  };

  explicit LockChecker(LatentFaults& faults) : faults_(faults) {}

  void reset();
  void lock(std::uint64_t address, Mode mode, const Origin& origin);
  // Returns how it was held.
  Mode unlock(std::uint64_t address, const Origin& origin);
  void end_call(unsigned thread) {
    if (!held_.empty() || !unpublished_.empty()) check_nothing_is_held(thread);
  }
  // A new lock takes the place of any that was there.
  void initialise(std::uint64_t address, unsigned thread);
  void forget(Range range);

  bool holds_any(unsigned thread) const;
  bool has_orders() const { return !orders_.empty(); }

 private:
  struct Held {
    std::uint64_t address;
    Mode mode;
    Origin origin;
    bool outlasts_call = false;
  };
  // A thread has waited for `inner` while it held `outer`.
  struct Order {
    Held outer;
    Held inner;
    std::vector<std::uint64_t> all_held;  // but for shared ones
  };

  void check_nothing_is_held(unsigned thread);
  void add_orders(const Held& inner);
  bool closes_cycle(std::vector<const Order*>& path) const;
  void report_cycle(const std::vector<const Order*>& cycle);

  LatentFaults& faults_;
  std::vector<Held> held_;
  std::vector<Order> orders_;
  std::vector<std::uint64_t> scoped_;  // that a call has waited for and released again, sorted
  std::vector<std::pair<std::uint64_t, unsigned>> unpublished_;  // made in a thread's present call
  std::array<std::pair<std::uint64_t, Origin>, kThreadNumbers> last_unlock_{};  // in that call
};

}  // namespace heapwright
