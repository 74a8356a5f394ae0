"""replay --explain, on designs whose weaknesses are known."""
import json
import random
import shutil
from collections import Counter
from pathlib import Path

import pytest
from product import ROOT, heapwright, plant

PARTS = ["payload", "tags", "padding", "remainders", "holes", "top", "other", "later_growth"]


def write(name, lines):
    Path(name).write_text("".join(f"{line}\n" for line in lines))
    return name


def explain(target, *traces, status=0):
    result = json.loads(heapwright("replay", "--allocator", target, "--explain", "--json", *traces, status=status).stdout)
    for trace in result["explanation"]["traces"]:
        if peak := trace["peak"]:
            assert sum(peak[part] or 0 for part in PARTS) == peak["heap"] == sum(one["bytes"] for one in trace["growths"])
            assert peak["payload"] / peak["heap"] == pytest.approx(trace["util"])
            assert sum(one["bytes"] for one in peak["holes_by_size"]) == peak["holes"]
    return result["explanation"]


def only_trace(target, lines):
    return explain(target, "-c", write("t.rep", lines))["traces"][0]


def reasons(trace, line):
    return [(one["reason"], one["bytes"]) for one in trace["growths"] if one["line"] == line]


def alternating():
    return [*(f"a {n} {448 if n % 2 else 64}" for n in range(600)), *(f"f {n}" for n in range(1, 600, 2)),
            *(f"a {n} 512" for n in range(600, 900))]


def growing():
    return ["a 0 512", *(f"r 0 {size}" for size in range(640, 40000, 128))]


def shifting():
    """Each size is freed before the next is asked for."""
    return [line for size in (24, 56, 120, 248, 504, 1016)
            for line in [*(f"a {n} {size}" for n in range(20000 // size)), *(f"f {n}" for n in range(20000 // size))]]


def mixed():
    choose, live, lines = random.Random(1), [], []
    for n in range(1500):
        lines.append(f"a {n} {int(2 ** choose.uniform(3, 11))}")
        live.append(n)
        if choose.random() < (0.2 if n < 700 else 1):
            lines.append(f"f {live.pop(choose.randrange(len(live)))}")
    return lines


def holed():
    """Many small holes, which no later request fits."""
    return [*(f"a {n} 16" for n in range(1200)), *(f"f {n}" for n in range(0, 1200, 2)),
            *(f"a {n} 1000" for n in range(1200, 1500))]


@pytest.fixture
def lab():
    shutil.copytree(ROOT / "tests/data/cases/labs/correct", "lab")
    return "lab/mm.c"


@pytest.mark.parametrize("design, calls, best, option", [
    ("implicit-first", alternating, "large-from-back", "back=96"),
    ("implicit-next", growing, "realloc-in-place", "realloc=in-place"),
    ("implicit-best", lambda: ["a 0 4095", "a 1 4095", "f 0", "f 1", "a 2 8190"], "smaller-growth", "chunk=0"),
    ("explicit-first", mixed, "size-classes", None),
    ("explicit-best", growing, "realloc-in-place", "realloc=in-place"),
    ("explicit-deferred", mixed, "size-classes", None),
    ("segregated-first", growing, "realloc-in-place", "realloc=in-place"),
    ("segregated-bins", alternating, "large-from-back", "back=96"),
    ("simple-segregated", shifting, "merge-neighbours", None),
    ("buddy", lambda: [f"a {n} {260 + n % 50}" for n in range(500)], "round-less", None),
])
def test_the_best_change_mends_the_known_weakness_and_is_worth_what_it_says(design, calls, best, option):
    account = explain(design, "-c", write("t.rep", calls()))
    change, util = account["changes"][0], account["traces"][0]["util"]
    assert change["name"] == best and change["points"] > 2
    mended = f"{design}:{option}" if option else "segregated-first"
    real = json.loads(heapwright("replay", "--allocator", mended, "--json", "-c", "t.rep").stdout)
    assert 0.5 < (change["util"] - util) / (real["util"] - util) < 1.1


@pytest.mark.parametrize("design, least, most", [("implicit-first", 200, 900), ("implicit-next", 1, 300),
                                                 ("explicit-first", 20, 200), ("segregated-first", 1, 12)])
def test_blocks_visited_tell_the_lists_apart(design, least, most):
    account = explain(design, "-c", write("t.rep", holed()))
    searches = account["traces"][0]["searches"]
    assert searches["calls"] == 1500 and least < searches["blocks"] / 1500 < most
    speedup = max((change["speedup"] for change in account["changes"] if change["name"] == "size-classes"), default=1)
    assert (speedup > 3) == (design != "segregated-first")


def test_the_bytes_at_the_peak(lab):
    # Blocks of 128, 32, 1024, 32, 2016 and 1120 bytes. p6 takes all of p0's, since the 16 that it leaves are no block.
    peak = only_trace(lab, ["a 0 112", "a 1 10", "a 2 1000", "a 3 16", "f 2", "a 4 2000", "f 0", "a 6 96",
                            "a 7 1100"])["peak"]
    assert peak == {"line": 9, "heap": 4368, "payload": 3222, "tags": 80, "padding": 10, "remainders": 16,
                    "holes": 1024, "top": 0, "other": 16, "later_growth": 0,
                    "holes_by_size": [{"from": 1024, "count": 1, "bytes": 1024}]}
    peak = only_trace("implicit-first", ["a 0 3000", "a 1 8", "f 0", "a 2 1500", "f 1", "f 2"])["peak"]
    assert (peak["line"], peak["top"]) == (2, 4096 - 3008 - 16)
    peak = only_trace(lab, ["a 0 1008", "a 1 16", "a 2 1008", "a 3 16", "f 0", "f 2", "a 4 2000"])["peak"]
    assert (peak["line"], peak["later_growth"]) == (4, 2016)


def test_each_reason_for_growth(lab):
    three = ["a 0 112", "a 1 112", "a 2 112", "a 3 112"]
    assert reasons(only_trace(lab, three), 2) == [("full", 128)]
    assert reasons(only_trace(lab, [*three, "f 0", "f 2", "a 4 200"]), 7) == [("scattered", 224)]
    assert reasons(only_trace(lab, [*three, "f 1", "r 0 200"]), 6) == [("moved-block", 224)]
    assert reasons(only_trace("implicit-first", ["a 0 4000", "a 1 1000"]), 2) == [("full", 916), ("step", 3180)]
    plant(lab, "n; n = n->next)", "n; n = NULL)")
    assert reasons(only_trace(lab, ["a 9 500", *three, "f 9", "f 2", "a 4 400"]), 8) == [("passed-over", 416)]
    plant(lab, "  merge(p);\n}\n\nvoid* mm_realloc", "  push(p);\n}\n\nvoid* mm_realloc")
    assert reasons(only_trace(lab, [*three, "f 0", "f 1", "a 4 200"]), 7) == [("unmerged", 224)]


def test_steps_go_to_the_function_that_searches_and_not_to_its_accessors(lab):
    trace = only_trace(lab, holed())
    assert trace["functions"][0]["name"] == "mm_malloc" and trace["functions"][0]["share"] > 0.8
    assert 600 <= trace["searches"]["most"] < 610


def test_copying_counts_the_moves_that_had_room(lab):
    trace = only_trace(lab, ["a 0 112", "a 1 16", "r 0 208", "r 0 400"])
    assert trace["copying"] == {"bytes": 320, "moves": 2, "needless_bytes": 208, "needless_moves": 1}


def test_an_allocator_with_no_structure_is_explained_from_its_live_blocks():
    Path("bump").mkdir()
    Path("bump/mm.c").write_text("""#include "mm.h"
        #include "memlib.h"
        int mm_init(void) { return 0; }
        void* mm_malloc(size_t size) { void* p = mem_sbrk((size + 15) & ~15); return p == (void*)-1 ? 0 : p; }
        void mm_free(void* block) {}""")
    account = explain("bump/mm.c", "-c", write("t.rep", shifting()))
    trace = account["traces"][0]
    assert trace["peak"]["tags"] is None
    assert Counter(one["reason"] for one in trace["growths"]).keys() == {"full", "unused-gap"}
    assert account["changes"][0]["name"] == "reuse-memory"
    assert "structure could not be inferred" in heapwright("replay", "--allocator", "bump/mm.c", "--explain", "t.rep").stdout


def test_the_text_has_the_worst_trace_first_and_ends_with_the_changes():
    traces = [write("good.rep", [f"a {n} 1000" for n in range(400)]), write("bad.rep", alternating()),
              write("limited.rep", ["heapwright-trace 1", "limit 100000", "a 0 1"])]
    text = heapwright("replay", "--allocator", "segregated-first", "--explain", "--reference-kops", 1, *traces).stdout
    assert text.index("Perf index") < text.index("\nbad.rep: loses 13.") < text.index("\ngood.rep: loses 0.")
    assert "each hole was too small" in text and "299 from 256 bytes" in text
    assert "limited.rep: it has lines that are no calls" in text
    assert "Cut blocks of 96 bytes or more from the back" in text[text.index("  1. About "):]


def test_an_invalid_trace_is_left_out(lab):
    plant(lab, "memcpy(moved, p, held);", "")
    account = explain(lab, write("a.rep", ["a 0 100"]), write("b.rep", ["a 0 100", "r 0 200"]), status=1)
    assert [trace["name"] for trace in account["traces"]] == ["a.rep"]
    assert account["left_out"] == ["b.rep: it is invalid"]


def test_a_fault_that_the_labs_driver_misses_does_not_hide_the_bytes(lab):
    plant(lab, "  mark(p, size, 0);\n  *header", "  (void)*(volatile char*)(p + size);\n  mark(p, size, 0);\n  *header")
    trace = only_trace(lab, ["a 0 100"])
    assert trace["peak"]["heap"] == 144 and trace["steps"] is None


@pytest.mark.parametrize("target", ["segregated", "libc", "classic", "ranges", "ustc"])
def test_any_target_can_be_explained(target):
    trace = only_trace(target, [*mixed(), "a 5000 100", "r 5000 1000000"])
    assert trace["copying"]["moves"] <= 1
    assert (trace["peak"] is None) == (trace["steps"] is None) == (target == "libc")
