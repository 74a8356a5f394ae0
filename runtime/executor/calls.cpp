#include "runtime/executor/calls.hpp"

#include <fmt/core.h>

#include <bit>

#include "checker/contract/level.hpp"
#include "runtime/monitor/event_log.hpp"
#include "runtime/system/target_errno.hpp"

namespace heapwright {
namespace {

[[noreturn]] void reject(const char* message, const char* detail, int status, std::uint64_t pc,
                         Sign sign = Sign::kNone) {
  guard::thread_state.armed = false;
  Failure failure{Kind::kBadResult, message, fmt::format(fmt::runtime(detail), status)};
  failure.sign = sign;
  abandon_call(failure, pc);
}

void* call_new(const Target& target, const Call& call) {
  const EntryPoints& entry = target.entry;
  if (call.op == Op::kNewNothrow) return entry.new_nothrow(call.size, std::nothrow);
  try {
    void* block =
        call.op == Op::kNew ? entry.new_plain(call.size) : entry.new_aligned(call.size, call.extra);
    if (block != nullptr) return block;
  } catch (const std::bad_alloc&) {
    return nullptr;
  }
  reject("returned NULL", "this operator new has to throw std::bad_alloc", 0,
         target.function_for(call.op));
}

void* align_as_posix(const Target& target, const Call& call) {
  char mark = 0;
  void* const untouched = &mark;
  void* block = untouched;
  const int status = target.entry.posix_memalign(&block, call.extra, call.size);
  const auto pc = reinterpret_cast<std::uint64_t>(target.entry.posix_memalign);
  const bool is_valid = std::has_single_bit(call.extra) && call.extra >= sizeof(void*);
  if (status == 0) {
    if (!is_valid && call.size != 0) {
      reject("accepted a bad alignment",
             "it has to be a power of two and a multiple of sizeof(void *), or the result EINVAL",
             0, pc);
    }
    if ((block == nullptr || block == untouched) && call.size != 0)
      reject("returned 0 and no block", "a failure has to be ENOMEM", 0, pc);
    return block != untouched ? block : nullptr;
  }
  // Where a request is wrong in two ways, either code will do.
  const bool may_be_invalid = !is_valid || call.extra >= kHugeSize;
  const bool may_lack_memory = is_valid || call.size >= kHugeSize;
  if (!(status == EINVAL && may_be_invalid) && !(status == ENOMEM && may_lack_memory)) {
    reject("returned the wrong code",
           is_valid ? "got {}; without memory it has to be ENOMEM"
                    : "got {}; for a bad alignment it has to be EINVAL",
           status, pc);
  }
  if (block != untouched && block != nullptr)
    reject("failed, and stored a pointer", "the result has to stay as it is, or be NULL", 0, pc);
  return nullptr;
}

void call_free(const EntryPoints& entry, Op op, const LiveBlock& block) {
  void* const bytes = block.bytes();
  const std::uint64_t size = requested_bytes(block.origin);
  const std::uint64_t alignment = block.origin.extra;
  const bool is_aligned = block.origin.op == Op::kNewAligned;
  switch (op) {
    case Op::kFreeSized:
      return entry.free_sized(bytes, size);
    case Op::kFreeAlignedSized:
      return entry.free_aligned_sized(bytes, alignment, size);
    case Op::kDelete:
      return is_aligned ? entry.delete_aligned(bytes, alignment) : entry.delete_plain(bytes);
    case Op::kDeleteSized:
      return is_aligned ? entry.delete_sized_aligned(bytes, size, alignment)
                        : entry.delete_sized(bytes, size);
    default:
      return entry.free(bytes);
  }
}

}  // namespace

Op free_for(const Target& target, Op wanted, const LiveBlock& block) {
  const Call& origin = block.origin;
  const Op op = matching_free(origin.op, wanted);
  const bool is_there = op == Op::kDeleteSized && origin.op == Op::kNewAligned
                            ? target.entry.delete_sized_aligned != nullptr
                            : target.contract.ops.has(op);
  const bool has_alignment = op != Op::kFreeAlignedSized || std::has_single_bit(origin.extra);
  return is_there && has_alignment ? op : matching_free(origin.op, Op::kFree);
}

void* make_call(const Target& target, const Call& call, const LiveBlock* block) {
  if (block != nullptr && frees_block(call))
    return call_free(target.entry, call.op, *block), nullptr;
  if (is_new(call.op)) return call_new(target, call);
  if (call.op == Op::kPosixMemalign) return align_as_posix(target, call);
  return block != nullptr ? target.perform(call, block->bytes(), block->size)
                          : target.perform(call, nullptr);
}

void* make_call_watching_errno(const Target& target, const Call& call, const LiveBlock* block) {
  constexpr int kEarlierError = EDOM;  // which no allocator has a reason to set
  int& error = target_errno();
  error = kEarlierError;
  void* const result = make_call(target, call, block);
  const int left = error;
  const std::uint64_t pc = target.function_for(call.op);
  if (role_of(call) == Role::kFrees) {
    if (left != kEarlierError)
      reject("changed errno", "it is now {}; a free has to keep it", left, pc, Sign::kErrno);
    return result;
  }
  // posix_memalign returns its error, and operator new is no function of POSIX.
  if (result != nullptr || requested_bytes(call) == 0 || call.op == Op::kPosixMemalign ||
      is_new(call.op) || left == ENOMEM)
    return result;
  // An alignment may be one that the allocator does not support.
  const bool is_aligned = info(call.op).extra == Extra::kAlignment;
  if (is_aligned && left == EINVAL) return result;
  reject("failed, and did not say why in errno",
         left == kEarlierError ? "errno is as it was; without memory it has to be ENOMEM"
                               : "errno is {}; without memory it has to be ENOMEM",
         left, pc, Sign::kErrno);
}

}  // namespace heapwright
