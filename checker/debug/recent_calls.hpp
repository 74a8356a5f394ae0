// A thread's last few calls, for a report.
#pragma once

#include "allocator/origin.hpp"
#include "allocator/say.hpp"

namespace heapwright::mm::debug {

class RecentCalls {
 public:
  void note_call(Function function, const void* block, std::size_t size) {
    calls_[count_++ % calls_.size()] = {function, block, size, nullptr};
  }
  void note_result(const void* result) { calls_[(count_ - 1) % calls_.size()].result = result; }

  Function last_function() const { return calls_[(count_ - 1) % calls_.size()].function; }
  void print() const {
    if (count_ > 0) say("  the last calls:\n");
    for (std::uint64_t index = count_ - std::min(count_, calls_.size()); index < count_; ++index) {
      const RecentCall& call = calls_[index % calls_.size()];
      say("    %lu  %s(", index + 1, name_of(call.function));
      if (call.block != nullptr) say(call.size != 0 ? "%p, " : "%p", call.block);
      if (call.block == nullptr || call.size != 0) say("%zu", call.size);
      say(call.result != nullptr ? ") = %p\n" : ")\n", call.result);
    }
  }

 private:
  struct RecentCall {
    Function function;
    const void* block;
    std::size_t size;
    const void* result;
  };

  std::array<RecentCall, 8> calls_{};
  std::uint64_t count_ = 0;
};

inline constinit thread_local RecentCalls recent_calls;

}  // namespace heapwright::mm::debug
