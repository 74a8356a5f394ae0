"""A search on a budget of calls does the same work and writes the same findings, idle or loaded."""
import os
import re
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest
from cases import CASES
from product import check, plant, run


@contextmanager
def on_a_crowded_processor():
    """Confines the test, and so the command, to one processor that a busy process shares."""
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})
    busy = subprocess.Popen(["sh", "-c", "while :; do :; done"])
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)
        busy.kill()
        busy.wait()


def results_of(*arguments, **options):
    """All that a check prints and writes, apart from its seconds."""
    shutil.rmtree("out", ignore_errors=True)
    text, report = check(*arguments, **options)
    for part in [report, *report["findings"]]:
        del part["seconds"]
    return {"text": re.sub(r"sequences?, .* s, seed", "", text).splitlines(), "report": report,
            "traces": {path.name: path.read_bytes() for path in Path("out").glob("*.rep")}}


def repeated(*arguments, **options):
    idle = results_of(*arguments, **options)
    with on_a_crowded_processor():
        assert results_of(*arguments, **options) == idle
    return idle["report"]


@pytest.fixture
def faulty_lab():
    source = Path(shutil.copytree(CASES / "labs/correct", "lab"), "mm.c")
    plant(source, "    drop((node*)after(p));\n", "")
    plant(source, "  if (!p) return;\n", "")
    return source.parent


@pytest.fixture
def stacks():
    if run("setarch", "-R", "true", status=None).returncode != 0:
        pytest.skip("this machine does not let a process turn address space randomisation off")
    return shutil.copy(CASES / "libraries/stacks.c", ".")


def test_a_lab_with_faults(faulty_lab):
    report = repeated(faulty_lab, "--jobs", 1, status=1)
    assert {finding["level"] for finding in report["findings"]} == {"core", "edge"}
    assert report["engines"]["libfuzzer"]["sequences"] > 100


def test_two_workers_that_are_stopped_at_the_first_finding(faulty_lab):
    report = repeated(faulty_lab, "--jobs", 2, "--max-findings", 1, status=1, calls=5_000_000)
    assert len(report["findings"]) == 1
    assert sum(engine["calls"] for engine in report["engines"].values()) < 1_000_000


def test_a_threaded_malloc(stacks):
    report = repeated(stacks, "--jobs", 2, "--engines", "schedules,libfuzzer", status=0)
    assert report["engines"]["schedules"]["sequences"] > 100


def test_a_race(stacks):
    report = repeated(stacks, "-D", "ABA", "--engines", "schedules", "--jobs", 1, "--max-findings", 1,
                      status=1, calls=1_000_000)
    assert report["findings"][0]["switches"] > 0
