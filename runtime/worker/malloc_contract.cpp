#include "runtime/worker/malloc_contract.hpp"

#include <fmt/core.h>

#include <bit>
#include <cerrno>
#include <new>

#include "checker/contract/level.hpp"
#include "runtime/monitor/event_log.hpp"

namespace heapwright {
namespace {

template <typename Function>
void look_up(Function*& entry, const Image& image, const std::string& name) {
  entry = reinterpret_cast<Function*>(image.own_symbol(name.c_str()));
}

template <typename Function>
std::uint64_t address_of_function(Function* function) {
  return reinterpret_cast<std::uint64_t>(function);
}

[[noreturn]] void reject(const char* message, const char* detail, int status, std::uint64_t pc) {
  guard::thread_state.armed = false;
  Failure failure{Kind::kBadResult, message, fmt::format(fmt::runtime(detail), status)};
  abandon_call(failure, pc);
}

}  // namespace

const char* bind_entry_points(const Image& image, const std::string& prefix, EntryPoints& entry) {
  look_up(entry.malloc, image, prefix + "malloc");
  look_up(entry.free, image, prefix + "free");
  look_up(entry.realloc, image, prefix + "realloc");
  look_up(entry.calloc, image, prefix + "calloc");
  look_up(entry.memalign, image, prefix + "memalign");
  look_up(entry.aligned_alloc, image, prefix + "aligned_alloc");
  look_up(entry.posix_memalign, image, prefix + "posix_memalign");
  look_up(entry.valloc, image, prefix + "valloc");
  look_up(entry.pvalloc, image, prefix + "pvalloc");
  look_up(entry.reallocarray, image, prefix + "reallocarray");
  look_up(entry.usable_size, image, prefix + "malloc_usable_size");
  look_up(entry.create_thread, image, "pthread_create");
  if (entry.malloc == nullptr) {
    return prefix.empty() ? "the library does not export malloc; for names such as mi_malloc, give "
                            "--prefix mi_"
                          : "the library does not export malloc with that prefix";
  }
  return entry.free != nullptr ? nullptr : "the library exports malloc but not free";
}

MallocContract::MallocContract(const Image& image, const std::string& prefix, const Target& target)
    : target_(target),
      usable_size_entry_(address_of_function(target.entry.usable_size)),
      can_throw_(image.imports("__cxa_throw") || image.imports("_ZSt17__throw_bad_allocv")) {
  look_up(free_sized_, image, prefix + "free_sized");
  look_up(free_aligned_sized_, image, prefix + "free_aligned_sized");
  look_up(trim_, image, prefix + "malloc_trim");
  if (!prefix.empty()) return;
  look_up(new_, image, "_Znwm");
  look_up(new_aligned_, image, "_ZnwmSt11align_val_t");
  look_up(new_nothrow_, image, "_ZnwmRKSt9nothrow_t");
  look_up(delete_, image, "_ZdlPv");
  look_up(delete_sized_, image, "_ZdlPvm");
  look_up(delete_aligned_, image, "_ZdlPvSt11align_val_t");
  look_up(delete_sized_aligned_, image, "_ZdlPvmSt11align_val_t");
}

std::uint64_t MallocContract::entry_of(Op op) const {
  const EntryPoints& entry = target_.entry;
  const bool has_delete = delete_ != nullptr;
  switch (op) {
    case Op::kMalloc:
      return address_of_function(entry.malloc);
    case Op::kFree:
    case Op::kFreeNull:
    case Op::kRepeat:
      return address_of_function(entry.free);
    case Op::kRealloc:
    case Op::kReallocNull:
      return address_of_function(entry.realloc);
    case Op::kCalloc:
      return address_of_function(entry.calloc);
    case Op::kMemalign:
      return address_of_function(entry.memalign);
    case Op::kAlignedAlloc:
      return address_of_function(entry.aligned_alloc);
    case Op::kPosixMemalign:
      return address_of_function(entry.posix_memalign);
    case Op::kValloc:
      return address_of_function(entry.valloc);
    case Op::kPvalloc:
      return address_of_function(entry.pvalloc);
    case Op::kReallocArray:
      return address_of_function(entry.reallocarray);
    case Op::kFreeSized:
      return address_of_function(free_sized_);
    case Op::kFreeAlignedSized:
      return address_of_function(free_aligned_sized_);
    case Op::kNew:
      return has_delete ? address_of_function(new_) : 0;
    case Op::kNewNothrow:
      return has_delete ? address_of_function(new_nothrow_) : 0;
    case Op::kNewAligned:
      return has_delete && delete_aligned_ != nullptr ? address_of_function(new_aligned_) : 0;
    case Op::kDelete:
      return address_of_function(delete_);
    case Op::kDeleteSized:
      return address_of_function(delete_sized_);
    case Op::kTrim:
      return address_of_function(trim_);
    default:
      return 0;
  }
}

bool MallocContract::supports(Op op) const { return entry_of(op) != 0; }

bool MallocContract::allows(const Call& call) const {
  if (call.op == Op::kNewAligned) return std::has_single_bit(call.extra);
  return role_of(call) != Role::kResizes || !is_new(origin_of(call.slot).op);
}

Op MallocContract::free_for(const Call& call) const {
  const Call origin = origin_of(call.slot);
  const Op op = matching_free(origin.op, call.op);
  const bool is_there = op == Op::kDeleteSized && origin.op == Op::kNewAligned
                            ? delete_sized_aligned_ != nullptr
                            : supports(op);
  const bool has_alignment = op != Op::kFreeAlignedSized || std::has_single_bit(origin.extra);
  return is_there && has_alignment ? op : matching_free(origin.op, Op::kFree);
}

void* MallocContract::perform(const Call& call, Op wanted, void* block) {
  if (call.op == Op::kFree) {
    release({free_for({wanted, call.slot}), call.slot}, block);
    return nullptr;
  }
  void* result = request(call, block);
  if (result == nullptr) return nullptr;
  if (call.slot >= origins_.size()) {
    const Unguarded unguarded;
    origins_.resize(2 * std::size_t{call.slot} + 1);
  }
  origins_[call.slot] = call;
  return result;
}

void* MallocContract::request(const Call& call, void* block) const {
  if (is_new(call.op)) return construct(call);
  return call.op == Op::kPosixMemalign ? align_as_posix(call) : target_.call_entry(call, block);
}

void* MallocContract::construct(const Call& call) const {
  if (call.op == Op::kNewNothrow) return new_nothrow_(call.size, std::nothrow);
  try {
    void* block = call.op == Op::kNew ? new_(call.size) : new_aligned_(call.size, call.extra);
    if (block != nullptr) return block;
  } catch (const std::bad_alloc&) {
    return nullptr;
  }
  reject("returned NULL", "this operator new has to throw std::bad_alloc", 0, entry_of(call.op));
}

void* MallocContract::align_as_posix(const Call& call) const {
  char mark = 0;
  void* const untouched = &mark;
  void* block = untouched;
  const int status = target_.entry.posix_memalign(&block, call.extra, call.size);
  const std::uint64_t pc = entry_of(call.op);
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

void MallocContract::release(const Call& call, void* block) const {
  const Call origin = origin_of(call.slot);
  const std::uint64_t size = requested_bytes(origin);
  const bool is_aligned = origin.op == Op::kNewAligned;
  switch (call.op) {
    case Op::kFreeSized:
      return free_sized_(block, size);
    case Op::kFreeAlignedSized:
      return free_aligned_sized_(block, origin.extra, size);
    case Op::kDelete:
      return is_aligned ? delete_aligned_(block, origin.extra) : delete_(block);
    case Op::kDeleteSized:
      return is_aligned ? delete_sized_aligned_(block, size, origin.extra)
                        : delete_sized_(block, size);
    default:
      return target_.entry.free(block);
  }
}

}  // namespace heapwright
