"""What check and replay write for code hosts, editors and graders."""
import os
import re
from pathlib import Path
from urllib.parse import unquote
from xml.etree import ElementTree

import pytest
from product import ROOT, check, heapwright, plant, read_json, start, wait_until

TRACE = ROOT / "traces/patterns/random.rep"


def plant_edge_fault():
    return plant("cmu2020/mm.c", "if (block) release(", "release(")


def place_of(location):
    physical = location["physicalLocation"]
    return f"{unquote(physical['artifactLocation']['uri'])}:{physical['region']['startLine']}"


def scores(path="results.json"):
    return [(test["status"], test["score"], test["max_score"]) for test in read_json(path)["tests"]]


def test_sarif_and_the_editors_line_point_at_the_finding(monkeypatch):
    plant_edge_fault()
    Path(".git").mkdir()
    os.rename("cmu2020", "my lab")
    monkeypatch.chdir("my lab")
    text, report = check("mm.c", "--sarif", "../reports/out.sarif", status=1)
    [finding] = report["findings"]
    assert re.search(rf"^{finding['source']}: error: .* \[{finding['kind']}, edge\]$", text, re.MULTILINE)

    log = read_json("../reports/out.sarif")
    [run] = log["runs"]
    [result] = run["results"]
    assert log["version"] == "2.1.0" and run["invocations"] == [{"executionSuccessful": True}]
    assert run["tool"]["driver"]["rules"][result["ruleIndex"]]["id"] == result["ruleId"] == finding["kind"]
    # A code host reads paths from the top of the repository.
    assert place_of(result["locations"][0]) == "my lab/" + finding["source"]
    assert result["locations"][0]["physicalLocation"]["artifactLocation"]["uri"] == "my%20lab/mm.c"
    steps = [step["location"] for step in result["codeFlows"][0]["threadFlows"][0]["locations"]]
    assert place_of(steps[0]) == "my lab/" + finding["source"]
    assert all(place_of(step).startswith("my lab/mm.c:") for step in steps)


def test_sarif_tells_a_clean_run_from_one_with_no_verdict():
    check("cmu2020", "--sarif", "out.sarif", "--junit", "out.xml", status=0, calls=5000)
    assert ElementTree.parse("out.xml").find(".//error") is None
    assert read_json("out.sarif")["runs"][0]["results"] == []
    heapwright("check", "nowhere.c", "--sarif", "out.sarif", "--junit", "out.xml", status=2)
    assert "nowhere.c" in ElementTree.parse("out.xml").find(".//error").get("message")
    [run] = read_json("out.sarif")["runs"]
    assert "results" not in run and not run["invocations"][0]["executionSuccessful"]
    assert "nowhere.c" in run["invocations"][0]["toolExecutionNotifications"][0]["message"]["text"]


@pytest.mark.parametrize("command", ["check", "fuzz"])
def test_a_failed_build_leaves_no_passing_report(command):
    arguments = "cmu2020", "--calls", 100, "--engines", "sweeps", "--level", "core", "--out", "out"
    heapwright(command, *arguments)
    passing = read_json("out/report.json")
    assert passing["complete"] and "error" not in passing
    source = Path("cmu2020/mm.c").read_text()
    Path("cmu2020/mm.c").write_text(source + "#error half an edit\n")
    if command == "fuzz":
        heapwright("check", *arguments, status=2)
        assert read_json("out/report.json") == passing
    heapwright(command, *arguments, status=2)
    report = read_json("out/report.json")
    assert not report["complete"] and not report["thorough"] and "half an edit" in report["error"]
    Path("cmu2020/mm.c").write_text(source)
    heapwright(command, *arguments)
    assert "error" not in read_json("out/report.json")


def test_gradescope_gets_a_test_for_each_level_beside_the_courses_own():
    plant_edge_fault()
    Path("results.json").write_text('{"tests": [{"status": "passed", "score": 5, "max_score": 5}], "output": "hi", "score": 4}')
    for _ in range(2):
        check("cmu2020", "--gradescope", "results.json", "--points", "6,3,1", status=1)
        assert scores() == [("passed", 5, 5), ("passed", 6, 6), ("passed", 3, 3), ("failed", 0, 1)]
    results = read_json("results.json")
    assert results["score"] == 4 + 6 + 3
    assert results["output"] == "hi" and "free(NULL)" in results["tests"][-1]["output"]


def test_gradescope_gets_the_performance_index():
    heapwright("replay", "--allocator", "cmu2020", "--gradescope", "results.json", "--points", 50, TRACE)
    results = read_json("results.json")
    index, trace = results["tests"]
    assert index["max_score"] == 50 and index["score"] > 0
    assert index["score"] == pytest.approx(results["leaderboard"][0]["value"] / 2, abs=0.011)
    assert trace["status"] == "passed" and "utilisation" in trace["output"]


def test_a_submission_that_does_not_build_scores_nothing_and_is_told_why():
    plant("cmu2020/mm.c", "  list = NULL;", "  list = undeclared;")
    heapwright("check", "cmu2020", "--gradescope", "results.json", status=2)
    assert scores() == [("failed", 0, 1)] * 3
    assert "undeclared" in read_json("results.json")["tests"][0]["output"]


def test_a_run_that_is_killed_leaves_no_pass_behind():
    check("cmu2020", "--gradescope", "results.json", status=0, calls=5000)
    command = start("check", "--time", "10m", "--out", "killed", "--gradescope", "results.json")
    wait_until(Path("killed/report.json").exists)
    command.kill()
    command.wait()
    assert scores() == [("failed", 0, 1)] * 3


@pytest.mark.parametrize("arguments, cause", [
    (["--points", "1"], "--gradescope"),
    (["--gradescope", "results.json", "--points", "1,2,3,4"], "three levels"),
    (["--gradescope", "results.json", "--points", "nan"], "not a number"),
    (["--gradescope", "classes.h"], "not in the form"),
    (["--sarif", "classes.h/out.sarif"], "classes.h"),
])
def test_wrong_usage_is_refused_before_the_search(arguments, cause):
    before = Path("classes.h").read_text()
    assert cause in heapwright("check", *arguments, status=2).stderr
    assert Path("classes.h").read_text() == before
