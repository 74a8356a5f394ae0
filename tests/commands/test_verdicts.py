"""No run is called clean without having looked, and a reproducer is as short as it can be."""
import json
from pathlib import Path

import pytest
from cases import copy_of
from product import BUILD, check, heapwright, plant, read_json, run_c_program


@pytest.fixture(autouse=True)
def cases(workspace):
    copy_of("labs/correct", "lab")
    copy_of("pools/correct.c", "pool.c")


@pytest.mark.parametrize("target", ["lab", "pool.c"])
def test_a_whole_search_of_a_correct_allocator_is_clean(target):
    text, report = check(target, status=0, calls=6_000_000)
    assert (report["thorough"], report["shortfalls"], report["advice"]) == (True, [], None)
    assert text.splitlines()[-1].startswith("clean: ")
    assert "threads" in report["not_checked"] and "\nnot checked: threads\n" in text
    assert min(report["probes"][name] for name in ("blocks", "realloc", "leaks", "shortages", "edge calls")) > 0


def test_a_short_search_says_what_it_left_out():
    text, report = check("lab", status=0, calls=3000)
    assert "clean:" not in text and "too short to call it clean" in text
    assert not report["thorough"]
    sweeps, = [each for each in report["shortfalls"] if each["part"] == "core sweeps"]
    assert 0 < sweeps["done"] < sweeps["minimum"]
    assert int(report["advice"].removeprefix("--calls ")) > 3000 and report["advice"] in text


def test_a_slow_allocator_meets_every_level_and_engine():
    plant("lab/mm.c", "void* mm_malloc(size_t asked) {",
          "void* mm_malloc(size_t asked) {\n  for (volatile int spin = 0; spin < 20000; spin++) {}")
    heapwright("check", "lab", "--time", "6s", "--jobs", 1, "--seed", 1, "--out", "out")
    report = read_json("out/report.json")
    assert {name for name, work in report["engines"].items() if work["sequences"] > 0} >= {
        "sweeps", "traces", "properties", "corpus", "exhaustive"}
    assert not [each for each in report["shortfalls"] if each["minimum"] == 0]


def test_a_run_in_which_nothing_is_granted_has_no_verdict():
    text, report = check("libc", "--engines", "exhaustive", status=2)
    assert "not one request was granted" in text
    assert (report["granted"], report["thorough"]) == (0, False)


def test_a_pool_of_which_half_is_used_is_a_fault():
    line = plant("pool.c", "(char*)segment + length;", "(char*)segment + length / 2;")
    _, report = check("pool.c", status=1, calls=1_000_000)
    finding, = report["findings"]
    assert finding["kind"] == "needless-null"
    assert "much of the pool is never used" in run_c_program(finding).stderr
    plant("pool.c", "length / 2;", "length;")
    assert run_c_program(finding).returncode == 0
    assert finding["source"] == f"pool.c:{line}"


def test_a_lost_remainder_is_found_and_shows_in_its_c_program():
    copy_of("labs/lost-remainder", "lab")
    _, report = check("lab", "--level", "core", "--engines", "sweeps", "--max-findings", 1, status=1,
                      calls=1_000_000)
    finding, = report["findings"]
    assert finding["kind"] == "unbounded-growth"
    assert "rest" in Path("lab/mm.c").read_text().splitlines()[int(finding["source"].split(":")[1]) - 1]
    assert "the heap grows without bound" in run_c_program(finding).stderr
    copy_of("labs/correct", "lab")
    assert run_c_program(finding).returncode == 0


def test_a_freed_block_that_cannot_be_had_again_is_noted():
    plant("pool.c", "if (size_of(n) >= size)", "if (size_of(n) >= ((size + 63) & ~(size_t)63))")
    text, report = check("pool.c", "--engines", "sweeps", "--level", "exhaustion", "--jobs", 1, status=1, calls=300_000)
    # It merges, so it is a fault that an emptied pool refuses what a fresh one grants.
    assert [finding["kind"] for finding in report["findings"]] == ["needless-null"]
    [note] = [each for each in report["notes"] if "right after a block of that size is freed" in each]
    assert note in text
    assert Path("out/refused-again.rep").read_text().splitlines()[-2].startswith("f ")


def test_an_allocator_that_never_merges_loses_nothing():
    plant("lab/mm.c", "if (!used(after(p))) {", "if (0) {")
    plant("lab/mm.c", "if (!(header(p)[-1] & 1)) {", "if (0) {")
    _, report = check("lab", "--level", "core", "--engines", "sweeps", status=0, calls=400_000)
    assert report["granted"] > 0


def test_filling_the_heap_shrinks_to_a_few_calls():
    plant("lab/mm.c", "return p ? take(p, size) : NULL;", "return take(p, size);")
    Path("fill.rep").write_text("limit 400000\n" + "".join(f"a {slot} 24\n" for slot in range(9000)))
    heapwright("shrink", "fill.rep", "--allocator", "lab", "-o", "short.rep", status=None)
    heapwright("replay", "--allocator", "lab", "short.rep", status=1)
    assert sum(line.startswith("a ") for line in Path("short.rep").read_text().splitlines()) == 1


def test_what_must_repeat_is_printed_as_a_loop():
    plant("lab/mm.c", "void* mm_malloc(size_t asked) {",
          "void* mm_malloc(size_t asked) {\n  static unsigned char count;\n  if (++count == 0) return first;")
    text, report = check("lab", "--level", "core", "--max-findings", 1, status=1, calls=1_000_000)
    assert report["findings"][0]["calls"] == 256
    assert "1-255  for (i = 0; i < 255; i++) p[i] = malloc(1)\n" in text


def test_a_full_pool_may_keep_a_freed_slot_for_its_class():
    sizes = [19833] + [473] * 16 + [465] * 9 + [121, 465, 25]
    lines = [f"a {slot} {size}" for slot, size in enumerate(sizes)] + ["f 25", "a 29 73"]
    Path("full.rep").write_text("\n".join(["heapwright-trace 1", "limit 34464", *lines, ""]))
    sources = BUILD / "share/heapwright/sources"
    result = heapwright("replay", "--allocator", sources / "fronts/pool.cc", "-I", sources,
                        "-I", sources / "allocator/include", "--json", "full.rep")
    assert json.loads(result.stdout)["traces"][0]["valid"]
