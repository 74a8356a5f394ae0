#include "checker/contract/level.hpp"

#include <bit>

namespace heapwright {
namespace {

bool has_bad_alignment(const Call& call) {
  if (info(call.op).extra != Extra::kAlignment) return false;
  if (!std::has_single_bit(call.extra) || call.extra < sizeof(void*) || call.extra >= kHugeSize) {
    return true;
  }
  // C11 lets aligned_alloc refuse a size that is not a multiple of the alignment.
  return call.op == Op::kAlignedAlloc && call.size % call.extra != 0;
}

}  // namespace

Edge edge_of(const Call& call, std::uint64_t size_max) {
  if (call.op == Op::kFreeNull) return Edge::kNull;
  if (!requests_memory(call)) return Edge::kNone;
  const std::uint64_t bytes = requested_bytes(call);
  if (info(call.op).extra == Extra::kCount && call.extra != 0 &&
      call.size > size_max / call.extra) {
    return Edge::kOverflow;
  }
  if (bytes >= kHugeSize) return Edge::kHuge;
  if (bytes == 0) return Edge::kZero;
  if (has_bad_alignment(call)) return Edge::kBadAlignment;
  return call.op == Op::kReallocNull ? Edge::kNull : Edge::kNone;
}

std::uint64_t requested_alignment(const Call& call) {
  if (call.op == Op::kValloc || call.op == Op::kPvalloc) return kPageSize;
  if (info(call.op).extra != Extra::kAlignment || call.extra == 0) return 1;
  // memalign may round an alignment that is no power of two; posix_memalign has to refuse it.
  return std::has_single_bit(call.extra) || call.op == Op::kPosixMemalign ? call.extra : 1;
}

}  // namespace heapwright
