import json

import pytest
from product import ROOT, check, heapwright, run_c_program

DESIGNS = ["implicit-first", "implicit-next", "implicit-best", "explicit-first", "explicit-best",
           "explicit-deferred", "segregated-first", "segregated-bins", "simple-segregated", "buddy"]


def utilisation(target, *names):
    traces = [ROOT / f"traces/patterns/{name}.rep" for name in names]
    result = json.loads(heapwright("replay", "--json", "--allocator", target, *traces).stdout)
    return [round(100 * trace["util"]) for trace in result["traces"]]


@pytest.mark.parametrize("target", DESIGNS + [
    "implicit-next:realloc=in-place,back=100,chunk=0",
    "explicit-deferred:realloc=in-place,back=64,chunk=100",
    "segregated-first:classes=1,exact=32,realloc=previous+both",
    "buddy:chunk=0",
])
def test_every_design_is_clean(target):
    check(target, "--engines", "sweeps,properties,corpus,exhaustive,libfuzzer", status=0, calls=400_000)


@pytest.mark.parametrize("target", ["implicit-first", "segregated-first"])
def test_the_known_figures(target):
    assert utilisation(target, "coalescing", "binary", "binary2") == [66, 55, 51]


def test_what_each_option_buys():
    assert all(23 <= figure <= 30 for figure in utilisation("segregated-first", "realloc", "realloc2"))
    assert min(utilisation("segregated-first:realloc=in-place", "realloc", "realloc2")) >= 45
    assert utilisation("segregated-first:chunk=0", "coalescing") > [95]
    assert utilisation("segregated-first:back=100", "binary") > [80]


def test_list_shows_targets_and_options():
    text = heapwright("list").stdout
    assert all(f"  {name} " in text for name in DESIGNS + ["segregated", "chunk", "realloc"])


@pytest.mark.parametrize("target, cause", [
    ("buddy:realloc=copy", "buddy has no option 'realloc=copy'; it has: chunk"),
    ("segregated-first:classes=0", "classes takes 1 to 64"),
    ("segregated:chunk=1", "segregated has no options"),
])
def test_a_wrong_option_is_named(target, cause):
    assert cause in heapwright("check", target, status=2).stderr


def test_a_finding_in_a_design_has_a_c_program():
    _, report = check("implicit-first:chunk=64", "--alignment", 16, "--max-findings", 1, status=1)
    assert run_c_program(report["findings"][0]).returncode == 1
