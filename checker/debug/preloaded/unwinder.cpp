// Unwinds a frame in a few loads, whether or not the program keeps frame pointers.
//
// libgcc's unwinder is slow because it finds and interprets a function's call frame information at
// every step. For one return address the outcome is always the same, and on x86-64 nearly always
// two offsets. So libgcc is asked once, and the answer is kept.
#include <pthread.h>
#include <unwind.h>

#include <atomic>

#include "checker/debug/modules.hpp"
#include "checker/debug/stack.hpp"

#if defined(__x86_64__)

// As libgcc has declared them since GCC 3, with the DWARF numbers of the registers as indices.
extern "C" {
struct frame_state {
  void* cfa;
  void* eh_ptr;
  long cfa_offset;
  long args_size;
  long reg_or_offset[18];
  unsigned short cfa_reg;
  unsigned short retaddr_column;
  char saved[18];
};
frame_state* __frame_state_for(void* instruction, frame_state* state);
[[gnu::visibility("default")]] extern void* __libc_stack_end;
}

namespace heapwright::mm::debug {
namespace {

constexpr unsigned kRbp = 6;
constexpr unsigned kRsp = 7;
constexpr unsigned kReturnAddress = 16;
constexpr char kNotSaved = 0;
constexpr char kSavedAtOffset = 1;
constexpr long kWordSize = 8;

constexpr unsigned kRuleIndexBits = 15;

// How to get from a return address to the next. The CFA is the stack pointer before the call.
struct FrameRule {
  enum Kind : std::uint8_t { kUnknown, kFromRsp, kFromRbp, kOutermost, kIrregular };

  std::uint64_t kind : 3;
  std::uint64_t is_in_runtime : 1;
  std::uint64_t is_in_loader : 1;
  std::uint64_t rbp_words : 6;   // below the CFA, or 0 if rbp is unchanged
  std::uint64_t cfa_words : 20;  // above that register
  std::uint64_t tag : 48 - kRuleIndexBits;
};

constinit std::array<std::atomic<FrameRule>, 1 << kRuleIndexBits> rules{};
static_assert(std::atomic<FrameRule>::is_always_lock_free);

// False if the frame is of a kind that a rule cannot describe, or its offsets do not fit.
bool take_offsets(const frame_state& state, FrameRule& rule) {
  const bool saves_rbp = state.saved[kRbp] == kSavedAtOffset;
  const long rbp_offset = saves_rbp ? -state.reg_or_offset[kRbp] : 0;
  rule.kind = state.cfa_reg == kRbp ? FrameRule::kFromRbp : FrameRule::kFromRsp;
  rule.rbp_words = static_cast<std::uint64_t>(rbp_offset / kWordSize) & 0x3F;
  rule.cfa_words = static_cast<std::uint64_t>(state.cfa_offset / kWordSize) & 0xFFFFF;
  return (state.cfa_reg == kRbp || state.cfa_reg == kRsp) &&
         (saves_rbp || state.saved[kRbp] == kNotSaved) && state.saved[kRsp] == kNotSaved &&
         state.reg_or_offset[kReturnAddress] == -kWordSize &&
         static_cast<long>(rule.rbp_words) * kWordSize == rbp_offset &&
         static_cast<long>(rule.cfa_words) * kWordSize == state.cfa_offset;
}

[[gnu::noinline]] FrameRule work_out_rule(std::uintptr_t address) {
  FrameRule rule{};
  rule.tag = address >> kRuleIndexBits & ((std::uint64_t{1} << (48 - kRuleIndexBits)) - 1);
  if (const link_map* module = module_holding(address - 1)) {
    rule.is_in_runtime = is_runtime(module->l_name);
    rule.is_in_loader = is_loader(module->l_name);
  }
  frame_state state{};
  if (__frame_state_for(pointer_to(address - 1), &state) == nullptr) {
    const bool has_information = _Unwind_FindEnclosingFunction(pointer_to(address)) != nullptr;
    rule.kind = has_information ? FrameRule::kIrregular : FrameRule::kOutermost;
  } else if (state.saved[kReturnAddress] != kSavedAtOffset) {
    rule.kind = FrameRule::kOutermost;
  } else if (!take_offsets(state, rule)) {
    rule.kind = FrameRule::kIrregular;
  }
  return rule;
}

// The index and the tag together are the whole address.
FrameRule rule_for(std::uintptr_t address) {
  const std::uintptr_t tag = address >> kRuleIndexBits;
  std::atomic<FrameRule>& entry = rules[(address ^ tag) % rules.size()];
  FrameRule rule = entry.load(std::memory_order_relaxed);
  if (rule.tag != tag || rule.kind == FrameRule::kUnknown) [[unlikely]] {
    rule = work_out_rule(address);
    entry.store(rule, std::memory_order_relaxed);
  }
  return rule;
}

// The loader frees when it unloads a module, and other code may then come to those addresses.
[[gnu::noinline]] void forget_rules() {
  for (std::atomic<FrameRule>& entry : rules) {
    if (entry.load(std::memory_order_relaxed).kind != FrameRule::kUnknown)
      entry.store({}, std::memory_order_relaxed);
  }
}

// A thread's descriptor lies at the top of its stack, and the first thread's lies below its stack.
std::uintptr_t top_of_stack_above(std::uintptr_t stack_pointer) {
  const std::uintptr_t descriptor = pthread_self();
  return stack_pointer < descriptor ? descriptor : address_of(__libc_stack_end);
}

// False at a frame that only libgcc can unwind. A stack that the program has overwritten ends the
// walk, rather than the process.
bool unwind_by_rules(const Origin& origin, Frames& frames) {
  std::uintptr_t address = origin.caller;
  std::uintptr_t rsp = origin.stack_pointer;
  std::uintptr_t rbp = origin.frame_pointer;
  const std::uintptr_t top = top_of_stack_above(rsp);
  while (address != 0) {
    const FrameRule rule = rule_for(address);
    if (!frames.add(address, rule.is_in_runtime) || rule.kind == FrameRule::kOutermost) break;
    if (rule.kind == FrameRule::kIrregular) return false;
    const std::uintptr_t cfa =
        (rule.kind == FrameRule::kFromRbp ? rbp : rsp) + std::uintptr_t{rule.cfa_words} * kWordSize;
    if (cfa <= rsp || cfa > top) break;
    const auto* words = pointer_to<const std::uintptr_t>(cfa);
    if (rule.rbp_words != 0) rbp = *(words - rule.rbp_words);
    address = words[-1];
    rsp = cfa;
  }
  return true;
}

}  // namespace

bool try_unwind_quickly(const Origin& origin, Frames& frames) {
  if (origin.function == Function::kFree && rule_for(origin.caller).is_in_loader) forget_rules();
  return unwind_by_rules(origin, frames);
}

}  // namespace heapwright::mm::debug

#else

bool heapwright::mm::debug::try_unwind_quickly(const Origin& /*origin*/, Frames& /*frames*/) {
  return false;
}

#endif
