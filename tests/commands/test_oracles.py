"""An allocator is held to its own behaviour, and all of its entry points are called."""
import re
import shutil
from pathlib import Path

import pytest
from product import ROOT, check, heapwright, plant, run, run_c_program

CASES = ROOT / "tests/data/cases"


def sweep(*words, status, level="exhaustion", calls=12_000):
    """Checks hinted.c. A word that starts with a capital is one of its macros."""
    shutil.copy(CASES / "pools/hinted.c", ".")
    flags = [f"-D{word}" if word[0].isupper() else word for word in words]
    return check("hinted.c", *flags, "--level", level, "--engines", "sweeps", "--jobs", 1,
                 "--max-findings", 1, status=status, calls=calls)


def only_finding(report, kind):
    [finding] = report["findings"]
    assert finding["kind"] == kind
    assert run_c_program(finding).returncode != 0
    return finding


def line_marked(macro):
    text = Path("hinted.c").read_text()
    return f"hinted.c:{text[:text.index(f'/* {macro} */')].count(chr(10)) + 1}"


def passes_when_mended(finding, *macros):
    """The program is built again, with these macros gone from its command."""
    program = Path("out", finding["reproducer"]).with_suffix(".c")
    command = program.read_text().splitlines()[2].lstrip(" /")
    for macro in macros:
        command = re.sub(rf"-D ?{macro}\b", "", command)
    return run("sh", "-c", command, status=None).returncode == 0


def test_a_hole_that_another_history_finds_is_blamed_on_the_call_that_made_it():
    _, report = sweep("STALE_HINT", status=1)
    finding = only_finding(report, "needless-null")
    assert finding["source"] == line_marked("STALE_HINT")
    assert passes_when_mended(finding, "STALE_HINT")


def test_an_emptied_pool_has_to_grant_what_a_fresh_one_does():
    _, report = sweep("MERGES_ON_FREE", status=1)
    finding = only_finding(report, "needless-null")
    assert "grants it when fresh" in finding["text"]
    assert finding["source"] == line_marked("only with what follows")
    assert passes_when_mended(finding, "MERGES_ON_FREE")


HIDDEN_TAIL = "limit 65536\na 0 60000\na 1 16\nr 0 16\na 2 8000\n"
IN_HALVES = "limit 65536\na 0 60000\nf 0\na 0 30000\na 1 1\na 2 30000\nf 0\nf 1\nf 2\na 0 60000\n"
BEHIND_SMALL_HOLES = ("limit 65536\n" + "".join(f"a {slot} 24\n" for slot in range(12)) + "a 12 60000\na 13 4000\n"
                      + "".join(f"f {slot}\n" for slot in range(0, 14, 2)) + "a 14 8000\n")


@pytest.mark.parametrize("macro, lines, status", [
    ("STALE_HINT", HIDDEN_TAIL, 1), ("KEEPS_TAIL", HIDDEN_TAIL, 0), ("MERGES_ON_FREE", IN_HALVES, 1),
    ("NEVER_MERGES", IN_HALVES, 0), ("KEEPS_SMALL_BLOCKS", IN_HALVES, 0), ("BOUND=4", BEHIND_SMALL_HOLES, 0)],
    ids=lambda value: str(value)[:18])
def test_a_refusal_is_legal_if_a_habit_explains_it(macro, lines, status):
    Path("calls.rep").write_text("heapwright-trace 1\n" + lines)
    result = heapwright("replay", "--allocator", CASES / "pools/hinted.c", f"-D{macro}", "calls.rep", status=status)
    assert ("returned NULL" in result.stdout) == (status == 1)


def test_notes_give_the_numbers_of_a_sliver_and_what_was_never_called():
    _, report = sweep("LARGEST=5000", "STATISTICS=<", status=0, level="core", calls=2000)
    notes = "\n".join(report["notes"])
    assert "a fresh pool of 64 MiB grants is 5,000 bytes" in notes
    assert "public functions that were never called: hp_count;" in notes


@pytest.mark.parametrize("merged, status", [("size_of(p) < 8192", 1), ("0", 0)])
def test_growth_in_pieces_is_a_fault_only_if_the_allocator_merges_at_all(merged, status):
    shutil.copytree(CASES / "labs/correct", "lab")
    plant("lab/mm.c", "if (!used(after(p))) {", f"if ({merged} && !used(after(p))) {{")
    plant("lab/mm.c", "if (!(header(p)[-1] & 1)) {", f"if ({merged} && !(header(p)[-1] & 1)) {{")
    Path("pair.rep").write_text("heapwright-trace 1\nlimit 20000000\na 0 80000\na 1 85000\nf 0\nrepeat\n")
    result = heapwright("replay", "--allocator", "lab", "pair.rep", status=status)
    assert ("unbounded-growth" in result.stdout) == (status == 1)


def test_blocks_of_many_times_their_size_fail_the_courses_traces():
    shutil.copytree(CASES / "labs/correct", "lab")
    Path("lab/config.h").write_text('#define MAX_HEAP 1048576\n#define DEFAULT_TRACEFILES "big.rep"\n')
    Path("lab/big.rep").write_text("".join(f"a {slot} 1000\n" for slot in range(400)))
    plant("lab/mm.c", "void* mm_malloc(size_t asked) {", "void* mm_malloc(size_t asked) {\n  if (asked < 1 << 20) asked *= 4;")
    _, report = check("lab", "--level", "core", "--engines", "sweeps", status=0, calls=100)
    notes = "\n".join(report["notes"])
    assert "blocks are 4.0 times their requests" in notes
    assert "would fail its course's traces: in big.rep" in notes


@pytest.mark.parametrize("macro, call", [("REALLOC_MACRO", "hp_change(2, block, size)"),
                                         ("REALLOC_FLAGS", "hp_realloc_ex(block, 0, size)")])
def test_a_realloc_is_found_behind_a_macro_or_with_more_parameters(macro, call):
    text, _ = sweep(macro, status=0, level="core", calls=500)
    assert call in text


def test_a_zeroing_realloc_has_to_zero_from_the_old_size():
    sweep("ZEROED_FROM=block->asked", status=0, level="core", calls=100_000)
    _, report = sweep("ZEROED_FROM=block->span-16", status=1, level="core", calls=100_000)
    assert "rezalloc(" in only_finding(report, "not-zero")["message"]


def test_the_settings_name_further_calls():
    _, report = sweep("STATISTICS=<=", "--set", "calls=hp_count", status=1, level="core", calls=100_000)
    assert "call 1 of the settings" in only_finding(report, "out-of-bounds")["message"]
    assert "hp_count" not in "".join(report["notes"])


@pytest.mark.parametrize("added, status", [("more", 0), ("more+64", 1)])
def test_the_settings_name_a_resize_of_the_pool(added, status):
    Path("calls.rep").write_text("heapwright-trace 3\nlimit 16384\nresize_pool 8192\nresize_pool 65536\n"
                                 "a 0 65520\na 1 65560\n")
    heapwright("replay", "--allocator", CASES / "pools/hinted.c", f"-DADDED={added}", "--set",
               "resize_pool=hp_extend($length - $old_length)", "calls.rep", status=status)


def test_a_pool_is_tried_at_other_addresses():
    _, report = sweep("SIGNED_ADDRESS", status=1, level="core", calls=100_000)
    assert "higher in memory" in only_finding(report, "needless-null")["text"]


def test_a_static_heap_has_only_the_alignment_that_it_declares():
    words = ("TRUSTS_ITS_START", "--alignment", "16")
    sweep("ARRAY=__attribute__((aligned(2*8)))", *words, status=0, level="core", calls=500)
    _, report = sweep("ARRAY=__attribute__((aligned(8)))", *words, status=1, level="core", calls=500)
    assert passes_when_mended(only_finding(report, "misaligned"), "TRUSTS_ITS_START")


@pytest.mark.parametrize("macro, detail", [("INDEXES", "index 8 of"), ("SHIFTS=8", "a shift by 32")])
def test_undefined_behaviour_is_a_finding_although_it_does_no_harm(macro, detail):
    _, report = sweep(macro, status=1, level="core", calls=30_000)
    finding = only_finding(report, "undefined-behaviour")
    assert detail in finding["text"]
    assert finding["source"] == line_marked(macro.partition("=")[0])


@pytest.mark.parametrize("macros, words", [((), "did not say why in errno"), (("SETS_ERRNO", "CLEARS_ERRNO"), "changed errno")])
def test_strict_adds_the_rules_of_errno(macros, words):
    _, report = sweep(*macros, "--strict", status=1)
    assert words in only_finding(report, "bad-result")["message"]


def test_strict_passes_an_allocator_that_sets_errno():
    sweep("SETS_ERRNO", "--strict", status=0)


def test_a_fault_of_memalign_does_not_hide_one_of_posix_memalign():
    Path("twins.c").write_text("""#include <errno.h>
        #include <stddef.h>
        #include <sys/mman.h>
        void *malloc(size_t size) {
          char *pages = size >> 28 ? MAP_FAILED : mmap(0, size + 16,
                                                       PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
          if (pages == MAP_FAILED) return NULL;
          *(size_t *)pages = size + 16;
          return pages + 16;
        }
        void free(void *block) {
          if (block) munmap((char *)block - 16, ((size_t *)block)[-2]);
        }
        void *memalign(size_t alignment, size_t size) { return malloc(size); }
        int posix_memalign(void **block, size_t alignment, size_t size) {
          return (*block = malloc(size)) ? 0 : ENOMEM;
        }""")
    _, report = check("twins.c", "--level", "core", "--engines", "sweeps", "--jobs", 1, "--max-findings", 2,
                      status=1, calls=30_000)
    assert {finding["message"].partition("(")[0] for finding in report["findings"]} == {"memalign", "posix_memalign"}


# It maps a span too much, to align each block to one. With FAULTY, realloc copies the header's length too.
ALIGNS_ITS_MAPPINGS = """#include <stdint.h>
#include <string.h>
#include <sys/mman.h>
enum { SPAN = 65536, HEADER = 64 };
typedef struct { char *start; size_t length; } span;
#define SPAN_OF(p) ((span *)((char *)(p) - HEADER))
void *my_malloc(size_t n) {
  size_t length = (n + HEADER + 4095) & -4096;
  char *start = n >> 30 ? MAP_FAILED : mmap(0, length + SPAN, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (start == MAP_FAILED) return 0;
  span *s = (span *)(((uintptr_t)start + SPAN) & -SPAN);
  *s = (span){start, length};
  return (char *)s + HEADER;
}
void my_free(void *p) { if (p) munmap(SPAN_OF(p)->start, SPAN_OF(p)->length + SPAN); }
void *my_realloc(void *p, size_t n) {
  void *q = my_malloc(n);
  size_t kept = p ? SPAN_OF(p)->length - (FAULTY ? 0 : HEADER) : 0;
  if (p && q) memcpy(q, p, kept < n ? kept : n), my_free(p);
  return q;
}
"""


def test_a_read_past_a_mapping_that_only_an_aligned_address_exposes():
    Path("spans.c").write_text(ALIGNS_ITS_MAPPINGS)
    _, report = check("spans.c", "-DFAULTY=1", "--level", "core", "--engines", "sweeps", "--jobs", 1,
                      "--max-findings", 1, status=1, calls=300_000)
    trace = Path("out", only_finding(report, "out-of-bounds")["reproducer"])
    heapwright("replay", "--allocator", "spans.c", "-DFAULTY=0", trace, status=0)
    assert "align_mappings" in trace.read_text()


@pytest.mark.parametrize("alignment", [0, 12288, 1 << 31])
def test_mappings_are_aligned_to_a_power_of_two(alignment):
    Path("calls.rep").write_text(f"heapwright-trace 3\nalign_mappings {alignment}\na 0 1\n")
    assert "a power of two from 4096" in heapwright("replay", "calls.rep", status=2).stderr
