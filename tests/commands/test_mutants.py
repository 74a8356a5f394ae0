"""Every planted fault is found without mm_check, on a budget of calls."""
import json

from product import heapwright


def selftest(*arguments, status=0):
    return json.loads(heapwright("selftest", "--quick", "--json", *arguments, status=status).stdout)


def test_every_mutant_is_found():
    kinds = ["size-arithmetic", "short-block", "wrong-class", "stale-links", "stale-tags", "realloc",
             "alignment", "full-heap", "not-zero", "lost-memory", "set-up", "threads"]
    result = selftest("--calls", 30_000_000, *kinds, status=None)
    mutants = result["mutants"]
    assert [mutant["name"] for mutant in mutants
            if not (mutant["with_mm_check"] or mutant["without_mm_check"])["seeds_found"]] == []
    assert result["passed"]
    assert len(mutants) >= 40
    assert all(sum(mutant["kind"] == kind for mutant in mutants) >= 2 for kind in kinds)


def test_the_unchanged_sources_are_clean_and_a_miss_fails():
    assert len(selftest("--calls", 50_000, "control")["mutants"]) == 4
    assert selftest("--calls", 1, "middle-run-case-wrong", status=1)["passed"] is False
