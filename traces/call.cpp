#include "traces/call.hpp"

#include <fmt/core.h>

namespace heapwright {

// The lines that are not written as a function with its fields. Each gets `size` and `extra`.
constexpr std::pair<Op, std::string_view> kPhrases[]{
    {Op::kFreeNull, "free(NULL)"},
    {Op::kInit, "start again with an empty heap"},
    {Op::kLimit, "limit the heap to {} bytes"},
    {Op::kRefuse, "refuse growth request {} from here"},
    {Op::kRepeat, "free all blocks and repeat these calls"},
    {Op::kBase, "start the pool {} bytes into a page"},
    {Op::kDirt, "start with memory whose bytes are all {:#04x}"},
    {Op::kProcessors, "the number of processors is {}"},
    {Op::kSleep, "{} ms pass"},
    {Op::kPlace, "put the pool {:#x} bytes higher in memory"},
    {Op::kAlignMappings, "mmap happens to return multiples of {:#x}"},
    {Op::kResizePool, "resize_pool({})"},
    {Op::kCall, "call {1} of the settings, with $size = {0}"},
    {Op::kReset, "reset()"},
    {Op::kMark, "mark()"},
    {Op::kRewind, "rewind()"},
    {Op::kDestroy, "destroy()"},
    {Op::kBlocks, "start with {1} blocks of {0} bytes"},
    {Op::kThreads, "{} threads share blocks and fork (seed {})"},
    {Op::kThread, "thread {} runs"},
    {Op::kPause, "pause the next call before its step {}"},
    {Op::kThreadExit, "the thread ends"},
    {Op::kFork, "fork(), and on in the child"},
    {Op::kForkParent, "fork(), and on in the parent"}};

std::string size_text(std::uint64_t size) {
  const std::uint64_t below_max = UINT64_MAX - size;
  if (below_max == 0) return "SIZE_MAX";
  return below_max <= kMiB ? fmt::format("SIZE_MAX - {}", below_max) : std::to_string(size);
}

std::string expression_of(const Call& call) {
  if (frees_block(call)) return fmt::format("{}(p{})", info(call.op).function, call.slot);
  if (call.op == Op::kReallocNull) return fmt::format("realloc(NULL, {})", size_text(call.size));
  for (const auto& [op, phrase] : kPhrases)
    if (op == call.op) return fmt::format(fmt::runtime(phrase), call.size, call.extra);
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
