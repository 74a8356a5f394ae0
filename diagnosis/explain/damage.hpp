// Holds a heap to its inferred rules after every call, to find the call that first harms it.
#pragma once

#include <set>

#include "diagnosis/explain/messages.hpp"
#include "runtime/executor/executor.hpp"

namespace heapwright {

class DamageWatch {
 public:
  DamageWatch(const Executor& executor, const HeapLayout& layout)
      : executor_(executor), layout_(layout) {}

  void on_access(AccessKind kind, std::uint64_t address, std::uint64_t size);
  void after_call(std::size_t call) { look(call, layout_.intended); }
  // The program's blocks are then not all known.
  void after_failed_call(std::size_t call);
  // It has left its work half done, so only a block that it took for a listed one counts.
  void after_stopped_call(std::size_t call);

  // A rule can be broken with no harm done, so this is the first breach that bears on the failure.
  std::optional<Damage> damage_behind(const Failure& failure) const;

 private:
  struct Suspect {
    Damage damage;
    Level level;            // of the calls up to it
    bool is_open = true;    // the last reading still had it
    bool is_intact = true;  // nothing has written the word since
    bool was_read = false;
  };

  void look(std::size_t call, RuleSet rules);

  const Executor& executor_;
  const HeapLayout& layout_;
  HeapReading last_;
  std::set<std::uint64_t> loaded_;  // by the running call, and not written since
  std::size_t inits_ = 0;
  std::size_t blocks_read_ = 0;
  std::vector<Suspect> suspects_;
};

}  // namespace heapwright
