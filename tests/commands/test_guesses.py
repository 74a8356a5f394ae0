"""A failure that rests on a guess is a note. The setting that it names, or the evidence, makes it a finding."""
import re
import shlex
from pathlib import Path

import pytest
from product import check, heapwright, plant, read_json, run
from shapes import SHAPES, SHORT_COPY, core, write

QUICK = "--engines", "sweeps", "--jobs", 1

# First fit over words of 4 bytes. Sizes are rounded to STEP.
WORDS = """#include <stddef.h>
static unsigned *area, words;
int heap_init(void *memory, size_t bytes) {
  area = memory, words = bytes / 4;
  area[0] = words << 1;
  return 0;
}
void *heap_malloc(size_t n) {
  if (n < 1 || n > 1 << 28) return NULL;
  unsigned need = (n + STEP - 1) / STEP * (STEP / 4) + 1;
  for (unsigned i = 0; i < words; i += area[i] >> 1) {
    if (area[i] & 1) continue;
    unsigned have = area[i] >> 1;
    while (i + have < words && !(area[i + have] & 1)) have += area[i + have] >> 1;
    area[i] = have << 1;
    if (have < need) continue;
    if (have > need) area[i + need] = (have - need) << 1;
    area[i] = need << 1 | 1;
    return area + i + 1;
  }
  return NULL;
}
void heap_free(void *p) { if (p) ((unsigned *)p)[-1] &= ~1u; }
"""


def pool(init="", malloc=""):
    return core() + f"""
        #include <assert.h>
        int my_init(void *memory, size_t bytes) {{ {init}; return pool_init(memory, bytes); }}
        void *my_malloc(size_t size) {{ {malloc}; return pool_malloc(size); }}
        void my_free(void *p) {{ pool_free(p); }}
        void *my_realloc(void *p, size_t size) {{ return p ? pool_realloc(p, size) : my_malloc(size); }}"""


def replacement(start, state="static _Alignas(16) char space[1 << 18];", carve=None):
    return core(carve) + f"""
        {state}
        void *malloc(size_t size) {{ {start}; return first ? pool_malloc(size) : NULL; }}
        void free(void *p) {{ pool_free(p); }}"""


FIXED_HEAP = replacement("if (!first) pool_init(space, sizeof space)")
ON_SBRK = "#include <unistd.h>\nstatic void *carve(size_t size) { return sbrk(size); }"


def setting_in(report, reading):
    [note] = [note for note in report["notes"] if reading in note]
    return re.search(r"--set (\S+) makes it a finding", note)[1]


@pytest.mark.parametrize("source, reading, kind", [
    ("#define STEP 4\n" + WORDS, "it keeps to 4", "misaligned"),
    ("#define STEP 8\n" + WORDS.replace("(n + STEP - 1) / STEP * (STEP / 4) + 1", "(n + 4 + STEP - 1) / STEP * (STEP / 4)"),
     "it keeps to 4", "misaligned"),
    (pool(init="assert(!first)"), "does not start afresh at a second init", "crash"),
    (pool(init="assert((bytes & (bytes - 1)) == 0)"), "length is a power of two", "crash"),
    (pool(malloc="assert(size <= 3000)"), "rules out a size of over 3,000 bytes", "crash"),
    (FIXED_HEAP, "it lives on a fixed heap", "needless-null"),
], ids=["alignment", "units-with-a-header", "second-init", "pool-length", "assert-on-size", "fixed-heap"])
def test_a_guess_gives_a_note_whose_setting_gives_the_finding(source, reading, kind):
    write("heap.c", source)
    text, report = check("heap.c", *QUICK, "--level", "core", status=0, calls=20_000)
    assert "note: " in text and report["granted"] > 1000
    setting = setting_in(report, reading)
    _, report = check("heap.c", "--set", setting, *QUICK, "--level", "core", "--max-findings", 1, status=1)
    assert report["findings"][0]["kind"] == kind


def test_sizes_that_are_rounded_to_an_alignment_show_that_it_is_meant():
    _, report = check(write("heap.c", "#define STEP 8\n" + WORDS), *QUICK, "--max-findings", 1, status=1)
    assert report["findings"][0]["kind"] == "misaligned"


def test_a_null_for_some_sizes_alone_is_no_limit():
    source = write("heap.c", pool(malloc="if (size > 512 && size < 600) return NULL"))
    _, report = check(source, *QUICK, "--max-findings", 1, status=1)
    assert report["findings"][0]["kind"] == "needless-null"


def test_a_largest_request_is_a_limit_even_beside_a_fault_at_that_size():
    source = write("heap.c", pool(malloc="if (size > 900) return NULL; if (size == 900 && used(first)) return first"))
    _, report = check(source, *QUICK, "--level", "core", status=1, calls=50_000)
    assert [finding["kind"] for finding in report["findings"]] == ["overlap"]
    assert setting_in(report, "no request of over 900 bytes") == "max_request=1800"


def test_to_give_up_when_its_one_mapping_is_full_is_no_core_fault():
    source = write("heap.c", "#include <stdlib.h>\n" + SHAPES["maps-once"])
    plant(source, "{ return pool_malloc(size); }", "{ void *p = pool_malloc(size); if (!p) exit(1); return p; }")
    _, report = check(source, *QUICK, "--level", "core", status=0, calls=20_000)
    assert setting_in(report, "it takes 1 MiB once") == "is_bounded=false"


def test_the_search_goes_on_under_the_weaker_term_and_a_replay_is_told_of_it():
    source = write("heap.c", pool(malloc="assert(size != 0)"))
    plant(source, "asked > LARGEST) return NULL;", "0) return NULL;")
    text, report = check(source, *QUICK, "--max-findings", 1, status=1, calls=300_000)
    assert setting_in(report, "it rules out a size of 0") == "no_zero_size=false"
    assert report["contract"]["no_zero_size"] == {"value": True, "basis": "guessed"}
    again = shlex.split(text.split("again: heapwright ")[1].splitlines()[0])
    assert "no_zero_size=true" in again
    heapwright(*again, status=1)


def test_a_malloc_on_a_static_array_has_it_between_guards_and_keeps_cs_alignment():
    source = write("heap.c", FIXED_HEAP.replace("sizeof space", "sizeof space + 64"))
    _, report = check(source, *QUICK, "--max-findings", 1, status=1, calls=300_000)
    assert "the static array space" in report["assumed"]
    assert report["contract"]["alignment"] == {"value": 16, "basis": "standard"}


def test_a_prebuilt_library_may_have_a_fixed_heap_too():
    run("cc", "-shared", "-fPIC", "-O1", "-fno-builtin", write("heap.c", FIXED_HEAP), "-o", "libfixed.so")
    flags = "./libfixed.so", "--no-threads", *QUICK, "--level", "core", "--max-findings", 1
    _, report = check(*flags, status=0, calls=30_000)
    assert any("leaks within its fixed heap" in line for line in report["not_checked"])
    check(*flags, "--set", setting_in(report, "fixed heap"), status=1, calls=500_000)
    assert "does not apply" in heapwright("check", "./libfixed.so", "--set", "malloc=f", status=2).stderr


@pytest.mark.parametrize("counter", ["static _Thread_local long calls;", "static _Atomic long calls;"])
def test_a_counter_does_not_make_a_malloc_one_for_threads(counter):
    source = write("heap.c", replacement("if (calls++ == 0 && !first) pool_init(NULL, 0)", counter, ON_SBRK))
    _, report = check(source, "--engines", "sweeps,schedules", "--level", "core", status=0, calls=40_000)
    [note] = [note for note in report["notes"] if "not for threads" in note]
    assert "--set threads=true" in note and "threads" in report["not_checked"]


def test_a_guess_at_how_it_starts_gives_no_verdict():
    source = write("heap.c", pool(init="if (bytes > 8) return -1"))
    error = heapwright("check", source, status=2).stderr
    assert "it may want other arguments" in error and "'init=my_init($pool, $length)' makes it a finding" in error
    check(source, "--set", "init=my_init($pool, $length)", status=1)


def test_a_first_call_that_fails_beside_an_uncalled_init_gives_no_verdict():
    write("project/start.c", "extern char *top;\nvoid init(double share) { top = 0; }")
    write("project/heap.c", """#include <unistd.h>
        void init(double share);
        char *top;
        void *my_malloc(size_t size) { return *top ? sbrk(size) : NULL; }
        void my_free(void *p) {}""")
    assert "it may need a call of init" in heapwright("check", "project", status=2).stderr


def test_a_short_search_has_no_verdict_if_it_has_to_be_thorough():
    source = write("heap.c", pool())
    result = heapwright("check", source, "--calls", 3000, "--require-thorough", "--out", "out", "--sarif", "r.sarif",
                        "--junit", "r.xml", "--gradescope", "r.json", status=2)
    assert "too short" in result.stderr and "too short" in Path("r.xml").read_text()
    assert {"leaks", "realloc", "edge calls"} <= {each["part"] for each in read_json("out/report.json")["shortfalls"]}
    assert not read_json("r.sarif")["runs"][0]["invocations"][0]["executionSuccessful"]
    assert [test["score"] for test in read_json("r.json")["tests"]] == [0, 0, 0]
    plant(source, *SHORT_COPY)
    check(source, "--require-thorough", "--max-findings", 1, status=1, calls=20_000)
