"""The command loses nothing when it is stopped, refuses quickly, and takes any name."""
import os
import re
import signal
from pathlib import Path

import pytest
from product import BUILD, COMMAND, heapwright, plant, read_json, run, start, wait_until
from shapes import CASES, SHORT_COPY, write

LAB = (CASES / "labs/correct/mm.c").read_text()


@pytest.mark.parametrize("words, hint", [
    (["chekc", "mm.c"], "did you mean check?"), (["check", "--tmie", "3s"], "did you mean --time?"),
    (["view", "--allocater=mm.c"], "did you mean --allocator?"), (["check", "--frobnicate"], "see --help")])
def test_a_mistyped_word_gets_a_suggestion(words, hint):
    assert hint in heapwright(*words, status=2).stderr


def test_a_finding_outlives_ctrl_c_and_its_commands_work_for_names_with_a_dash():
    plant(write("-lab/mm.c", LAB), *SHORT_COPY)
    command = start("check", "--time", "10m", "--seed", "1", "--jobs", "1", "--out=-out", "--", "-lab")
    next(line for line in command.stdout if "<-" in line)
    command.send_signal(signal.SIGINT)
    text = command.stdout.read()
    assert command.wait() == 1 and len(read_json("-out/report.json")["findings"]) == 1
    again = re.search(r"again: (.*)", text)[1]
    run("sh", "-c", again, env={**os.environ, "PATH": f"{BUILD}/bin:{os.environ['PATH']}"}, status=1)
    (program,) = Path("-out").glob("*.c")
    result = run("sh", "-c", program.read_text().splitlines()[2].lstrip(" */"), status=None)
    assert "realloc lost bytes" in result.stdout + result.stderr


def test_shrink_keeps_its_best_when_it_is_stopped():
    write("lab/mm.c", "static long calls;\n" + LAB)
    plant("lab/mm.c", "int mm_init(void) {", "int mm_init(void) { calls = 0;")
    plant("lab/mm.c", "void mm_free(void* p) {", "void mm_free(void* p) { if (++calls == 30000) __builtin_trap();")
    write("long.rep", "a 0 16\nf 0\n" * 31_000)
    assert "stopped early" in heapwright("shrink", "long.rep", "--allocator", "lab", "--time", "0.1s", status=1).stdout
    command = start("shrink", "long-shrunk.rep", "--allocator", "lab", "--time", "10h", "-o", "best.rep")
    wait_until(Path("best.rep").exists)
    command.send_signal(signal.SIGINT)
    assert "60,000 calls are left" in command.stdout.read() and command.wait() == 1
    heapwright("replay", "--json", "--allocator", "lab", "-c", "best.rep", status=1)


def test_a_campaign_is_not_resumed_on_another_allocator():
    budget = "--calls", 100, "--engines", "sweeps", "--level", "core", "--out", "night"
    heapwright("fuzz", "cmu2020", *budget)
    before = Path("night/report.json").read_text()
    assert "a campaign on cmu2020" in heapwright("fuzz", *budget, status=2).stderr
    assert Path("night/report.json").read_text() == before
    assert "resuming" in heapwright("fuzz", "./cmu2020/mm.c", *budget).stdout


def test_a_trace_past_the_limit_is_refused_in_little_memory():
    write("long.rep", "init\n" * 50_000_001)
    error = run("prlimit", f"--as={700 << 20}", COMMAND, "replay", "long.rep", status=2).stderr
    os.remove("long.rep")
    assert "long.rep:50000001: more than 50,000,000 calls" in error


def test_a_search_of_too_many_files_names_its_limit():
    write("top/lab/mm.c", LAB)
    write("top/data/0", "")
    for number in range(1, 50_000):
        os.link("top/data/0", f"top/data/{number}")
    assert "limit of 50,000" in heapwright("check", "top", status=2).stderr


def test_what_a_makefile_leaves_unknown_is_named():
    write("lab/mm.c", LAB)
    write("lab/Makefile", "CFLAGS := $(shell ./flags)\nall: mm.o\n")
    text = heapwright("replay", "--allocator", "lab", "-c", write("one.rep", "a 0 8\n")).stdout
    assert "not followed: $(shell ./flags)" in text.splitlines()[0]
