"""One fault hides no other, one cause is one finding, and a known finding can be accepted."""
import shlex
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest
from cases import copy_of
from product import check, heapwright, plant, read_json

ENDLESS_CHECKER = """int mm_check(void) {
  for (char* volatile p = first - WORD; p; size_of(p)) {}
  return 1;
}

void mm_free("""
QUICK = ("--engines", "sweeps", "--jobs", 1)


@pytest.fixture(autouse=True)
def lab(workspace):
    copy_of("labs/correct", "lab")


def copy_too_little():
    return plant("lab/mm.c", "memcpy(moved, p, held);", "memcpy(moved, p, held - WORD);")


def crash_on_null():
    return plant("lab/mm.c", "  if (!p) return;\n", "\n")


def kinds_in(findings):
    return [finding["kind"] for finding in findings]


@pytest.mark.parametrize("kind, right, wrong", [
    ("heap-check", "void mm_free(", ENDLESS_CHECKER),
    ("misaligned", "  size_t* start = mem_sbrk(2 * WORD);", "  mem_sbrk(WORD); size_t* start = mem_sbrk(2 * WORD);"),
    ("out-of-bounds", "  return merge(p);", "  *(volatile char*)after(p); return merge(p);"),
], ids=["endless checker", "misalignment", "stray read"])
def test_a_fault_in_the_first_calls_hides_no_other(kind, right, wrong):
    blocker_line = plant("lab/mm.c", right, wrong)
    line = copy_too_little()
    text, report = check("lab", "--level", "core", "--alignment", 16, *QUICK, status=1)
    assert kinds_in(report["findings"]) == [kind, "realloc-data"]
    blocker, behind = report["findings"]
    assert behind["source"] == f"lab/mm.c:{line}"
    if kind == "heap-check":
        assert blocker["source"] == f"lab/mm.c:{blocker_line + 1}"
        again = [each for each in text.splitlines() if "again: " in each][-1]
        assert "realloc-data" in heapwright(*shlex.split(again)[2:], status=1).stdout
    else:
        assert f"a replay may stop at {blocker['reproducer']}" in text


def test_edge_findings_take_a_line_each_while_a_core_one_is_open():
    crash_on_null()
    assert "crash (edge): free(NULL)" in check("lab", *QUICK, status=1)[0]
    copy_too_little()
    text, report = check("lab", *QUICK, status=1)
    assert [finding["level"] for finding in report["findings"]] == ["core", "edge"]
    assert text.count("free(NULL)") == 1 and text.count("again: ") == 1
    assert "1  free(NULL)" in report["findings"][1]["text"]


def test_an_earlier_report_is_a_baseline():
    crash_on_null()
    check("lab", *QUICK, status=1)
    shutil.copytree("out", "baseline")
    accepting = ("lab", *QUICK, "--accept", "baseline/report.json")
    text, report = check(*accepting, "--junit", "junit.xml", "--sarif", "out.sarif", status=0)
    assert (report["findings"], kinds_in(report["accepted"])) == ([], ["crash"])
    assert "1 accepted fault" in text and "crash in mm_free" in text
    assert len(ElementTree.parse("junit.xml").findall(".//skipped")) == 1
    assert read_json("out.sarif")["runs"][0]["results"][0]["suppressions"][0]["status"] == "accepted"

    # The report that a run replaces can be its baseline.
    check("lab", *QUICK, "--accept", "out/report.json", status=0)

    copy_too_little()
    _, report = check(*accepting, "--max-findings", 1, status=1)
    assert (kinds_in(report["findings"]), kinds_in(report["accepted"])) == (["realloc-data"], ["crash"])

    copy_of("labs/correct", "lab")
    text, report = check(*accepting, status=0)
    assert report["accepted"] == [] and "accepted, but it no longer fails" in text


@pytest.mark.parametrize("entry, status", [("crash in free", 0), ("crash in mm_realloc", 1)])
def test_settings_accept_by_kind_and_function(entry, status):
    crash_on_null()
    Path("lab/heapwright.toml").write_text(f'accept = ["{entry}"]\n')
    check("lab", *QUICK, status=status)


def test_a_bad_baseline_is_refused():
    Path("known.toml").write_text('accept = ["crush in free"]\n')
    assert "there is no kind 'crush'" in heapwright("check", "--accept", "known.toml", status=2).stderr
    assert "none.json" in heapwright("check", "--accept", "none.json", status=2).stderr
