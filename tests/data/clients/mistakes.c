/* A client that makes the mistake that its argument names. The tests look for the marked lines. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifdef WITH_LIBMM
#include <heapwright/mm.h>
#define malloc mm_malloc
#define realloc mm_realloc
#define free mm_free
#endif

static const char* wanted;
static int is(const char* name) { return strcmp(wanted, name) == 0; }

int main(int count, char** words) {
  wanted = words[1];
  char* volatile block = malloc(21); /* allocated */
  char* volatile other = malloc(6000);
  memset(block, 'x', 21);
  if (is("overflow")) block[21] = 0;              /* overflows */
  if (is("read-past-padding")) count = block[32]; /* reads past */
  if (is("wild")) *(volatile char*)16 = 0;
  if (is("long-overflow")) memset(block, 'x', 100);
  if (is("underflow")) block[-1] = 0;
  if (is("flood")) memset(block, 'x', 200), free(malloc(21)), free(malloc(21));
  if (is("inside")) free(block + 8);
  if (is("stack")) free(words);
  if (is("stray")) other[-24] ^= 2;
  if (is("stale")) other = realloc(block, 5000), block[0] = 1, block = NULL;
  if (is("leak")) block = NULL;
  free(block); /* freed */
  if (is("double")) free(block);
  if (is("late")) block[5] = 1;          /* writes late */
  if (is("late-read")) count = block[7]; /* reads late */
  other = realloc(other, 100000);
  other = realloc(other, 200000);
  for (int round = 0; round < 100; round++) free(malloc(40));
  free(other);
  return 0;
}
