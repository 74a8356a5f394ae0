"""The preload library as a built-in target, and the way from an edit of either heap to a verdict."""
import json
from pathlib import Path

import pytest
from product import ROOT, check, heapwright, plant, run_c_program


def test_preload_is_searched_with_coverage_schedules_and_mm_check():
    assert "  preload " in heapwright("list").stdout
    text, report = check("preload", "--engines", "corpus,schedules", status=0, calls=30_000)
    assert "with scheduled threads, with mm_check" in text.splitlines()[0]
    assert report["engines"]["schedules"]["sequences"] > 0
    assert report["branches"]["reached"] > 0.3 * report["branches"]["total"]
    assert "branches never reached: allocator/preload/" in text


def test_preload_is_replayed_and_timed():
    Path("two.rep").write_text("a 0 24\nr 0 200000\nf 0\n")
    [row] = json.loads(heapwright("replay", "--json", "--allocator", "preload", "two.rep").stdout)["traces"]
    assert row["valid"] and row["secs"] > 0
    assert "preload has no options" in heapwright("check", "preload:x=1", status=2).stderr


def test_any_malloc_may_bring_a_checker():
    plant("library/locked.c", "void free(void* block) {", """
        int heapwright_check(void) { return heads[9] == NULL; }
        const char* heapwright_explain_check(void) { return "list 9 is in use"; }
        void free(void* block) {""")
    flags = "library/locked.c", "--no-threads", "--engines", "sweeps", "--level", "core", "--max-findings", 1
    text, report = check(*flags, status=1)
    assert report["findings"][0]["kind"] == "heap-check" and "list 9 is in use" in text
    assert "own checker rejects the heap" in run_c_program(report["findings"][0]).stderr
    check(*flags, "--no-checker", status=0, calls=5000)


@pytest.mark.parametrize("path", ["allocator", "allocator/mm.cpp", "allocator/preload", "allocator/textbook"])
def test_the_allocators_folder_names_the_command_that_checks_it(path):
    assert "this code is checked by: ci/" in heapwright("check", ROOT / path, status=2).stderr
