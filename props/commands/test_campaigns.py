"""A campaign loses nothing, whatever stops it."""
import signal
from pathlib import Path

import pytest
from product import heapwright, plant, read_json, start, wait_until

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
    assert any(Path("night/corpus").iterdir())


def test_a_folder_of_a_later_format_is_refused_and_left_alone():
    Path("night").mkdir()
    Path("night/campaign.json").write_text('{"format": 2}')
    assert "format 2" in heapwright("fuzz", "--out", "night", status=2).stderr
    assert [path.name for path in Path("night").iterdir()] == ["campaign.json"]


def test_a_check_does_not_replace_a_campaigns_report():
    heapwright("fuzz", "--calls", 1000, "--out", "night")
    assert "holds a campaign" in heapwright("check", "--out", "night", status=2).stderr
