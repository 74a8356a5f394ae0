"""Every source gets the whole runtime, whatever its functions are called."""
import re
from pathlib import Path

import pytest
from cases import copy_of
from product import check, heapwright, plant

NAMES = pytest.mark.parametrize("prefix", ["my_", ""], ids=["own names", "libc's names"])
FORK_HANDLERS = """
static void take(void) { pthread_mutex_lock(&lock); }
static void give(void) { pthread_mutex_unlock(&lock); }
__attribute__((constructor)) static void survive_fork(void) { pthread_atfork(take, give, give); }
"""


def named(case, prefix):
    """A copy of a case in which malloc and its relatives have this prefix."""
    source = Path(copy_of(case))
    text = re.sub(r"\b(?:my_)?(malloc|free|calloc|realloc)\(", prefix + r"\1(", source.read_text())
    # A malloc for whole programs has to survive a fork.
    source.write_text(text + (FORK_HANDLERS if "pthread_mutex_t lock" in text and not prefix else ""))
    return source


def line_of(source, marker):
    return next(number for number, line in enumerate(source.read_text().splitlines(), 1) if marker in line)


def assert_one_finding_near(result, source, marker):
    (finding,) = result[1]["findings"]
    assert abs(int(finding["source"].rpartition(":")[2]) - line_of(source, marker)) <= 2, finding["source"]


@NAMES
def test_a_correct_heap_on_reserved_addresses_is_clean(prefix):
    source = named("pools/reserved.c", prefix)
    assert check(source, status=0, calls=600_000)[1]["contract"]["threads"]["value"]


def test_a_reserved_heap_need_not_split_its_blocks():
    Path("t.rep").write_text(f"heapwright-trace 1\na 0 {2**27}\nf 0\na 1 1\n")
    result = heapwright("replay", "--allocator", copy_of("pools/reserved.c"), "t.rep", status=None)
    assert "ran out" in result.stdout and "needless-null" not in result.stdout


@NAMES
@pytest.mark.parametrize("fault", ["ONE_STEP", "EARLY_READ"])
def test_a_forgotten_commit_and_a_race_are_found(prefix, fault):
    source = named("pools/reserved.c", prefix)
    assert_one_finding_near(check(source, "-D", fault, status=1, calls=1_500_000), source, f"FAULT {fault}")


def test_the_command_that_shows_a_finding_again_keeps_no_threads():
    text, report = check(copy_of("pools/reserved.c"), "-D", "ONE_STEP", "--no-threads", "--max-findings", 1, status=1)
    assert not report["contract"]["threads"]["value"]
    assert "--no-threads" in text.split("again: heapwright ")[1].splitlines()[0].split()


@NAMES
def test_a_repair_names_the_line_that_is_missing(prefix):
    source = named("libraries/missing-back-link/alloc.c", prefix)
    assert_one_finding_near(check(source, "--max-findings", 1, status=1), source, "FAULT")


def test_extern_inline_functions_are_checked():
    check(copy_of("libraries/extern-inline/heap.c"), status=0)


def test_a_constructor_with_a_priority_runs_in_32_bit_code():
    check(copy_of("pools/early-constructor/heap.c"), "--pointer-bits", 32, status=0)


def test_a_function_that_would_call_libc_is_left_out():
    source = named("pools/reserved.c", "")
    with source.open("a") as text:
        text.write("void *realloc(void *, size_t);\n"
                   "void *reallocarray(void *block, size_t count, size_t size) { return realloc(block, count * size); }\n")
    text = heapwright("check", source, "--seed", 1, "--calls", 50_000, "--out", "out").stdout
    assert "reallocarray is left out, since it calls libc's realloc" in text


def test_a_missing_function_is_taken_from_the_projects_own_file():
    source = named("pools/reserved.c", "")
    with source.open("a") as text:
        text.write("void *calloc(size_t, size_t);\n")
    Path("calloc.c").write_text("#include <stdlib.h>\nvoid *calloc(size_t count, size_t size) {\n"
                                "  return count && size > -1UL / count ? 0 : malloc(count * size);\n}\n")
    with source.open("a") as text:
        text.write("void *realloc(void *block, size_t size) { return block ? 0 : calloc(1, size); }\n")
    Path("t.rep").write_text("heapwright-trace 2\na 0 64\nf 0\nc 1 1 64\n")
    assert "not-zero" in heapwright("replay", "--allocator", source, "t.rep", status=1).stdout


def test_a_malloc_that_crashes_at_once_still_meets_the_simulated_system():
    source = named("pools/reserved.c", "")
    plant(source, "  c->rank = rank;", "  c->rank = rank;\n  base[-1] = 1;")
    contract = check(source, "--max-findings", 1, status=1)[1]["contract"]
    assert contract["supplier"]["value"] == "system"
