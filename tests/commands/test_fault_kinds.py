"""One planted fault of each kind, from the search to the reproducers."""
from pathlib import Path

import pytest
from product import check, heapwright, plant, run_c_program

LAB = "cmu2020/mm.c"
RETURN = "release(after(block), rest);\n  return block;"


def returning(expression):
    return RETURN, f"release(after(block), rest);\n  return {expression};"


FAULTS = [
    ("misaligned", "core", *returning("(char *)block + (request == 24 ? 8 : 0)")),
    ("outside-heap", "core", *returning("request == 40 ? (char *)block + (1 << 20) : (char *)block")),
    ("too-short", "core", "(request + 2 * WORD + 15) &", "((request & 0xffff) + 2 * WORD + 31) &"),
    ("overlap", "edge", "if (request == 0 || request > MAX_REQUEST) return NULL;",
     "static void *last;\n  if (request == 0) return last ? last : (last = mm_malloc(1));\n"
     "  if (request > MAX_REQUEST) return NULL;"),
    ("corruption", "core", "if (request <= kept) return block;",
     "if (request <= kept) return block;\n  if (!is_used(after(block))) ((char *)mem_heap_lo())[16] = 0;"),
    ("realloc-data", "core", "mem_memcpy(moved, block, kept);", "mem_memcpy(moved, block, kept - 1);"),
    ("failed-realloc", "exhaustion", "if (!moved) return NULL;", "if (!moved) return mm_free(block), NULL;"),
    ("not-zero", "core", "mem_memset(block, 0, count * size);", "mem_memset(block, 0, size);"),
    ("impossible-size", "edge", "if (size != 0 && count > MAX_REQUEST / size) return NULL;", ""),
    ("usable-size", "core", "{ return size_of(block) - 2 * WORD; }", "{ return size_of(block) + 1; }"),
    ("needless-null", "core", "request > MAX_REQUEST) return NULL;", "request > 70000) return NULL;"),
    ("unbounded-growth", "core", "  mm_free(block);\n", ""),
    ("out-of-bounds", "core", "*header(block + size) = 1;", "*header(block + size) = *(size_t *)(block + size) = 1;"),
    ("crash", "edge", "if (block) release(block, size_of(block));", "release(block, size_of(block));"),
    ("exit", "exhaustion", "-1) return NULL;", "-1) exit(0);"),
    ("hang", "core", "block = block->next;", "block = block->next ? block->next : block;"),
    ("heap-check", "core", "if (!is_used(next)) {", "if (false) {"),
    ("init-failed", "core", "  list = NULL;\n  return true;", "  list = NULL;\n  return false;"),
]


@pytest.mark.parametrize("kind, level, right, wrong", FAULTS, ids=[fault[0] for fault in FAULTS])
def test_a_fault_is_found_shrunk_and_reproduced(kind, level, right, wrong):
    correct = Path(LAB).read_text()
    plant(LAB, right, wrong)
    own_checker = [] if kind == "heap-check" else ["--no-checker"]
    text, report = check(LAB, "--max-findings", 1, *own_checker, status=1, calls=2_000_000)
    [finding] = report["findings"]
    assert (finding["kind"], finding["level"]) == (kind, level)
    assert finding["calls"] <= 8
    assert f"{kind} ({level}): {finding['message']}" in text

    trace = Path("out", finding["reproducer"])
    heapwright("replay", "--allocator", LAB, trace, status=1)
    assert run_c_program(finding).returncode != 0
    Path(LAB).write_text(correct)
    heapwright("replay", "--allocator", LAB, trace, status=0)
    assert run_c_program(finding).returncode == 0


@pytest.mark.parametrize("right, wrong", [
    ("*header(block + size) = 1;", "*header(block + size + 16) = 1;"),
    ("if (node->next) node->next->previous", "node->next->previous"),
    ("mem_memcpy(moved, block, kept);", "mem_memcpy(moved, block, request + 4096);"),
    ("if (request <= kept) return block;", "if (request <= kept) return *(char *)block = 0, block;"),
    ("size_t size = (request + 2 * WORD + 15) &", "unsigned size = (request + 2 * WORD + 15) &"),
])
def test_the_line_at_fault_is_named(right, wrong):
    line = plant(LAB, right, wrong)
    _, report = check(LAB, "--max-findings", 1, status=1)
    assert report["findings"][0]["source"].endswith(f"mm.c:{line}")


def test_a_failed_realloc_is_put_down_to_realloc():
    line = plant(LAB, "if (!moved) return NULL;", "if (!moved) return mm_free(block), NULL;")
    _, report = check(LAB, status=1)
    assert [finding["source"] for finding in report["findings"]] == [f"{LAB}:{line}"]


def test_calls_that_pass_a_size_on_to_a_faulty_malloc_are_one_finding():
    plant(LAB, "size_t size = (request", "size_t size = (unsigned)(request")
    assert len(check(LAB, status=1)[1]["findings"]) == 1


def test_each_cause_is_reported_once_and_core_comes_first():
    for kind, _, right, wrong in FAULTS:
        if kind in ("crash", "failed-realloc", "not-zero"):
            plant(LAB, right, wrong)
    _, report = check(LAB, status=1, calls=500_000)
    assert [finding["level"] for finding in report["findings"]] == ["core", "exhaustion", "edge"]
    _, report = check(LAB, "--level", "exhaustion", status=1)
    assert [finding["kind"] for finding in report["findings"]] == ["not-zero", "failed-realloc"]


@pytest.mark.parametrize("right, legal", [
    ("if (request == 0 || request > MAX_REQUEST) return NULL;",
     "if (request > MAX_REQUEST) return NULL;\n  request += request == 0;"),
    ("if (request <= kept) return block;",
     "if (request == 0) return mm_free(block), NULL;\n  if (request <= kept) return block;"),
    ("mem_memcpy(moved, block, kept);", "mem_memcpy(moved, block, kept + 2 * WORD);"),
    ("if (!is_used(next)) {", "if (false) {"),
])
def test_what_is_legal_raises_no_alarm(right, legal):
    plant(LAB, right, legal)
    check(LAB, "--no-checker", status=0)
