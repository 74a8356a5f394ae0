#include "traces/call.hpp"

#include <fmt/core.h>

namespace heapwright {

std::string size_text(std::uint64_t size) {
  const std::uint64_t below_max = UINT64_MAX - size;
  if (below_max == 0) return "SIZE_MAX";
  return below_max <= kMiB ? fmt::format("SIZE_MAX - {}", below_max) : std::to_string(size);
}

std::string expression_of(const Call& call) {
  if (frees_block(call)) return fmt::format("{}(p{})", info(call.op).function, call.slot);
  switch (call.op) {
    case Op::kFreeNull:
      return "free(NULL)";
    case Op::kReallocNull:
      return fmt::format("realloc(NULL, {})", size_text(call.size));
    case Op::kInit:
      return "start again with an empty heap";
    case Op::kLimit:
      return fmt::format("limit the heap to {} bytes", call.size);
    case Op::kRefuse:
      return fmt::format("refuse growth request {} from here", call.size);
    case Op::kRepeat:
      return "free all blocks and repeat these calls";
    case Op::kBase:
      return fmt::format("start the pool {} bytes into a page", call.size);
    case Op::kDirt:
      return fmt::format("start with memory whose bytes are all {:#04x}", call.size);
    case Op::kProcessors:
      return fmt::format("the number of processors is {}", call.size);
    case Op::kThreads:
      return fmt::format("{} threads share blocks and fork (seed {})", call.size, call.extra);
    case Op::kThread:
      return fmt::format("thread {} runs", call.size);
    case Op::kPause:
      return fmt::format("pause the next call before its step {}", call.size);
    case Op::kThreadExit:
      return "the thread ends";
    case Op::kFork:
      return "fork(), and on in the child";
    case Op::kForkParent:
      return "fork(), and on in the parent";
    default:
      break;
  }
  const OpInfo& op = info(call.op);
  const std::string block = op.role == Role::kResizes ? fmt::format("p{}, ", call.slot) : "";
  const std::string extra = op.extra != Extra::kNone ? size_text(call.extra) + ", " : "";
  return fmt::format("{}({}{}{})", op.function, block, extra, size_text(call.size));
}

std::string statement_of(const Call& call) {
  if (!requests_memory(call)) return expression_of(call);
  return fmt::format("p{} = {}", call.slot, expression_of(call));
}

}  // namespace heapwright
