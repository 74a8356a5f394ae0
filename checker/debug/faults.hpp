// The handler of SIGSEGV that explains a touch of a guard page.
#pragma once

namespace heapwright::mm::debug {

// Any other fault goes to the handler that was there before.
void watch_for_faults();

}  // namespace heapwright::mm::debug
