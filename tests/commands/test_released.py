"""What was written for, or by, the released commit 01410ea works with this build."""
import json
import shutil
from pathlib import Path

import pytest
from interface import RELEASED, interface_of
from product import BUILD, check, heapwright, plant, read_json, run


@pytest.fixture(autouse=True)
def released(workspace):
    shutil.copytree(RELEASED, ".", dirs_exist_ok=True)


def test_no_file_symbol_target_flag_or_key_is_gone():
    run("cmake", "--install", BUILD, "--prefix", "prefix")
    promised = set(Path("interface.txt").read_text().splitlines())
    assert len(promised) > 300
    assert promised - interface_of(Path("prefix").resolve()) == set()


@pytest.mark.parametrize("library", ["libmm.a", "libmm.so", "libmm_debug.a"])
def test_a_client_of_the_old_headers_runs(library):
    run("cc", "-Iinclude", "client.c", BUILD / "lib" / library, f"-Wl,-rpath,{BUILD}/lib", "-o", "client")
    run("./client")


def test_an_adapter_of_the_old_header_is_held_to_what_it_declares():
    _, report = check("adapter.c", status=0, calls=20_000)
    assert "32-byte alignment" in report["assumed"] and report["calls"] > 10_000


def test_traces_and_reproducers_replay():
    rows = json.loads(heapwright("replay", "--json", "classic.rep", "every-call.rep").stdout)["traces"]
    assert [(row["ops"], row["peak_bytes"], row["valid"]) for row in rows] == [(5, 5100, True), (8, 5124, True)]
    for finding in read_json("campaign/report.json")["findings"]:
        heapwright("replay", "--allocator", "lab/mm.c", Path("campaign", finding["reproducer"]), status=1)


def test_a_campaign_resumes_with_its_corpus_and_findings():
    text = heapwright("fuzz", "lab/mm.c", "--calls", 20_000, "--jobs", 1, "--out", "campaign", status=1).stdout
    assert "resuming after 2.0 s, with 6 inputs" in text
    assert "still open: failed-realloc-1.rep" in text and "still open: crash-1.rep" in text
    assert read_json("campaign/campaign.json")["runs"] == 2


def test_a_campaigns_findings_are_fixed_by_a_fix():
    plant("lab/mm.c", "if (asked + 2 * MIN_BLOCK <= held)", "if (asked > 0 && asked < held && asked + 2 * MIN_BLOCK <= held)")
    heapwright("fuzz", "lab/mm.c", "--calls", 20_000, "--jobs", 1, "--out", "campaign", status=None)
    fixed = read_json("campaign/report.json")["fixed"]
    assert {finding["reproducer"] for finding in fixed} == {"failed-realloc-1.rep", "crash-1.rep"}


def test_a_report_merges():
    heapwright("merge", "campaign", "--out", "merged", status=1)
    merged = read_json("merged/report.json")
    assert merged["calls"] == read_json("campaign/report.json")["calls"] and merged["findings"]
