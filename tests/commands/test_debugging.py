"""The debugging mode, as libmm_debug and as a preload library."""
import os
import re
import signal
from pathlib import Path

import pytest
from product import BUILD, ROOT, heapwright, plant, run

SOURCE = ROOT / "tests/data/clients/mistakes.c"
LIBRARY = BUILD / "lib/libmm_preload_debug.so"
ABORTED = -signal.SIGABRT


def line_of(mark):
    lines = SOURCE.read_text().splitlines()
    return f"mistakes.c:{next(n for n, line in enumerate(lines, 1) if f'/* {mark} */' in line)}"


def build(*flags, library="libmm_debug.a"):
    linked = ["-DWITH_LIBMM", f"-I{ROOT}/allocator/include", BUILD / "lib" / library] if library else []
    run("gcc", "-g", "-w", "-fno-builtin", *flags, SOURCE, *linked, "-o", "client")


@pytest.fixture(params=["linked", "preloaded"])
def client(request):
    is_linked = request.param == "linked"
    build(library="libmm_debug.a" if is_linked else None)
    base = dict(os.environ) if is_linked else dict(os.environ, LD_PRELOAD=str(LIBRARY))
    return lambda mistake, status, **settings: run("./client", mistake, status=status, env=base | settings).stderr


def test_a_correct_client_is_left_in_peace(client):
    assert client("none", 0, MM_CHECK="1", MM_LEAKS="1") == ""
    assert client("none", 0, MM_QUARANTINE="0") == ""


def test_the_clients_mistakes_are_named_with_their_places(client):
    for mistake, name, was_freed in [
        ("double", "double free", True), ("late", "write after free: byte 5 ", True),
        ("overflow", "overflow: byte 21 of a block of 21", False), ("long-overflow", "overflow: byte 21 ", False),
        ("underflow", "underflow: byte -1 ", False), ("inside", "invalid pointer", False),
    ]:
        report = client(mistake, ABORTED)
        assert report.startswith(f"heapwright: {name}")
        assert re.search(f"allocated at:\n.*{line_of('allocated')}", report)
        assert bool(re.search(f"freed at:\n.*{line_of('freed')}", report)) == was_freed
        assert "the last calls:\n    1  malloc(21) = 0x" in report
    assert "which is not in the heap" in client("stack", ABORTED)
    assert "write after free" in client("stale", ABORTED)


def test_a_broken_rule_is_told_from_them(client):
    report = client("stray", ABORTED, MM_CHECK="1")
    assert report.startswith("heapwright: mm_check: rule previous-used is broken")
    assert re.search(r"\n   heap\+\S+ +used .*\n-> heap\+\S+ +used", report)
    assert re.search(f"noticed in free, called at:\n.*{line_of('freed')}", report)


def test_mm_check_sets_how_often_the_heap_is_checked(client):
    assert re.search("\n    20  .*\n  noticed in", client("late", ABORTED, MM_CHECK="20"))
    assert "noticed at exit" in client("late", ABORTED, MM_CHECK="0")
    assert "MM_CHECK has to be a whole number" in client("none", 2, MM_CHECK="often")


def test_leaks_are_listed_on_request(client):
    assert client("leak", 0) == ""
    assert re.search(f"21 bytes in 1 blocks, allocated at:\n.*{line_of('allocated')}", client("leak", 0, MM_LEAKS="1"))


def test_the_calls_are_saved_up_to_a_failure(client):
    client("double", ABORTED, MM_TRACE="t.rep")
    assert Path("t.rep").read_text() == "heapwright-trace 1\na 0 21\na 1 600\nf 0\n"
    assert [path.name for path in Path().glob("t.rep*")] == ["t.rep"]
    assert "as the heap saw them" in client("stray", ABORTED, MM_TRACE="t.rep", MM_CHECK="1")
    assert Path("t.rep").read_text() == "heapwright-trace 1\na 0 53\na 1 632\n"


def test_a_real_programs_trace_shrinks_to_the_fault():
    script = "import json, subprocess; print(json.dumps(list(range(3)))); subprocess.run('true')"
    settings = dict(os.environ, LD_PRELOAD=str(LIBRARY), MM_TRACE="python.rep")
    assert run("/usr/bin/python3", "-c", script, env=settings).stdout == "[0, 1, 2]\n"
    assert "nothing to shrink" in heapwright("shrink", "python.rep").stdout
    plant("cmu2020/mm.c", "mem_memcpy(moved, block, kept);", "mem_memcpy(moved, block, kept / 2);")
    assert "realloc-data" in heapwright("shrink", "python.rep", "--allocator", "cmu2020", status=1).stdout
    assert Path("python-shrunk.rep").read_text().splitlines()[2] == "2"
    assert "is the trace itself" in heapwright("shrink", "python.rep", "-o", "python.rep", status=2).stderr


def test_threads_and_fork_under_the_preloaded_checks():
    run("cc", "-w", ROOT / "tests/data/clients/recorded.c", "-o", "recorded")
    for scenario in ("threads", "forks", "calls"):
        assert run("./recorded", scenario, env=dict(os.environ, LD_PRELOAD=str(LIBRARY))).stderr == ""


def test_address_sanitizer_stops_at_the_access():
    build("-fsanitize=address")
    run("./client", "none")
    for mistake, mark in [("overflow", "overflows"), ("late", "writes late")]:
        assert re.search(f"AddressSanitizer.*\nWRITE.*\n.*{line_of(mark)}", run("./client", mistake, status=1).stderr)


def test_memcheck_stops_at_the_access():
    build()
    memcheck = "valgrind", "-q", "--error-exitcode=9", "--exit-on-first-error=yes", "./client"
    assert run(*memcheck, "none").stderr == ""
    for mistake, mark in [("overflow", "overflows"), ("late", "writes late")]:
        assert re.search(f"Invalid write.*\n.*{line_of(mark)}", run(*memcheck, mistake, status=9).stderr)


@pytest.mark.parametrize("library", ["libmm.a", "libmm_debug.a"])
def test_mm_dump_can_be_called_from_gdb(library):
    build(library=library)
    result = run("gdb", "-batch", "-nx", "-iex", "set debuginfod enabled off", "-ex", f"break {line_of('writes late')}",
                 "-ex", "run none", "-ex", "call (void)mm_dump()", "./client", status=None)
    assert re.search(r"heap at 0x.*\n(.*heap\+0x\S+ +(used|free) .*\n){2,}free lists:", result.stderr), result.stderr
