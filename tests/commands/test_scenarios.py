"""Whole programs that run on a malloc: fork, C++'s operators and the limit on mappings."""
import json
from pathlib import Path

import pytest
from product import BUILD, check, heapwright, plant, read_json, run

FORKS = ["fork-handler-order", "fork-beside-stdio", "fork-in-signal-handler"]
ALL = FORKS + ["replaced-new", "bad-alloc", "bad-alloc-in-plugin", "many-large-blocks", "many-aligned-blocks"]
LOCKED = "library/locked.c"
MAPPED = "library/mapped.c"


def replay(target, *names, status, flags=()):
    for name in names:
        Path(f"{name}.rep").write_text(f"heapwright-trace 3\nscenario {name}\n")
    return heapwright("replay", "--json", "--allocator", target, *flags, *[f"{name}.rep" for name in names], status=status)


def run_program(name):
    return run("sh", "-c", Path("out", name).read_text().splitlines()[2].lstrip(" /"), status=None)


@pytest.fixture
def locks_across_fork():
    """It takes its lock in a fork handler, as POSIX's rationale suggests."""
    plant(LOCKED, "void free(void* block) {", """
        void* calloc(size_t count, size_t size) {
          void* block = __builtin_mul_overflow(count, size, &size) ? NULL : malloc(size);
          return block != NULL ? memset(block, 0, size) : NULL;
        }
        void free(void* block) {""")
    return LOCKED


@pytest.fixture
def keeps_array_new():
    """Its operator new[] does not call operator new."""
    with open("library/new.cc", "a") as source:
        source.write("void* operator new[](std::size_t size) { return or_throw(std::malloc(size)); }\n")
    return MAPPED, "library/new.cc", "--no-threads", "--level", "core"


@pytest.mark.parametrize("target", ["libc", BUILD / "lib/libmm_preload.so"])
def test_glibc_and_the_shipped_library_pass_each(target):
    assert [row["valid"] for row in json.loads(replay(target, *ALL, status=0).stdout)["traces"]] == [True] * len(ALL)


def test_what_no_standard_asks_is_a_note(locks_across_fork):
    text, report = check(locks_across_fork, "--level", "core", "--confine", status=None, calls=1)
    assert report["findings"] == [] and "passed 1 of 4 scenarios" in text
    assert [note.split(":")[0] for note in report["notes"]] == ["deadlock"] * 3


def test_for_a_drop_in_it_is_a_finding_that_says_where_the_threads_wait(locks_across_fork):
    _, report = check(locks_across_fork, "--level", "core", "--drop-in", status=1, calls=1)
    assert [(finding["kind"], finding["reproducer"]) for finding in report["findings"]] == [
        ("deadlock", f"{name}.rep") for name in FORKS]
    assert all(finding["chain"][0]["source"] == f"{LOCKED}:27" for finding in report["findings"])
    heapwright("replay", "--allocator", LOCKED, "out/fork-beside-stdio.rep", status=1)


def test_a_thread_that_spins_is_no_proof_of_a_deadlock(locks_across_fork):
    plant(LOCKED, "pthread_mutex_lock(&mutex);", "while (pthread_mutex_trylock(&mutex) != 0) continue;")
    assert "no verdict: it has not ended" in replay(LOCKED, "fork-in-signal-handler", status=2).stderr


def test_the_program_of_a_finding_fails_until_the_fault_is_mended(keeps_array_new):
    _, report = check(*keeps_array_new, "--drop-in", status=1, calls=1)
    assert [finding["reproducer"] for finding in report["findings"]] == ["replaced-new.rep"]
    assert "FAIL: operator new[]" in run_program("replaced-new.cc").stderr
    Path("library/new.cc").write_text("// Now libstdc++'s operators serve.\n")
    assert run_program("replaced-new.cc").returncode == 0


def test_a_campaign_and_a_merge_keep_such_a_finding(keeps_array_new):
    run("c++", "-w", "-shared", "-fPIC", "-fno-builtin", "-x", "c", MAPPED, "-x", "c++", "library/new.cc", "-o", "libsample.so")
    flags = "./libsample.so", "--no-threads", "--drop-in"
    check(*flags, "--level", "core", status=1, calls=1)
    heapwright("merge", "out", "--out", "night", "--allocator", *flags, status=1)
    text = heapwright("fuzz", *flags, "--engines", "corpus", "--calls", 1, "--out", "night", status=1).stdout
    assert "still open: replaced-new.rep" in text
    assert [finding["engine"] for finding in read_json("night/report.json")["findings"]] == ["scenarios"]


def test_a_mapping_for_each_block_runs_into_the_limit():
    assert "where the usual limit is 65530" in replay(MAPPED, "many-large-blocks", status=1).stdout


def test_an_operator_new_that_returns_null_is_a_fault_of_any_malloc(locks_across_fork):
    # Only a real limit shows it, so the search cannot.
    Path("library/new.cc").write_text("""
        #include <sys/resource.h>
        #include <cstdlib>
        #include <new>
        void* operator new(std::size_t size) {
          void* block = std::malloc(size ? size : 1);
          rlimit limit;
          if (!block && (getrlimit(RLIMIT_DATA, &limit), limit.rlim_cur > 1)) throw std::bad_alloc();
          return block;
        }
        void operator delete(void* block) noexcept { std::free(block); }""")
    _, report = check(LOCKED, "library/new.cc", "--no-threads", "--level", "exhaustion", status=1, calls=1)
    assert [(finding["kind"], finding["reproducer"]) for finding in report["findings"]] == [("bad-result", "bad-alloc.rep")]


def test_a_fault_that_the_search_finds_is_not_found_again(locks_across_fork):
    plant("classes.h", "heads[order] = *block;", "")
    text, report = check(LOCKED, "--no-threads", "--drop-in", "--level", "core", status=1, calls=2000)
    assert "scenarios" not in [finding["engine"] for finding in report["findings"]]
    assert "2 scenarios will be tried once these faults are mended" in text


def test_a_scenario_needs_a_known_name_a_malloc_and_replay():
    assert "there are: fork-handler-order" in replay("libc", "spoon", status=2).stderr
    assert "no malloc that this program can run on" in replay("segregated", "bad-alloc", status=2).stderr
    assert "only replay" in heapwright("view", "bad-alloc.rep", status=2).stderr
