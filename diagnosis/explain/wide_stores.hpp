// Whether an allocator keeps 8-byte words, such as pointers, in its heap.
#pragma once

#include "runtime/worker/protocol.hpp"

namespace heapwright {

class Runner;

struct WideStores {
  Outcome outcome{};
  bool any = false;
  bool any_between_words = false;  // at an address that is no multiple of 8
  auto fields() { return std::tie(outcome, any, any_between_words); }
};

// Runs the calls in a fresh state.
struct WideStoresJob {
  static constexpr std::string_view kName = "wide stores";
  using Answer = WideStores;
  Sequence calls{};
  RunOptions options{};
  auto fields() { return std::tie(calls, options); }
};

WideStores look_for_wide_stores(Runner& runner, const WideStoresJob& job);

}  // namespace heapwright
