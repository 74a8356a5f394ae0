"""What an embedded allocator declares is kept to, and excuses no more than it says."""
from pathlib import Path

import pytest
from product import check, plant, run_c_program
from shapes import write

TABLE = """#include <assert.h>
#include <stddef.h>
#include <stdint.h>
#define BLOCK 256
#define MOST 20
static void *spare;
static int live;
int slab_add_pool(void *pool, size_t length) {
  for (size_t at = -(uintptr_t)pool & 7; at + BLOCK <= length && at < 65536; at += BLOCK) {
    *(void **)((char *)pool + at) = spare;
    spare = (char *)pool + at;
  }
  return 0;
}
int slab_init(void *pool, size_t length) {
  spare = NULL, live = 0;
  return slab_add_pool(pool, length);
}
void *slab_alloc(size_t size) {
  assert(size != 0);
  void *block = spare;
  if (!block || size > BLOCK || live == MOST) return NULL;
  spare = *(void **)block, live++;
  return block;
}
void slab_free(void *block, size_t size) {
  assert(size <= BLOCK);
  *(void **)block = spare;
  spare = block, live--;
}
"""
CONTRACT = {"block_sizes": "[256]", "max_blocks": "20", "no_zero_size": "true", "no_null_block": "true", "pools": "3"}
ADAPTER = """#include <heapwright/adapter.h>
#include "slab.c"
int heapwright_init(void *pool, size_t length) { return slab_init(pool, length); }
int heapwright_add_pool(void *pool, size_t length) { return slab_add_pool(pool, length); }
void *heapwright_malloc(size_t size) { return slab_alloc(size); }
void heapwright_free_sized(void *block, size_t size) { slab_free(block, size); }
void heapwright_describe(struct heapwright_pool *pool) {
  pool->block_sizes[0] = BLOCK, pool->max_blocks = MOST, pool->no_zero_size = pool->no_null_block = 1;
}
"""


@pytest.fixture(params=["file", "adapter"])
def declared(request):
    write("slab/slab.c", TABLE)
    if request.param == "adapter":
        return write("slab/adapter.c", ADAPTER)
    write("slab/heapwright.toml", "".join(f"{key} = {value}\n" for key, value in CONTRACT.items()))
    return "slab/slab.c"


def test_a_declared_contract_raises_no_alarm(declared):
    check(declared, status=0, calls=50_000)


@pytest.mark.parametrize("left_out, denial, kind", [
    ("block_sizes", "max_request=65536", "needless-null"), ("max_blocks", "max_blocks=65536", "needless-null"),
    ("no_zero_size", "no_zero_size=false", "crash"), ("no_null_block", "no_null_block=false", "crash"),
])
def test_each_term_is_needed(left_out, denial, kind):
    stated = [f"--set={key}={value}" for key, value in CONTRACT.items() if key != left_out]
    _, report = check(write("slab.c", TABLE), *stated, "--set", denial, "--max-findings", 1, status=1)
    assert report["findings"][0]["kind"] == kind


@pytest.mark.parametrize("right, wrong", [
    ("spare = block, live--;", "spare = block, live -= size != 24;"),
    ("  for (size_t at", "  if (spare) ((char *)pool)[-1] = 0;\n  for (size_t at"),
])
def test_a_fault_within_the_contract_is_found(declared, right, wrong):
    plant("slab/slab.c", right, wrong)
    _, report = check(declared, "--max-findings", 1, status=1, calls=500_000)
    Path("slab/slab.c").write_text(TABLE)
    result = run_c_program(report["findings"][0])
    assert result.returncode == 0, result.stderr
