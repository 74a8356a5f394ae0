// mm_check's rules for the preload library, under the names by which the harness finds a checker.
#pragma once

#pragma GCC visibility push(default)
extern "C" {
int heapwright_check();
const char* heapwright_explain_check();
}
#pragma GCC visibility pop
