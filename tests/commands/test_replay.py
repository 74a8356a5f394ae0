"""Replay, by itself and in place of the lab's driver."""
import csv
import json
import re
import shutil
from pathlib import Path

import pytest
from product import ROOT, heapwright, plant

DIALECTS = ROOT / "tests/data/dialects"


def replay(*arguments, status=0):
    return json.loads(heapwright("replay", "--json", *arguments, status=status).stdout)


@pytest.fixture
def traces():
    """The classic sample serves these from blocks of 64 and 256 bytes."""
    folder = Path("classic/traces")
    folder.mkdir()
    (folder / "one.rep").write_text("1000\n1\n2\n1\na 0 32\nf 0\n")
    (folder / "two.rep").write_text("1000\n1\n2\n1\na 0 192\nf 0\n")
    return folder


def test_json_has_the_documented_keys():
    result = replay(DIALECTS / "classic.rep")
    [trace] = result["traces"]
    assert result["format"] == 1
    assert (trace["name"], trace["valid"], trace["ops"], trace["peak_bytes"]) == ("classic.rep", True, 7, 340)
    assert 0 < trace["util"] < 1 and trace["secs"] > 0


@pytest.mark.parametrize("suite, least", [("patterns", 0.94), ("programs", 0.92)])
def test_the_production_allocator_is_tight(suite, least):
    assert replay(ROOT / "traces" / suite)["util"] >= least


def test_a_bad_trace_is_not_blamed_on_the_allocator():
    error = heapwright("replay", DIALECTS / "bad-double-free.rep", status=2).stderr
    assert "bad-double-free.rep:7: block" in error


def test_in_a_lab_folder_it_does_mdrivers_job(traces):
    text = heapwright("replay", "-v", "-a", "-g", cwd="classic").stdout
    assert re.search(r"trace +valid +util +ops +secs +Kops\none.rep +yes +50% +2 .*\ntwo.rep +yes +75% +2 ", text)
    assert text.endswith("Perf index = 44 (util) + 30 (thru) = 74/100\ncorrect:2\nperfidx:74\n")


@pytest.mark.parametrize("flags, expected", [
    (["-f", "traces/two.rep", "-V"], "= 82/100"),
    (["-t", "traces", "-v", "2", "-d", "2", "-s", "60", "-D"], "= 74/100"),
    (["-T"], "one.rep\tyes\t50%\t2\t"),
    (["-l"], "Results for libc malloc:"),
    (["-c", "traces/one.rep"], "yes"),
])
def test_mdrivers_flags(traces, flags, expected):
    assert expected in heapwright("replay", *flags, cwd="classic").stdout


def test_weights_choose_what_a_trace_counts_for(traces):
    (traces / "two.rep").write_text("3\n1\n2\n0\na 0 192\nf 0\n")
    result = replay("--allocator", "classic")
    assert (result["util"], result["ops"]) == (0.5, 4)


def test_missing_traces_get_a_clear_message():
    assert "2 of the 2 traces that config.h lists are missing" in heapwright("replay", cwd="classic", status=2).stderr


@pytest.mark.parametrize("fault, kind", [("*(volatile int *)8 = 0", "crash"), ("for (volatile int spin = 1; spin;)", "hang")])
def test_one_failing_trace_costs_its_row_and_the_index(traces, fault, kind):
    plant("classes.h", "unsigned order = 5;", f"unsigned order = 5;\n  if (size == 32) {fault};")
    result = replay("--allocator", "classic", status=1)
    assert [(trace["valid"], trace["kind"]) for trace in result["traces"]] == [(False, kind), (True, None)]
    assert result["perf_index"] == 0


def test_a_grade_is_the_drivers_even_if_there_is_a_fault_that_it_cannot_see(traces):
    plant("classes.h", "*class_of(fresh + ALIGNMENT) = order;",
          "*class_of(fresh + ALIGNMENT) = order + *(volatile char *)(fresh + (1 << order));")
    [graded, _] = replay("--allocator", "classic")["traces"]
    assert graded["valid"] and graded["util"] == 0.5 and "read outside the heap" in graded["warning"]
    assert replay("--allocator", "classic", traces / "one.rep", status=1)["traces"][0]["kind"] == "out-of-bounds"


def test_several_targets_get_a_row_each_and_names_stay_text(traces):
    shutil.copytree("cmu2020", "=1+1")
    plant("cmu/mm.c", "int mm_init(void) {", "int mm_init(void) { syntax error")
    text = heapwright("replay", "--csv", "--allocator", "=1+1", "--allocator", "cmu",
                      "--allocator", "segregated", traces, status=2).stdout
    rows = list(csv.DictReader(text.splitlines()))
    assert [(row["target"], row["valid"]) for row in rows] == [("'=1+1", "yes"), ("cmu", "no"), ("segregated", "yes")]
