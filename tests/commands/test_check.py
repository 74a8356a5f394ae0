"""The check command's report, exit statuses and manners."""
import os
import signal
from pathlib import Path
from xml.etree import ElementTree

import pytest
from product import check, heapwright, plant, read_json, start, wait_until


def test_the_production_allocator_is_clean_under_every_engine():
    text, report = check(status=0, calls=3_000_000)
    assert (report["format"], report["target"], report["seed"]) == (1, "segregated", 1)
    assert report["findings"] == []
    assert {name for name, work in report["engines"].items() if work["calls"] > 0} == {
        "sweeps", "traces", "properties", "corpus", "exhaustive", "libfuzzer"}
    # The share differs by a few points between versions of clang.
    assert report["branches"]["reached"] > 0.75 * report["branches"]["total"]
    assert "\r" not in text and "\x1b" not in text
    assert text.splitlines()[-1].startswith("clean: no fault found")


def test_what_was_never_reached_is_listed():
    plant("cmu2020/mm.c", "bool mm_init(void) {", "int forgotten(int n) { return n + 1; }\nbool mm_init(void) {")
    line = plant("cmu2020/mm.c", "  list = NULL;", "  if (mem_pagesize() == 1)\n    abort();\n  list = NULL;")
    text, _ = check("cmu2020", status=0)
    assert "never called: forgotten\n" in text
    assert f"branches never reached: cmu2020/mm.c line {line + 1}" in text


@pytest.mark.parametrize("arguments, cause", [
    (["check", "--time", "soon"], "--time"),
    (["check", "--level", "hard"], "'hard' is none of core, exhaustion, edge"),
    (["check", "--shard", "5/4"], "--shard"),
    (["check", "nowhere.c"], "nowhere.c"),
    (["check", "classic/Makefile"], "not a source or a library"),
    (["check", "empty"], "holds no mm.c"),
    (["check", "--out", "classes.h/out"], "classes.h"),
    (["chek"], "chek"),
])
def test_wrong_usage_exits_with_2_and_names_the_cause(arguments, cause):
    os.mkdir("empty")
    assert cause in heapwright(*arguments, status=2).stderr


@pytest.mark.parametrize("command", ["check", "fuzz", "replay", "merge", "record", "bench", "view", "shrink"])
def test_help_shows_examples(command):
    assert f"Examples:\n  heapwright {command}" in heapwright(command, "--help").stdout


def test_junit_has_a_failure_for_each_finding():
    plant("cmu2020/mm.c", "if (block) release(", "release(")
    os.rename("cmu2020", "<a&b>")
    check("<a&b>", "--junit", "junit.xml", status=1)
    cases = ElementTree.parse("junit.xml").findall(".//testcase")
    assert [len(case.findall("failure")) for case in cases] == [0, 0, 1]
    assert cases[0].get("classname") == "<a&b>"


def processes_in_session(leader):
    alive = []
    for status in Path("/proc").glob("[0-9]*/stat"):
        try:
            state, _, _, session = status.read_text().rsplit(")", 1)[1].split()[:4]
        except OSError:
            continue
        if int(session) == leader and state != "Z":
            alive.append(status)
    return alive


@pytest.mark.parametrize("stop, status", [(signal.SIGINT, 2), (signal.SIGKILL, -9)])
def test_no_process_is_left_behind(stop, status):
    command = start("check", "--time", "10m", "--out", "out")
    wait_until(lambda: len(processes_in_session(command.pid)) >= 3 and Path("out/report.json").exists())
    command.send_signal(stop)
    assert command.wait() == status
    wait_until(lambda: not processes_in_session(command.pid))
    assert read_json("out/report.json")["complete"] is False
