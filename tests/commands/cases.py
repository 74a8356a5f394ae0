"""The allocators of tests/data/cases, and the variants that are planted in its correct lab and pool.

A variant's folder in tests/data/cases, if it has one, holds its other files, such as headers.
"""
import shutil
from pathlib import Path
from typing import NamedTuple

from product import ROOT, plant

CASES = ROOT / "tests/data/cases"
LAB = "labs/correct/mm.c"
POOL = "pools/correct.c"


class Variant(NamedTuple):
    original: str
    summary: str  # becomes the comment on the first line
    edits: tuple = ()  # pairs of a text that occurs once, and what takes its place
    renames: tuple = ()  # likewise, for every occurrence


WHOLE_HEAP_CHECKER = """
int mm_check(void) {
  for (char* p = first; size_of(p); p = after(p)) {
    int listed = 0;
    for (node* n = free_list; n; n = n->next) listed += (char*)n == p;
    if (listed == used(p)) return 0;
    volatile unsigned sum = 0;
    for (char* q = first; q < p; q = after(q)) sum += size_of(q);
    for (size_t i = 0; i + 2 * WORD < size_of(p); i++) sum += p[i];
  }
  return 1;
}
"""

SHRINK_IN_PLACE = """\
  if (asked + 2 * MIN_BLOCK <= held) {
    size_t size = (asked + 2 * WORD + 15) & ~(size_t)15; /* FAULT */
    size_t rest = size_of(p) - size;
    mark(p, size, 1);
    mark(after(p), rest, 0);
    merge(after(p));
  }
"""

CLEAR_A_LIVE_BYTE = """\
  if (last_large && used(last_large) && size_of(last_large) > 100000 && size == 80)
    last_large[40000] = 0; /* FAULT */
  if (size > 100000) last_large = p;
"""

GROW_BY_MAPPING = """\
  size = (size + 2 * WORD + 4095) & ~(size_t)4095;
  size_t* start = mem_map(size);
  if (!start) return NULL;
  start[0] = 1;
  char* p = (char*)(start + 2);
  size -= 2 * WORD;
"""

POOL_ADAPTER = """
int heapwright_init(void* pool, size_t length) { return pool_init(pool, length); }
void* heapwright_malloc(size_t size) { return pool_malloc(size); }
void heapwright_free(void* block) { pool_free(block); }
void* heapwright_realloc(void* block, size_t size) { return pool_realloc(block, size); }
"""

# By the path of the source that is made. Each of these has one fault, on the line marked FAULT.
FAULTY = {
    "labs/end-never-marked/mm.c": Variant(LAB, "The heap grows, and no end mark is written after the new block.", [
        ("\n  *header(after(p)) = 1;", " /* FAULT */"),
    ]),
    "labs/forgotten-unlink/mm.c": Variant(LAB, "The next block is merged while it is still listed.", [
        ("    drop((node*)after(p));\n", ""),
        ("size += size_of(after(p));", "size += size_of(after(p)); /* FAULT */"),
    ]),
    "labs/inside-large-block/mm.c": Variant(LAB, "Clears one byte deep inside a large live block.", [
        ("static char* first;", "static char *first, *last_large;"),
        ("  if (rest < MIN_BLOCK) {", CLEAR_A_LIVE_BYTE + "  if (rest < MIN_BLOCK) {"),
        ("  free_list = NULL;\n", "  free_list = NULL;\n  last_large = NULL;\n"),
        ("  if (!p) return;\n", "  if (!p) return;\n  if (p == last_large) last_large = NULL;\n"),
    ]),
    "labs/lost-remainder/mm.c": Variant(LAB, "A remainder of exactly 48 bytes is lost for good.", [
        ("mark(after(p), rest, 0);", "mark(after(p), rest, rest == 48); /* FAULT */"),
        ("push((node*)after(p));", "if (rest != 48) push((node*)after(p));"),
    ]),
    "labs/realloc-to-zero/mm.c": Variant(LAB, "realloc to 0 leaves a block below the minimum size.", [
        ("  if (asked == 0) {\n    mm_free(p);\n    return NULL;\n  }\n", ""),
        ("  if (asked <= held)", SHRINK_IN_PLACE + "  if (asked <= held)"),
    ]),
    "labs/slow-checker/mm.c": Variant(LAB, "Checks the whole heap in every call, as students leave it, and a size wraps.", [
        ("void* mm_malloc(", "int mm_check(void);\n\nvoid* mm_malloc("),
        ("if (asked == 0 || asked > LARGEST)", "if (!mm_check()) return NULL;\n  if (asked == 0)"),
        ("15) & ~(size_t)15;\n",
         "15) & ~(size_t)15; /* FAULT */\n  if (size > LARGEST) return NULL;\n  if (size < MIN_BLOCK) size = MIN_BLOCK;\n"),
        ("  return moved;\n}\n", "  return moved;\n}\n" + WHOLE_HEAP_CHECKER),
    ]),
    "pools/always-null.c": Variant(POOL, "Never grants anything, on a pool of a microcontroller's size.", [
        ("if (asked == 0 || asked > LARGEST) return NULL;", "if (asked != 0 || asked <= LARGEST) return NULL; /* FAULT */"),
        (POOL_ADAPTER, POOL_ADAPTER + "void heapwright_describe(struct heapwright_pool* pool) { pool->max_length = 32768; }\n"),
    ]),
    "pools/odd-base-overrun.c": Variant(POOL, "Init clears the pool, as many do. The base moves up, and the length is not cut to match.", [
        ("end = (char*)segment + length;", "if (length < 64) return -1;\n  memset(segment, 0, length);"),
        ("if (top > end) return -1;", "end = top + length; /* FAULT */"),
    ]),
    "pools/realloc-reads-too-much.c": Variant(POOL, "Copies the new length, so it can read past the pool's end.", [
        ("if (top > end) return -1;", "if (top > end) return -1;\n  memset(segment, 0, length);"),
        ("memcpy(moved, p, held);", "memmove(moved, p, asked); /* FAULT */"),
    ]),
}

# Each of these is correct, and differs in its interface or its source of memory.
CORRECT = {
    "labs/given-segment/explicit.c": Variant(POOL, "Correct. Its own names, and the caller hands over the memory.", [
        ("#include <heapwright/adapter.h>", "#include <stdbool.h>"),
        (POOL_ADAPTER, ""),
        ("int pool_init(", "bool pool_init("),
        ("  return 0;", "  return true;"),
    ], renames=[("return -1;", "return false;"), ("pool_", "my")]),
    "labs/in-a-subfolder/handout/mm.c": Variant(LAB, "Correct. It is one folder down."),
    "labs/names-in-config/mm.c": Variant(LAB, "Correct. This course's config.h defines its terms by other names."),
    "labs/narrow-size/mm.c": Variant(LAB, "Correct. This course passes sizes as uint32_t.",
                                     renames=[("size_t asked", "uint32_t asked")]),
    "labs/no-init/mm_alloc.c": Variant(LAB, "Correct. No init function: the first malloc starts the heap, on the real sbrk.", [
        ('#include "mm.h"\n', ""),
        ('#include "memlib.h"', "#include <unistd.h>"),
        ("int mm_init(void) {", "static int start_heap(void) {\n  if (sbrk(-(uintptr_t)sbrk(0) & 15) == (void*)-1) return -1;"),
        ("LARGEST) return NULL;", "LARGEST) return NULL;\n  if (!first && start_heap() != 0) return NULL;"),
    ], renames=[("mem_sbrk", "sbrk")]),
    "labs/null-from-sbrk/mm.c": Variant(LAB, "Correct. This course's mem_sbrk returns NULL when it fails.",
                                        renames=[("(void*)-1", "NULL")]),
    "labs/page-mapped/mm.c": Variant(LAB, "Correct. This course's memlib maps pages, anywhere, and has no break.", [
        ("static char* first;\n", ""),
        ("  char* p = mem_sbrk(size);\n  if (p == (void*)-1) return NULL;\n", GROW_BY_MAPPING),
        ("  size_t* start = mem_sbrk(2 * WORD);\n  if (start == (void*)-1) return -1;\n", ""),
        ("  start[0] = start[1] = 1;\n  first = (char*)(start + 2);\n", ""),
    ]),
    "pools/static-heap.c": Variant(POOL, "Correct. The heap is a static array, as in most firmware; the offered pool goes unused.", [
        ("static node* free_list;", "static _Alignas(16) char heap[1 << 16];\nstatic node* free_list;"),
        ("pool_init(pool, length)", "pool_init(heap, sizeof heap)"),
    ]),
}


def write_variant(variant, path):
    _, _, code = (CASES / variant.original).read_text().partition("\n")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(code)
    for right, wrong in variant.edits:
        plant(path, right, wrong)
    code = path.read_text()
    for old, new in variant.renames:
        assert old in code, old
        code = code.replace(old, new)
    path.write_text(f"/* {variant.summary} */\n{code}")


def copy_of(case, destination=None):
    """Writes out a file or folder of cases, with the variants in it, by default under its last name. Returns that path."""
    destination = Path(destination or Path(case).name)
    if (CASES / case).is_dir():
        shutil.copytree(CASES / case, destination, dirs_exist_ok=True)
    elif (CASES / case).exists():
        shutil.copy(CASES / case, destination)
    for source, variant in (FAULTY | CORRECT).items():
        if Path(source).is_relative_to(case):
            write_variant(variant, destination / Path(source).relative_to(case))
    assert destination.exists(), f"no such case: {case}"
    return str(destination)
