"""The debugging mode, as libmm_debug and as a preload library."""
import os
import re
import signal
from pathlib import Path

import pytest
from product import BUILD, ROOT, heapwright, plant, run

SOURCE = ROOT / "tests/data/clients/mistakes.c"
CXX_SOURCE = ROOT / "tests/data/clients/cxx_mistakes.cc"
LIBRARY = BUILD / "lib/libmm_preload_debug.so"
ABORTED = -signal.SIGABRT
CRASHED = -signal.SIGSEGV
LEAKED = 23


def line_of(mark, source=SOURCE):
    lines = source.read_text().splitlines()
    return f"{source.name}:{next(n for n, line in enumerate(lines, 1) if f'/* {mark} */' in line)}"


def build(*flags, library="libmm_debug.a"):
    linked = ["-DWITH_LIBMM", f"-I{ROOT}/allocator/include", BUILD / "lib" / library] if library else []
    run("gcc", "-g", "-w", "-fno-builtin", *flags, SOURCE, *linked, "-o", "client")


@pytest.fixture(params=["linked", "preloaded"])
def client(request):
    is_linked = request.param == "linked"
    build(library="libmm_debug.a" if is_linked else None)
    base = dict(os.environ) if is_linked else dict(os.environ, LD_PRELOAD=str(LIBRARY))
    return lambda mistake, status, **settings: run("./client", mistake, status=status, env=base | settings).stderr


def preloaded(*command, status, **settings):
    return run(*command, status=status, env=dict(os.environ, LD_PRELOAD=str(LIBRARY), **settings))


@pytest.fixture(scope="module")
def cxx_client(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clients")

    def start(mistake, status, level="-O0", **settings):
        program = folder / f"client{level}"
        if not program.exists():
            run("g++", "-std=c++17", "-g", "-w", "-fno-builtin", level, CXX_SOURCE, "-o", program)
        return preloaded(program, mistake, status=status, **settings).stderr
    return start


def frames_after(label, report):
    """The places in the stack that follows a label."""
    stack = re.search(f"{label}:\n((?:    .*\n)+)", report)[1]
    return [re.sub(r".*/| \(discriminator.*", "", line) for line in stack.splitlines()]


def cxx_lines(*marks):
    return [line_of(mark, CXX_SOURCE) for mark in marks]


def test_a_correct_client_is_left_in_peace(client):
    assert client("none", 0, MM_CHECK="1", MM_LEAKS="1") == ""
    assert client("none", 0, MM_QUARANTINE="0") == ""
    assert client("none", 0, MM_GUARD="1", MM_LEAKS="2") == client("none", 0, MM_GUARD="2", MM_FRAMES="0") == ""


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
    assert re.search(r"\n   heap\+\S+ +(used|run|free) .*\n-> heap\+\S+ +used", report)
    assert re.search(f"noticed in free, called at:\n.*{line_of('freed')}", report)


def test_mm_check_sets_how_often_the_heap_is_checked(client):
    assert re.search("\n    20  .*\n  noticed in", client("late", ABORTED, MM_CHECK="20"))
    assert "noticed at exit" in client("late", ABORTED, MM_CHECK="0")
    assert "MM_CHECK has to be a whole number" in client("none", 2, MM_CHECK="often")


def test_leaks_are_listed_on_request(client):
    assert client("leak", 0) == ""
    assert re.search(f"21 bytes in 1 blocks, allocated at:\n.*{line_of('allocated')}", client("leak", 0, MM_LEAKS="1"))


def test_leaks_can_fail_the_exit(client):
    assert "21 bytes in 1 blocks were never freed" in client("leak", LEAKED, MM_LEAKS="2")


def test_the_runtimes_own_blocks_are_no_leaks(cxx_client):
    for settings in ({}, {"MM_FRAMES": "0"}, {"MM_GUARD": "2"}):
        assert cxx_client("uses-runtimes", 0, MM_LEAKS="2", **settings) == ""
    report = cxx_client("leaks-through-runtimes", LEAKED, MM_LEAKS="2")
    assert "in 2 blocks were never freed" in report
    assert frames_after("  5 bytes in 1 blocks, allocated at", report)[:1] == cxx_lines("leaks a copy")


def test_leaks_are_judged_after_a_librarys_destructors_and_output_is_kept():
    Path("library.c").write_text("""#include <stdlib.h>
        static void* kept;
        __attribute__((constructor)) static void start(void) { kept = malloc(5); }
        __attribute__((destructor)) static void end(void) { free(kept); }""")
    Path("main.c").write_text("""#include <stdio.h>
        #include <stdlib.h>
        int main(int count) { printf("unflushed"); return count > 1 && !malloc(1); }""")
    run("gcc", "-shared", "-fPIC", "library.c", "-o", "library.so")
    run("gcc", "-w", "-fno-builtin", "main.c", "-Wl,--no-as-needed", "./library.so", "-o", "client")
    assert preloaded("./client", status=0, MM_LEAKS="2").stderr == ""
    assert preloaded("./client", "leak", status=LEAKED, MM_LEAKS="2").stdout == "unflushed"


@pytest.mark.parametrize("mistake, message", [
    ("array-delete", r"mismatched free: delete\(.*from new\[\]"),
    ("objects-delete", r"mismatched free: delete\(.*from new\[\]"),
    ("single-array-delete", r"mismatched free: delete\[\]\(.*from new$"),
    ("malloc-delete", r"mismatched free: delete\(.*from malloc"),
    ("new-free", r"mismatched free: free\(.*from new$"),
    ("new-realloc", r"mismatched free: realloc\(.*from new$"),
    ("base-delete", r"wrong size: delete\(.* of 4 bytes, but that block has 40"),
    ("free-sized", r"wrong size: free\(.* of 9 bytes, but that block has 10"),
    ("unaligned-delete", r"wrong alignment: delete\(.* gives 0, but the block's new gave 64"),
    ("free-aligned", r"wrong alignment: free\(.* gives 32, but the block's malloc gave 64"),
])
def test_a_free_has_to_match_its_allocation(mistake, message, cxx_client):
    report = cxx_client(mistake, ABORTED)
    assert re.match(f"heapwright: {message}", report, re.MULTILINE)
    assert frames_after("allocated at", report)[:1] == frames_after("called at", report)[:1] == cxx_lines(mistake)
    if mistake != "objects-delete":  # its pointer is wrong too
        assert cxx_client(mistake, 0, MM_MISMATCH="0") == ""


def test_every_right_pair_is_left_in_peace(cxx_client):
    assert cxx_client("right-pairs", 0, MM_LEAKS="2") == ""


@pytest.mark.parametrize("level", ["-O0", "-O2"])
def test_frames_are_the_programs_own(level, cxx_client):
    report = cxx_client("vector", ABORTED, level)
    assert frames_after("allocated at", report) == cxx_lines("grows", "fills", "runs")
    assert frames_after("freed at", report) == cxx_lines("grows", "fills again", "runs")
    assert frames_after("freed at", cxx_client("vector", ABORTED, level, MM_FRAMES="1")) == cxx_lines("grows")
    assert frames_after("freed at", cxx_client("tree", ABORTED, level)) == cxx_lines("clears", "runs")


def test_stacks_pass_through_callbacks_odd_frames_and_signals(cxx_client):
    report = cxx_client("odd-frames", ABORTED, "-O2", MM_FRAMES="8")
    assert frames_after("allocated at", report) == cxx_lines("compares", "sorts", "calls odd frames", "runs")
    assert frames_after("freed at", report) == cxx_lines("handles", "raises", "runs")


def test_stacks_stay_right_when_other_code_is_loaded_in_a_plugins_place():
    Path("plugin.c").write_text("""#include <stdlib.h>
        void* take(void) { volatile char room[ROOM]; room[0] = 0; return (char*)malloc(8) + room[0]; }""")
    Path("host.c").write_text("""#include <dlfcn.h>
        #include <stdlib.h>
        int main(void) {
          for (int round = 0; round < 2; round++) {
            void* plugin = dlopen(round ? "./200.so" : "./900.so", RTLD_NOW);
            void* block = ((void* (*)(void))dlsym(plugin, "take"))();
            free(block);
            round ? free(block) : (void)dlclose(plugin);
          }
        }""")
    for room in (200, 900):
        run("gcc", "-g", "-O1", "-shared", "-fPIC", f"-DROOM={room}", "plugin.c", "-o", f"{room}.so")
    run("gcc", "-g", "-w", "host.c", "-o", "host")
    assert frames_after("allocated at", preloaded("./host", status=ABORTED).stderr) == ["plugin.c:2", "host.c:6"]


def test_a_guard_page_stops_at_the_instruction(client):
    for mistake, guard, message, mark in [
        ("read-past-padding", "1", "overflow: read of byte 32", "reads past"),
        ("overflow", "2", "overflow: write of byte 21", "overflows"),
        ("late", "1", "write after free: byte 5", "writes late"),
        ("late-read", "1", "read after free: byte 7", "reads late"),
    ]:
        report = client(mistake, CRASHED, MM_GUARD=guard)
        assert report.startswith(f"heapwright: {message} of a block of 21 bytes")
        assert frames_after("bytes, at", report) == [line_of(mark)]
        assert frames_after("allocated at", report) == [line_of("allocated")]
    assert "overflow: byte 21 " in client("overflow", ABORTED, MM_GUARD="1")
    assert "underflow: byte -1 " in client("underflow", ABORTED, MM_GUARD="1")
    assert client("wild", CRASHED, MM_GUARD="1") == ""


def test_guard_pages_leave_the_program_its_mappings(cxx_client):
    most_blocks = int(Path("/proc/sys/vm/max_map_count").read_text()) // 4
    report = cxx_client("many-blocks", 0, MM_GUARD="1")
    assert (f"while {most_blocks} blocks have guard pages" in report) == (most_blocks < 40_000)


def test_an_overflow_that_the_heap_meets_first_is_still_the_clients(client):
    assert client("flood", ABORTED, MM_CHECK="0").startswith("heapwright: overflow: byte 21 ")


def test_mallinfo_counts_what_the_program_holds(cxx_client):
    assert cxx_client("mallinfo", 0) == ""


@pytest.mark.parametrize("settings", [{}, {"MM_CHECK": "40", "MM_QUARANTINE": "0"},
                                      {"MM_CHECK": "200", "MM_QUARANTINE": "20000", "MM_GUARD": "1"}])
def test_threads_free_and_fork_while_others_check(settings, cxx_client):
    assert cxx_client("threads", 0, "-O2", **settings) == ""


def test_a_signal_handler_may_exit_in_the_middle_of_a_call(cxx_client):
    assert cxx_client("exits-in-handlers", 0, MM_CHECK="1", MM_QUARANTINE="0") == ""


def test_the_trace_of_threads_can_be_replayed(cxx_client):
    assert cxx_client("threads", 0, "-O2", MM_TRACE="t.rep") == ""
    heapwright("replay", "t.rep")


def test_the_calls_are_saved_up_to_a_failure(client):
    client("double", ABORTED, MM_TRACE="t.rep")
    assert Path("t.rep").read_text() == "heapwright-trace 1\na 0 21\na 1 6000\nf 0\n"
    assert [path.name for path in Path().glob("t.rep*")] == ["t.rep"]
    assert "as the heap saw them" in client("stray", ABORTED, MM_TRACE="t.rep", MM_CHECK="1")
    assert Path("t.rep").read_text() == "heapwright-trace 1\na 0 53\na 1 6032\n"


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


@pytest.mark.parametrize("library", ["libmm.a", "libmm_debug.a", None])
def test_mm_dump_can_be_called_from_gdb(library):
    build(library=library)
    result = run("gdb", "-batch", "-nx", "-iex", "set debuginfod enabled off", "-ex", f"break {line_of('writes late')}",
                 "-ex", f"set environment LD_PRELOAD={'' if library else LIBRARY}",
                 "-ex", "run none", "-ex", "call (void)mm_dump()", "./client", status=None)
    assert re.search(r"heap at 0x.*\n(.*heap\+0x\S+ +(used|free|run) .*\n){2,}free lists:", result.stderr), result.stderr
