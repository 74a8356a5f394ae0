"""A campaign loses nothing, whatever stops it."""
import signal
from pathlib import Path

import pytest
from product import COMMAND, heapwright, plant, read_json, run, start, wait_until

LAB = "cmu2020/mm.c"
FAULT = "mem_memset(block, 0, count * size);", "mem_memset(block, 0, size);"


def has_finding():
    return Path("night/report.json").exists() and read_json("night/report.json")["findings"]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_it_resumes_and_tells_fixed_from_still_open(stop):
    plant(LAB, *FAULT)
    campaign = start("fuzz", LAB, "--time", "1h", "--jobs", "2", "--out", "night")
    wait_until(has_finding)
    assert "in use" in heapwright("fuzz", LAB, "--out", "night", status=2).stderr
    campaign.send_signal(stop)
    campaign.wait()

    again = "fuzz", LAB, "--calls", 20_000, "--out", "night"
    text = heapwright(*again, status=1).stdout
    assert "resuming" in text and "still open: not-zero-1.rep" in text
    assert len(read_json("night/report.json")["findings"]) == 1
    plant(LAB, *reversed(FAULT))
    assert "fixed: not-zero-1.rep" in heapwright(*again, status=0).stdout
    assert read_json("night/report.json")["fixed"][0]["reproducer"] == "not-zero-1.rep"


def test_a_folder_of_a_later_format_is_refused_and_left_alone():
    Path("night").mkdir()
    Path("night/campaign.json").write_text('{"format": 2}')
    assert "format 2" in heapwright("fuzz", "--out", "night", status=2).stderr
    assert [path.name for path in Path("night").iterdir()] == ["campaign.json"]


def test_a_check_does_not_replace_a_campaigns_report():
    heapwright("fuzz", "--calls", 1000, "--out", "night")
    assert "holds a campaign" in heapwright("check", "--out", "night", status=2).stderr


def test_a_write_that_fails_loses_nothing():
    again = "fuzz", "libc", "--calls", 2000, "--engines", "sweeps", "--out", "night"
    heapwright(*again)
    before = Path("night/report.json").read_text()
    error = run("prlimit", "--fsize=200", COMMAND, *again, status=2).stderr
    assert "report.json" in error and Path("night/report.json").read_text() == before
    assert "resuming" in heapwright(*again).stdout


def test_gnu_parallel_runs_shards_that_merge_by_cause():
    plant(LAB, *FAULT)
    run("parallel", "--will-cite", "--quote", "--jobs", 2, COMMAND, "fuzz", LAB, "--calls", 100_000, "--jobs", 1,
        "--seed", 1, "--shard", "{}/2", "--out", "shards/{}", ":::", 1, 2, status=2)
    shards = [read_json(f"shards/{number}/report.json") for number in (1, 2)]
    assert [len(shard["findings"]) for shard in shards] == [1, 1]
    assert shards[0]["calls"] != shards[1]["calls"]
    for _ in range(2):
        heapwright("merge", "shards/1", "shards/2", "--out", "night", status=1)
        merged = read_json("night/report.json")
        assert [finding["kind"] for finding in merged["findings"]] == ["not-zero"]
        assert merged["calls"] == sum(shard["calls"] for shard in shards)
    assert "still open" in heapwright("fuzz", LAB, "--calls", 1000, "--out", "night", status=1).stdout

    heapwright("fuzz", "--calls", 1000, "--out", "other")
    assert "is of segregated" in heapwright("merge", "shards/1", "other", "--out", "mixed", status=2).stderr
