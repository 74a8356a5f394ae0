// The system calls that a confined process may make.
#pragma once

namespace heapwright {

// Whether the kernel takes seccomp filters.
bool can_restrict_calls();

// From now on any other call fails with ENOSYS, as on a kernel that lacks it, so that the C library
// falls back on an older one. A tool is a compiler or a linker. False if the kernel refuses.
bool restrict_calls(bool is_tool);

}  // namespace heapwright
