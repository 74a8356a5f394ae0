#include <fmt/format.h>

#include <algorithm>
#include <iterator>

#include "traces/sequence.hpp"
#include "traces/trace.hpp"

namespace heapwright {

std::string format_trace(const Sequence& calls) {
  std::string text;
  if (is_classic(calls)) {
    // The lab's driver reads the first number as an int, and 0 to 3 there would be a weight.
    const auto heap_size = std::clamp<std::uint64_t>(peak_live_bytes(calls), 16, INT32_MAX);
    text = fmt::format("{}\n{}\n{}\n1\n", heap_size, slot_count(calls), calls.size());
  } else {
    text = fmt::format("{} {}\n", kTraceSignature, format_of(calls));
  }
  auto out = std::back_inserter(text);
  for (const Call& call : calls) {
    const OpInfo& op = info(call.op);
    text += op.keyword;
    if (call.op == Op::kFreeNull) text += " -1";
    if (op.has_slot) fmt::format_to(out, " {}", call.slot);
    if (op.extra != Extra::kNone) fmt::format_to(out, " {}", call.extra);
    if (op.has_size) fmt::format_to(out, " {}", call.size);
    text += '\n';
  }
  return text;
}

}  // namespace heapwright
