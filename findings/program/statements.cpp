#include <fmt/core.h>

#include <span>

#include "allocator/align.hpp"
#include "checker/contract/lifetimes.hpp"
#include "checker/model/shadow_model.hpp"
#include "findings/program/plan.hpp"

namespace heapwright {
namespace {

std::string c_size(std::uint64_t size, const Contract& contract) {
  size = std::min(size, contract.size_max());
  const std::uint64_t below_max = contract.pointer_max() - size;
  if (below_max <= kMiB) return size_text(UINT64_MAX - below_max);
  return std::to_string(size) + (size > INT32_MAX ? "ul" : "");
}

// What the block of the call at `index` is like before it, if every request has been granted.
LiveBlock block_before(const ProgramPlan& plan, std::size_t index) {
  LiveBlock block;
  for (const Call& call : std::span(plan.calls).first(index)) {
    if (!requests_memory(call) || call.slot != plan.calls[index].slot) continue;
    block.size = promised_bytes(call);
    block.clean_from = clean_from(call, block.clean_from);
  }
  return block;
}

std::string expression(const ProgramPlan& plan, const Call& call, const std::string& size,
                       std::uint64_t old_size) {
  const OpInfo& op = info(call.op);
  const std::string function = plan.prefix + std::string(op.function);
  const std::string extra = c_size(call.extra, plan.contract);
  const std::string rest = op.extra != Extra::kNone ? extra + ", " + size : size;
  switch (call.op) {
    case Op::kNew:
      return fmt::format("HW_NEW({})", size);
    case Op::kNewAligned:
      return fmt::format("HW_NEW({}, std::align_val_t({}))", size, extra);
    case Op::kNewNothrow:
      return fmt::format("operator new({}, std::nothrow)", size);
    case Op::kReallocNull:
      return fmt::format("{}(NULL, {})", function, size);
    case Op::kPosixMemalign:
      return fmt::format("hw_posix_memalign({})", rest);
    case Op::kRecallocArray:
      return call.size != 0 && old_size % call.size == 0 && !plan.drains
                 ? fmt::format("HW_RESIZE({}, {}, {}, {})", function, call.slot,
                               old_size / call.size, rest)
                 : fmt::format("HW_RESIZE({}, {}, {}, {}, 1)", function, call.slot, old_size,
                               c_size(requested_bytes(call), plan.contract));
    default:
      return op.role == Role::kResizes
                 ? fmt::format("HW_RESIZE({}, {}, {})", function, call.slot, rest)
                 : fmt::format("{}({})", function, rest);
  }
}

std::string request(const ProgramPlan& plan, std::size_t index) {
  const Contract& contract = plan.contract;
  Call call = plan.calls[index];
  const bool is_ordinary = edge_of(call, contract.size_max()) == Edge::kNone;
  const bool drifts = plan.drains && is_ordinary && call.op != Op::kAlignedAlloc;
  if (drifts && info(call.op).extra == Extra::kCount)
    call = {call.op, call.slot, requested_bytes(call), 1};
  const std::string more = drifts ? " + hw_more" : "";
  const std::uint64_t bytes = promised_bytes(call);
  const LiveBlock old = is_zeroing_resize(call.op) ? block_before(plan, index) : LiveBlock{};
  std::string result = expression(plan, call, c_size(call.size, contract) + more, old.size);
  const std::uint64_t clean = call.op == Op::kRecallocArray ? old.size : old.clean_from;
  if (plan.checks_added_bytes && clean < bytes)
    result = fmt::format("hw_zeroed({}, {}, {})", result, clean, c_size(bytes, contract));
  if (plan.failure.sign == Sign::kErrno && index == plan.failure.call)
    result = fmt::format("hw_with_errno((errno = EDOM, {}), {:d})", result,
                         info(call.op).extra == Extra::kAlignment);
  std::string text = fmt::format("hw_take({}, {}, {}, {}, {:d});", call.slot, result,
                                 c_size(bytes, contract) + more,
                                 contract.alignment_for(call, bytes), call.op == Op::kCalloc);
  if (!is_ordinary || plan.drains) return text;
  const std::string expectation = fmt::format(" hw_expect({}, {});", call.slot, bytes);
  const bool is_repeated = contains(plan.calls, Op::kRepeat);
  if (plan.failure.kind == Kind::kNeedlessNull &&
      (index == plan.failure.call || plan.is_scheduled || (is_repeated && contract.is_unlimited)))
    return text + expectation;
  // A leak ends in NULL where the heap has a bound.
  const bool can_run_out =
      is_repeated && !contract.is_unlimited && !contains(plan.calls, Op::kRefuse);
  return can_run_out ? text + " if (hw_round)" + expectation : text;
}

// A sized free is told what the last request for its block asked for.
std::string release(const ProgramPlan& plan, const Call& call, const Call& origin) {
  const std::string size = ", " + c_size(requested_bytes(origin), plan.contract);
  const std::string alignment = c_size(origin.extra, plan.contract);
  if (is_new(origin.op)) {
    return fmt::format("HW_FREE(operator delete, {}{}{});", call.slot,
                       call.op == Op::kDeleteSized ? size : "",
                       origin.op == Op::kNewAligned ? ", std::align_val_t(" + alignment + ")" : "");
  }
  if (call.op == Op::kFree) return fmt::format("hw_free({});", call.slot);
  return fmt::format("HW_FREE({}, {}{}{});", info(call.op).function, call.slot,
                     call.op == Op::kFreeAlignedSized ? ", " + alignment : "", size);
}

std::string release_of_all(const ProgramPlan& plan) {
  std::string text;
  for (const Call& call : plan.calls)
    if (is_new(call.op)) text += release(plan, {Op::kDelete, call.slot}, call) + " ";
  return text + "hw_free_all();";
}

}  // namespace

std::string statement_at(const ProgramPlan& plan, std::size_t index) {
  const Contract& contract = plan.contract;
  const Call& call = plan.calls[index];
  if (requests_memory(call)) return request(plan, index);
  const bool keeps_errno = plan.failure.sign == Sign::kErrno && index == plan.failure.call;
  const auto with_errno_kept = [&](const std::string& text) {
    return keeps_errno
               ? "errno = EDOM; " + text + R"( hw_require(errno == EDOM, "free changed errno");)"
               : text;
  };
  if (frees_block(call)) {
    while (index > 0 &&
           !(requests_memory(plan.calls[index]) && plan.calls[index].slot == call.slot))
      --index;
    return with_errno_kept(release(plan, call, plan.calls[index]));
  }
  const char* once = contains(plan.calls, Op::kRepeat) ? "if (!hw_round) " : "";
  switch (call.op) {
    case Op::kFreeNull:
      return with_errno_kept(plan.prefix + "free(NULL); hw_check();");
    case Op::kInit:
      return contract.replaces_malloc ? release_of_all(plan) : "hw_start();";
    case Op::kRepeat:
      return release_of_all(plan);
    case Op::kLimit:
      return contract.is_unlimited
                 ? fmt::format("{}hw_allow({});", once, call.size)
                 : fmt::format("{}hw_limit = {};", once, contract.limit_for(call.size));
    case Op::kRefuse:
      return fmt::format("{}hw_refuse = {};", plan.maps ? "" : once, call.size);
    case Op::kBase:
      return fmt::format("hw_heap += {} - (uintptr_t)(hw_heap - {}) % 4096;",
                         align_down(call.size, contract.pool_alignment), plan.shift);
    case Op::kSleep:
      return fmt::format("{}hw_microseconds += {}000ULL;", once, call.size);
    case Op::kAlignMappings:
      return fmt::format("hw_mapping_alignment = {:#x};", call.size);
    case Op::kResizePool:
      return fmt::format("{}hw_resize_pool({});", once, contract.limit_for(call.size));
    case Op::kCall:
      return fmt::format("heapwright_call({}, {}); hw_check();", call.extra,
                         c_size(call.size, contract));
    case Op::kReset:
      return contains(plan.calls, Op::kMark) ? "hw_marked = 0, hw_reset();" : "hw_reset();";
    case Op::kMark:
      return fmt::format("hw_mark({});",
                         slot_count({plan.calls.begin(),
                                     plan.calls.begin() + static_cast<std::ptrdiff_t>(index)}));
    case Op::kRewind:
      return "hw_rewind();";
    case Op::kDestroy:
      return "hw_destroy();";
    case Op::kTrim:
      return fmt::format("malloc_trim({}); hw_check();", c_size(call.size, contract));
    default:
      return "";
  }
}

std::string statements(const ProgramPlan& plan, std::size_t begin, std::size_t end) {
  std::string text;
  Words round;
  const auto flush = [&](const char* indent) {
    for (const std::string& line : std::exchange(round, {})) text += indent + line + "\n";
  };
  for (std::size_t index = begin; index < end; ++index) {
    round.push_back(fmt::format("hw_call = {}; {}", index + 1, statement_at(plan, index)));
    if (!plan.contract.shape.spellings.of(plan.calls[index].op).empty())
      round.back() += " // " + statement_at(plan.contract, plan.calls, index);
    if (plan.calls[index].op == Op::kInit) flush("  ");
    if (plan.calls[index].op != Op::kRepeat) continue;
    text += "  do {\n";
    flush("    ");
    text += "  } while (hw_next_round());\n";
  }
  flush("  ");
  return text;
}

}  // namespace heapwright
