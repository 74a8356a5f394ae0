#pragma once

#include <fmt/core.h>

#include <cstdlib>

#include "runtime/executor/executor.hpp"
#include "traces/trace.hpp"

namespace heapwright {

// libFuzzer keeps an input that aborts.
inline void run_or_abort(Executor& executor, const Sequence& calls) {
  const std::optional<Failure> failure = executor.run(calls).failure;
  if (!failure) return;
  fmt::print(stderr, "{}: {}\n{}\nin call {} of this trace:\n{}", name_of(failure->kind),
             failure->message, failure->detail, failure->call + 1, format_trace(calls));
  std::abort();
}

}  // namespace heapwright
