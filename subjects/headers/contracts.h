/* For a lab allocator that comes without CMU's contracts.h. */
#ifndef HEAPWRIGHT_LAB_CONTRACTS_H
#define HEAPWRIGHT_LAB_CONTRACTS_H

#include <assert.h>

#ifdef DEBUG
#define ASSERT(condition) assert(condition)
#else
#define ASSERT(condition) ((void)0)
#endif
#define REQUIRES(condition) ASSERT(condition)
#define ENSURES(condition) ASSERT(condition)

#endif
