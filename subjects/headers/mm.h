/* For a lab allocator that comes without its course's mm.h. */
#ifndef HEAPWRIGHT_LAB_MM_H
#define HEAPWRIGHT_LAB_MM_H

#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#ifdef HEAPWRIGHT_BOOL
#include <stdbool.h>
#endif

/* Courses differ in how many members a team has. */
typedef struct {
  const char *teamname, *name1, *id1, *name2, *id2, *name3, *id3, *name4, *id4;
} team_t;

#ifdef HEAPWRIGHT_RANGES
typedef struct range_t {
  char *lo, *hi;
  struct range_t* next;
} range_t;
#endif

#ifndef HEAPWRIGHT_OTHER_TYPES
void* mm_malloc(size_t size);
void mm_free(void* block);
void* mm_realloc(void* block, size_t size);
void* mm_calloc(size_t count, size_t size);
#endif

/* The types of mm_init and of the checker differ between courses, so they come from the source. */
#ifdef HEAPWRIGHT_PROTOTYPES
HEAPWRIGHT_PROTOTYPES
#endif

#endif
