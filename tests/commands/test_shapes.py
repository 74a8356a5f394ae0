"""Classes, arenas, fixed pools and offset allocators are checked as they are written."""
from pathlib import Path

import pytest
from cases import copy_of
from product import check, heapwright, plant, read_json, run

CALLS = 30_000


def value_of(report, term):
    return report["contract"][term]["value"]


def run_program(finding, mended=lambda command: command):
    [program] = Path("out").glob(Path(finding["reproducer"]).stem + ".c*")
    return run("sh", "-c", mended(program.read_text().splitlines()[2].lstrip(" /")), status=None)


@pytest.mark.parametrize("case, source, said, kind, call", [
    ("pmr-binned", "binned_resource.cc", "a memory resource", "misaligned", "resource.allocate(1, 32)"),
    ("fixed-block-pool", "blkpool.c", "a fixed pool", "too-short", "blkpool_get(blkpool)"),
    ("arena-rewind", "scratch.h", "an arena", "too-short", "scratch_alloc(scratch, 4097)"),
    ("offset-ranges", "range_allocator.cc", "an allocator of offsets", "overlap", "allocator.Allocate("),
])
def test_each_shape_is_clean_until_its_fault_is_switched_on(case, source, said, kind, call):
    path = Path(copy_of(f"shapes/{case}"), source)
    output, _ = check(path, "--level", "exhaustion", status=0, calls=CALLS)
    assert said in output.splitlines()[0]

    _, report = check(path, "--level", "exhaustion", "-D", "FAULTY", "--max-findings", 1, status=1)
    [finding] = report["findings"]
    assert finding["kind"] == kind
    assert finding["message"].startswith(call)
    [marked] = [number for number, line in enumerate(path.read_text().splitlines(), 1) if "FAULT:" in line]
    assert abs(int(finding["source"].rpartition(":")[2]) - marked) <= 2
    assert run_program(finding).returncode != 0
    assert run_program(finding, lambda command: command.replace("-DFAULTY", "")).returncode == 0


def test_several_allocators_are_listed_and_can_all_be_checked():
    source = copy_of("shapes/classes.h")
    refusal = heapwright("check", source, status=2).stderr
    assert "game::Frames, game::ObjectPool, game::Recycler" in refusal
    assert "--allocator-type all" in refusal
    assert "has no allocator of the type Other" in heapwright("check", source, "--allocator-type", "Other", status=2).stderr

    output = heapwright("check", source, "--allocator-type", "all", "--seed", 1, "--calls", CALLS, "--out", "out").stdout
    assert "a fixed pool of type game::ObjectPool<hw_item, 64>" in output
    assert "a standard Allocator of type game::Recycler<hw_item>" in output
    # Each assertion of the stack narrows its contract, and is no finding.
    for note in ("an alignment of at least 8", "an alignment of over 64", "only its newest block", "when it has no memory"):
        assert note in output
    assert {folder.name for folder in Path("out").iterdir()} == {"game__Frames", "game__ObjectPool", "game__Recycler"}

    # A failed build withdraws each of these verdicts, and leaves that of another target.
    heapwright("check", "implicit-first", "--calls", 100, "--engines", "sweeps", "--out", "out/other")
    Path(source).write_text("#error half an edit\n")
    heapwright("check", Path(source).absolute(), "--allocator-type", "all", "--out", "out", status=2)
    reports = {folder.name: read_json(folder / "report.json") for folder in Path("out").iterdir()}
    assert reports.pop("other")["complete"]
    assert [(report["complete"], "half an edit" in report["error"]) for report in reports.values()] == [(False, True)] * 3


@pytest.mark.parametrize("source, flags, right, wrong, kind", [
    ("classes.h", ["--allocator-type", "Recycler<long>"], "{ ::operator delete(spare_); }", "{}", "leak"),
    ("classes.h", ["--allocator-type", "ObjectPool<double, 5>"], "index < Count", "index <= Count", "out-of-bounds"),
    ("frames.c", [], "at + run <= frames->count", "at < frames->count", "too-short"),
    ("stack_adapter.c", [], "top = *(char**)mark; }", "top = start; }", "overlap"),
])
def test_a_planted_fault_has_a_program_that_passes_without_it(source, flags, right, wrong, kind):
    path = Path(copy_of(f"shapes/{source}"))
    correct = path.read_text()
    plant(path, right, wrong)
    _, report = check(path, *flags, "--max-findings", 1, status=1)
    [finding] = report["findings"]
    assert finding["kind"] == kind
    assert run_program(finding).returncode != 0
    path.write_text(correct)
    result = run_program(finding)
    assert result.returncode == 0, result.stderr


def test_orders_and_a_result_behind_a_pointer_are_read():
    output, report = check(copy_of("shapes/frames.c"), status=0, calls=CALLS)
    assert "frames_alloc(handle, size, out)" in output
    assert value_of(report, "sizes_are_orders") and value_of(report, "gives_offsets")


def test_an_adapter_states_its_terms_and_any_trace_runs_on_it():
    source = copy_of("shapes/stack_adapter.c")
    _, report = check(source, status=0, calls=CALLS)
    assert report["contract"]["frees_in_reverse"] == {"value": True, "basis": "stated"}
    assert value_of(report, "max_alignment") == 256
    # The first free is out of order, and so is left out.
    Path("any.rep").write_text("heapwright-trace 3\na 0 24\na 1 24\nf 0\nmark\na 2 100\nrewind\nr 1 50\nreset\na 3 8\n")
    heapwright("replay", "--allocator", source, "any.rep")


def test_settings_take_the_place_of_what_cannot_be_read():
    path = Path(copy_of("shapes/fixed-block-pool"), "blkpool.c")
    for each in (path, path.with_suffix(".h")):
        each.write_text(each.read_text().replace("blkpool_get", "borrow").replace("blkpool_put", "hand_in"))
    heapwright("check", path, status=2)
    stated = ["--set", "malloc=borrow", "--set", "free=hand_in($handle, $block)"]
    _, report = check(path, *stated, status=0, calls=CALLS)
    assert value_of(report, "takes_block_size")
    assert "there is no $size here" in heapwright("check", path, *stated, "--set", "reset=hand_in($size, 0)", status=2).stderr


def test_destroy_belongs_to_create_and_an_alignment_is_only_what_was_asked():
    Path("arena.c").write_text("""
#include <stdint.h>
#include <stdlib.h>
typedef struct { char *top, *start, *end; } Arena;
void arena_init(Arena *a, void *memory, size_t size) { a->top = a->start = memory; a->end = a->top + size; }
Arena *arena_create(size_t size) { Arena *a = malloc(sizeof *a); arena_init(a, malloc(size), size); return a; }
void arena_destroy(Arena *a) { free(a->start); free(a); }
void arena_clear(Arena *a) { a->top = a->start; }
void *arena_alloc_aligned(Arena *a, size_t size, size_t alignment) {
  size_t gap = -(uintptr_t)a->top & (alignment - 1), room = a->end - a->top;
  if (gap > room || size > room - gap) return NULL;
  a->top += gap + size;
  return a->top - size;
}
void *arena_alloc(Arena *a, size_t size) { return arena_alloc_aligned(a, size, 8); }
""")
    output, _ = check("arena.c", status=0, calls=CALLS)
    assert "arena_alloc_aligned" in output.splitlines()[0] and "arena_destroy" not in output.splitlines()[0]


def test_a_getter_is_no_request_and_a_construct_is_no_init():
    Path("bump.c").write_text("""
typedef struct { unsigned long used; _Alignas(8) char bytes[4096]; } bump;
unsigned bp_get_align(bump *b) { return 8; }
void *bp_push(bump *b, unsigned long size) {
  if (size > sizeof b->bytes - b->used) return 0;
  b->used += (size + 7) & -8ul;
  return b->bytes + b->used - ((size + 7) & -8ul);
}
void bp_reset(bump *b) { b->used = 0; }
""")
    output, _ = check("bump.c", status=0, calls=CALLS)
    assert "calls bp_push(handle, size)" in output

    Path("old.hpp").write_text("""
#include <memory>
template <class T> struct Old {
  using value_type = T;
  T* allocate(std::size_t count) { return std::allocator<T>().allocate(count); }
  void deallocate(T* items, std::size_t count) { std::allocator<T>().deallocate(items, count); }
  void construct(T* at, const T& value) { new (at) T(value); }
};
""")
    check("old.hpp", status=0, calls=CALLS)


def test_stated_calls_are_taken_at_their_word():
    Path("stack.hpp").write_text("""
struct Scratch {
  void* allocate(unsigned long bytes) {
    if (bytes > sizeof memory - used) return nullptr;
    used += (bytes + 7) & -8ul;
    return memory + used - ((bytes + 7) & -8ul);
  }
  unsigned long mark() { return used; }
  void pop(unsigned long n) { used = n; }
  alignas(8) char memory[4096];
  unsigned long used = 0;
};
""")
    # Unless it is stated, pop is taken to be told a count of bytes.
    assert "no function fits as its rewind" in heapwright("check", "stack.hpp", "--set", "mark=mark", status=2).stderr
    output, _ = check("stack.hpp", "--set", "rewind=pop($mark)", "--set", "malloc=allocate(0 + $size)", status=0, calls=CALLS)
    assert "allocate(0 + size), mark(), pop(mark)" in output.splitlines()[0]
    plant("stack.hpp", "n) { used = n; }", "marker) { used = marker; }")
    output, _ = check("stack.hpp", status=0, calls=2000)
    assert "allocate(size), mark(), pop(mark)" in output.splitlines()[0]


def test_a_prebuilt_part_of_an_arena_does_not_count_as_covered():
    Path("round.c").write_text("unsigned long rounded(unsigned long size) { return (size + 7) & -8ul; }")
    run("cc", "-c", "round.c", "-o", "prebuilt.o")
    Path("round.c").unlink()
    Path("bump.c").write_text("""
typedef struct { unsigned long used; _Alignas(8) char bytes[4096]; } bump;
unsigned long rounded(unsigned long size);
void *bump_alloc(bump *b, unsigned long size) {
  if (size > sizeof b->bytes - b->used) return 0;
  b->used += rounded(size);
  return b->bytes + b->used - rounded(size);
}
void bump_reset(bump *b) { b->used = 0; }
""")
    output, report = check("bump.c", "prebuilt.o", status=0, calls=2000)
    assert report["branches"] is None and "prebuilt.o is not instrumented" in output


@pytest.mark.parametrize("source, flags, calls, kind", [
    ("pages.hpp", [], "init(pool, length), alloc_pages(size), free_pages(block, old_size)", "corruption"),
    ("pages.hpp", ["--set", "malloc=alloc_page", "--set", "free=free_page"], "blocks of 4 KiB", None),
    ("slab.hpp", ["--allocator-type", "BumpPtrAllocator"], "Deallocate(block, old_size, alignment)", "outside-heap"),
])
def test_the_styles_of_kernels_and_compilers_are_read(source, flags, calls, kind):
    path = copy_of(f"shapes/{source}")
    output, _ = check(path, *flags, status=0, calls=CALLS)
    assert calls in output.splitlines()[0] and "gcc" not in output.splitlines()[0]
    if kind:
        [finding] = check(path, *flags, "-D", "FAULTY", "--max-findings", 1, status=1)[1]["findings"]
        assert finding["kind"] == kind
        assert run_program(finding).returncode != 0
        assert run_program(finding, lambda command: command.replace("-DFAULTY", "")).returncode == 0


def test_a_class_that_is_passed_over_is_named():
    path = Path(copy_of("shapes/slab.hpp"))
    assert "cc::MallocAllocator, cc::BumpPtrAllocator." in heapwright("check", path, status=2).stderr
    plant(path, "using BumpPtrAllocator = BumpPtrAllocatorImpl<MallocAllocator>;", "")
    assert "not checked: cc::BumpPtrAllocatorImpl;" in check(path, status=0, calls=2000)[0]


RESERVING_ARENA = """#include <stddef.h>
#include <sys/mman.h>
typedef struct { char *data; size_t used, open; } arena;
arena arena_new(void) {
  char *data = mmap(0, 1ul << 38, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  return (arena){data == MAP_FAILED ? 0 : data};
}
void *arena_alloc(arena *a, size_t size) {
  if (!a->data || size > (1ul << 37) - a->used) return 0;
  size_t end = a->used + (size + 7) / 8 * 8, open = (end + 4095) / 4096 * 4096;
  if (open > a->open && mprotect(a->data, open, PROT_READ | PROT_WRITE)) return 0;
  if (open > a->open) a->open = open;
  void *block = a->data + a->used;
  a->used = end;
  return block;
}
void arena_reset(arena *a) { a->used = 0; }
"""


def test_an_arena_may_reserve_much_and_have_no_way_to_say_that_it_could_not():
    Path("arena.c").write_text(RESERVING_ARENA)
    output, _ = check("arena.c", "--level", "exhaustion", status=0, calls=CALLS)
    assert "4 TiB" in output.splitlines()[0]
    Path("refused.rep").write_text("heapwright-trace 1\nrefuse 1\na 0 8\n")
    assert "needless-null" not in heapwright("replay", "--allocator", "arena.c", "refused.rep", status=None).stdout


ONE_BUFFER = """#include <memory_resource>
#include <optional>
namespace lib {
namespace parts {
struct ChunkAllocator {
  void* allocate(std::size_t size) { return ::operator new(size); }
  void deallocate(void* block) { ::operator delete(block); }
};
}
class Resource : public std::pmr::memory_resource {
 public:
  void release() { is_over_ = true; }

 private:
  void* do_allocate(std::size_t size, std::size_t alignment) override {
    if (is_over_ || size > 1ul << 40) throw std::bad_alloc();
    return ::operator new(size, std::align_val_t(alignment));
  }
  void do_deallocate(void* block, std::size_t, std::size_t alignment) override {
    ::operator delete(block, std::align_val_t(alignment));
  }
  bool do_is_equal(const memory_resource& other) const noexcept override { return this == &other; }
  bool is_over_ = false;
};
}
"""


def test_the_outer_class_is_checked_and_its_release_may_be_its_end():
    Path("resource.hpp").write_text(ONE_BUFFER)
    output, _ = check("resource.hpp", "--level", "core", status=0, calls=2000)
    assert "lib::Resource" in output.splitlines()[0] and "it grants nothing after release" in output
    check("resource.hpp", "--level", "core", "--set", "reset=release", "--max-findings", 1, status=1, calls=CALLS)


@pytest.mark.parametrize("name, source, calls, not_said", [
    ("pool.c", """#include <stddef.h>
typedef struct { char *next, *end; size_t size; } pool;
void pool_init(pool *p, size_t sizeof_type, void *buffer, size_t buffer_size) {
  *p = (pool){buffer, (char *)buffer + buffer_size, sizeof_type};
}
void *pool_alloc(pool *p) { return p->size > p->end - p->next ? 0 : (p->next += p->size) - p->size; }
void pool_destroy(pool *p) { p->next = p->end = 0; }
""", "pool_init(handle, block_size, pool, length)", "blocks of 1 byte"),
    ("words.hpp", """#include <cstdint>
#include <cstdlib>
struct WordAllocator {
  std::uint64_t* alloc(std::size_t size) { return static_cast<std::uint64_t*>(std::malloc(size)); }
  void free(std::uint64_t* block, int order) { order < 3 ? std::abort() : std::free(block); }
};
""", "alloc(size)", "free("),
])
def test_a_parameter_gets_what_its_name_asks_for(name, source, calls, not_said):
    Path(name).write_text(source)
    output, _ = check(name, "--level", "core", status=0, calls=2000)
    first = output.splitlines()[0]
    assert calls in first and not_said not in first and "units" not in first
