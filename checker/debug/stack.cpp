#include "checker/debug/stack.hpp"

#include <unwind.h>

#include "checker/debug/modules.hpp"

namespace heapwright::mm::debug {

void unwind_from(std::uintptr_t caller, Frames& frames) {
  struct Walk {
    Frames& frames;
    std::uintptr_t caller;
    bool has_passed_caller;
  } walk{frames, caller, false};
  const auto step = [](_Unwind_Context* context, void* state) {
    Walk& own = *static_cast<Walk*>(state);
    int was_interrupted = 0;
    std::uintptr_t address = _Unwind_GetIPInfo(context, &was_interrupted);
    // A signal leaves the address of an instruction, and a call that of the next one.
    if (was_interrupted != 0) ++address;
    if (!own.has_passed_caller) {
      own.has_passed_caller = address == own.caller;
      return _URC_NO_REASON;
    }
    return address != 0 && own.frames.add(address, is_in_runtime(address - 1)) ? _URC_NO_REASON
                                                                               : _URC_END_OF_STACK;
  };
  if (frames.add(caller, is_in_runtime(caller - 1))) _Unwind_Backtrace(step, &walk);
}

StackId remember_stack(const Origin& origin, std::size_t wanted) {
  if (Frames frames(wanted); try_unwind_quickly(origin, frames)) return store_stack(frames.stack());
  Frames frames(wanted);
  unwind_from(origin.caller, frames);
  return store_stack(frames.stack());
}

}  // namespace heapwright::mm::debug
