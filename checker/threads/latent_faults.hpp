// Faults that need do no harm in the run that shows them. The run goes on, since harm that follows
// says more, and the first of them counts if none does.
#pragma once

#include <optional>
#include <set>

#include "checker/contract/failure.hpp"

namespace heapwright {

class LatentFaults {
 public:
  // Before each sequence. `base` is where the target's code lies in this process.
  void reset(std::uint64_t base, std::uint64_t only_site) {
    base_ = base;
    only_site_ = only_site;
    first_.reset();
  }
  // Later sequences pass over this site, unless they ask for it.
  void mute(std::uint64_t site) { muted_.insert(site); }

  std::uint64_t site_of(Kind kind, std::uint64_t pc) const {
    return (pc != 0 ? pc - base_ : 0) << 8 | static_cast<std::uint64_t>(kind);
  }
  bool wants(std::uint64_t site) const {
    return !first_ && (only_site_ != 0 ? site == only_site_ : !muted_.contains(site));
  }
  // Its first side is the one to blame.
  void add(Failure failure, std::uint64_t site) {
    if (!wants(site)) return;
    failure.site = site;
    first_ = std::move(failure);
  }
  const std::optional<Failure>& first() const { return first_; }
  bool is_selective() const { return only_site_ != 0; }

 private:
  std::uint64_t base_ = 0;
  std::uint64_t only_site_ = 0;
  std::set<std::uint64_t> muted_;
  std::optional<Failure> first_;
};

}  // namespace heapwright
