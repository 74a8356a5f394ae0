from pathlib import Path

import pytest
from product import ROOT, heapwright, run


@pytest.fixture(autouse=True)
def program(workspace):
    run("cc", "-fno-builtin", "-w", ROOT / "tests/data/clients/recorded.c", "-o", "recorded")


def calls_in(path):
    return [line for line in Path(path).read_text().splitlines() if line[0].isalpha()]


def test_each_call_that_succeeds_is_written_down():
    heapwright("record", "-o", "t.rep", "--", "env", "./recorded", "calls")
    assert calls_in("t.rep") == ["heapwright-trace 1", "a 0 100", "c 1 3 8", "f 1", "r 0 200", "f 0",
                                 "m 2 64 10", "posix_memalign 3 128 20"]
    heapwright("record", "-o", "t.rep", "--classic", "--max-calls", 3, "--", "./recorded", "calls")
    assert calls_in("t.rep") == ["a 0 100", "a 1 24", "f 1"]


def test_a_child_gets_a_trace_of_its_own_even_if_it_crashes():
    heapwright("record", "-o", "t.rep", "--", "./recorded", "forks")
    assert calls_in("t.rep") == ["a 0 100", "f 0"]
    assert calls_in("t.1-recorded.rep") == ["a 0 222", "f 0"]
    heapwright("record", "-o", "alone.rep", "--no-children", "--", "./recorded", "forks")
    assert len(list(Path().glob("alone*"))) == 1


def test_threads_that_share_blocks_lose_no_call():
    heapwright("record", "-o", "t.rep", "--", "./recorded", "threads")
    assert sum(call.startswith("f ") for call in calls_in("t.rep")) == 60_000
    heapwright("replay", "t.rep")


def test_streams_arguments_and_status_pass_through():
    result = heapwright("record", "-o", "t.rep", "--", "sh", "-c", 'cat; echo "$0" >&2; exit 7', "[--help]",
                        input="text", status=7)
    assert result.stdout == "text" and result.stderr.startswith("[--help]\n")
    heapwright("record", "-o", "t.rep", "--", "sh", "-c", "kill -TERM $$", status=143)


def test_what_cannot_be_recorded_is_refused_and_the_old_trace_stays():
    Path("t.rep").write_text("old")
    run("cc", "-static", "-w", ROOT / "tests/data/clients/recorded.c", "-o", "static")
    assert "statically linked" in heapwright("record", "-o", "t.rep", "--", "./static", "forks", status=2).stderr
    assert "cannot run missing" in heapwright("record", "-o", "t.rep", "--", "missing", status=2).stderr
    assert "nowhere/t.rep" in heapwright("record", "-o", "nowhere/t.rep", "--", "touch", "ran", status=2).stderr
    assert Path("t.rep").read_text() == "old" and not Path("ran").exists()
