// A program's mistakes that the library notices. Each prints one line and aborts.
#pragma once

namespace heapwright::preload {

[[noreturn, gnu::cold]] void report_double_free(const void* block);
[[noreturn, gnu::cold]] void report_invalid_pointer(const void* pointer);
[[noreturn, gnu::cold]] void report_forged_link(const void* block);

}  // namespace heapwright::preload
