"""The C program of a finding fails on the faulty allocator, and passes on the correct one."""
import json
from pathlib import Path

import pytest
from cases import copy_of
from product import check, heapwright, plant, read_json, run_c_program

MAPPED = "library/mapped.c"


def finding_of(source, *lines):
    """Has merge confirm a trace, which spares a search. The report that lists it is one with no contract."""
    Path("shard").mkdir(exist_ok=True)
    Path("shard/t.rep").write_text("\n".join(["heapwright-trace 2", *lines, ""]))
    listed = {"kind": "crash", "level": "edge", "message": "", "calls": len(lines), "reproducer": "t.rep",
              "source": None}
    Path("shard/report.json").write_text(json.dumps({"format": 1, "target": source, "seed": 1, "findings": [listed]}))
    heapwright("merge", "shard", "--out", "out", status=1)
    [finding] = read_json("out/report.json")["findings"]
    return finding


def raced(source):
    """The harm that it does. A data race would be found before that."""
    _, report = check(source, "--engines", "schedules", "--level", "core", "--jobs", 1, "--max-findings", 1,
                      "--set", "race_free=false", status=1, calls=3_000_000)
    return report["findings"][0]


def define(source, macro):
    """In the source itself, so that the program's build line serves with the macro and without."""
    Path(source).write_text(f"#define {macro}\n" + Path(source).read_text())


def assert_tells_apart(finding, source, correct, statuses=(1,)):
    result = run_c_program(finding)
    assert result.returncode in statuses, result.stderr
    Path(source).write_text(correct)
    result = run_c_program(finding)
    assert result.returncode == 0, result.stderr


CRASHED = (139,)


@pytest.mark.parametrize("lock", ["FUTEX", "TIMED"])
def test_a_race_shows_whatever_the_lock(lock):
    source = copy_of("libraries/locks.c")
    define(source, lock)
    correct = Path(source).read_text()
    plant(source, "  enter();\n  c->next = lists[rank];", "  c->next = lists[rank];\n  enter();")
    assert_tells_apart(raced(source), source, correct)


@pytest.mark.parametrize("lock, fault, kinds", [("FUTEX", "NO_WAKE", {"deadlock"}),
                                                ("MUTEX", "PER_CPU", {"overlap", "corruption", "crash"})])
def test_a_fault_of_the_lock_itself_shows(lock, fault, kinds):
    source = copy_of("libraries/locks.c")
    define(source, lock)
    correct = Path(source).read_text()
    define(source, fault)
    finding = raced(source)
    assert finding["kind"] in kinds
    assert_tells_apart(finding, source, correct)


@pytest.mark.parametrize("name", ["reserved.c", "reserved.h"], ids=["linked", "included"])
def test_a_race_in_an_allocator_with_its_own_names_shows(name):
    source = copy_of("pools/reserved.c", name)
    correct = Path(source).read_text()
    define(source, "EARLY_READ")
    assert_tells_apart(raced(source), source, correct)


def test_a_page_that_was_never_committed_is_protected_in_the_program_too():
    source = copy_of("pools/reserved.c")
    correct = Path(source).read_text()
    define(source, "ONE_STEP")
    assert_tells_apart(finding_of(source, "a 0 200000"), source, correct)


def test_only_a_munmap_that_splits_a_mapping_is_refused():
    plant(MAPPED, "  char* start = mmap(", """  char* probe = mmap(NULL, 4 << 12, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (probe == MAP_FAILED || munmap(probe, 1 << 12) != 0) return NULL;
  int status = munmap(probe + (2 << 12), 1 << 12);
  munmap(probe, 4 << 12);
  char* start = mmap(""")
    correct = Path(MAPPED).read_text()
    plant(MAPPED, "  munmap(probe, 4", "  if (status != 0 && errno == ENOMEM) exit(0);\n  munmap(probe, 4")
    assert_tells_apart(finding_of(MAPPED, "refuse 2", "a 0 100"), MAPPED, correct)


def test_a_read_of_the_hole_beside_a_mapping_crashes():
    define(MAPPED, "NAME(name) my_##name")
    correct = Path(MAPPED).read_text()
    plant(MAPPED, "  *mapping_of(block) = (mapping){start, length};", "  *mapping_of(block) = (mapping){start, start[length] + length};")
    assert_tells_apart(finding_of(MAPPED, "a 0 100"), MAPPED, correct, CRASHED)


def as_malloc():
    """The lab on sbrk, with the names that make it libc's malloc."""
    source = Path(copy_of("labs/no-init"), "mm_alloc.c")
    source.write_text(source.read_text().replace("mm_", ""))
    return str(source)


def test_a_malloc_that_loses_a_few_bytes_a_round_shows_it():
    source = as_malloc()
    correct = Path(source).read_text()
    plant(source, "  if (!p) return;", "  if (!p || size_of(p) == 32) return;")
    finding = finding_of(source, "a 0 8", "repeat")
    assert finding["kind"] == "unbounded-growth"
    assert_tells_apart(finding, source, correct)


def test_a_refused_mprotect_is_refused_in_the_program_too():
    correct = Path(MAPPED).read_text()
    plant(MAPPED, "PROT_READ | PROT_WRITE) == 0)", "PROT_READ | PROT_WRITE) <= 0)")
    assert_tells_apart(finding_of(MAPPED, "refuse 2", "a 0 100"), MAPPED, correct, CRASHED)


def test_a_limit_of_a_malloc_counts_from_what_it_holds():
    correct = Path(MAPPED).read_text()
    plant(MAPPED, "MREMAP_MAYMOVE);\n  if (start == MAP_FAILED) return NULL;", "MREMAP_MAYMOVE);")
    assert_tells_apart(finding_of(MAPPED, "a 0 100", "limit 4096", "r 0 1000000"), MAPPED, correct, CRASHED)


def test_a_malloc_that_loses_mappings_grows_in_its_program():
    correct = Path(MAPPED).read_text()
    plant(MAPPED, "    munmap(freed.start, freed.length);\n", "")
    finding = finding_of(MAPPED, "a 0 40000", "a 1 40000", "repeat")
    assert finding["kind"] == "unbounded-growth"
    assert_tells_apart(finding, MAPPED, correct)


def test_extern_inline_functions_with_aliases_build():
    source = copy_of("libraries/extern-inline/heap.c")
    correct = Path(source).read_text()
    define(source, "FAULTY")
    finding = finding_of(source, f"a 0 {2**64 - 1}")
    assert finding["kind"] == "impossible-size"
    assert_tells_apart(finding, source, correct)


@pytest.mark.parametrize("is_malloc", [False, True])
def test_a_write_past_the_break_shows(is_malloc):
    source = as_malloc() if is_malloc else copy_of("labs/no-init") + "/mm_alloc.c"
    correct = Path(source).read_text()
    plant(source, "*header(after(p)) = 1;", "*header(after(p)) = *(size_t*)after(p) = 1;")
    finding = finding_of(source, "a 0 100")
    assert finding["kind"] == "out-of-bounds"
    assert_tells_apart(finding, source, correct, (1, *CRASHED))


def test_the_report_gives_each_term_of_the_contract_with_its_basis():
    _, report = check("cmu2020/mm.c", "--alignment", 8, "--engines", "sweeps", "--jobs", 1, status=0, calls=2000)
    contract = report["contract"]
    operations = contract.pop("operations")
    assert {"malloc", "free", "realloc", "init", "refuse"} <= set(operations)
    assert "pause" not in operations and len(operations) == len(set(operations))
    assert contract["alignment"] == {"value": 8, "basis": "stated"}
    assert contract["heap_limit"] == {"value": 100 << 20, "basis": "standard"}
    assert contract["max_blocks"] == {"value": None, "basis": "standard"}
    assert contract["supplier"]["value"] == "memlib" and contract["threads"]["value"] is False
    assert all(term["basis"] in ("guessed", "standard", "stated") for term in contract.values())


def test_a_report_without_a_contract_is_merged_into_one_that_has_it():
    plant(MAPPED, "  if (block != NULL) give_back", "  give_back")
    finding_of(MAPPED, "f -1")
    contract = read_json("out/report.json")["contract"]
    assert contract["replaces_malloc"] == {"value": True, "basis": "standard"}
    assert contract["heap_limit"]["value"] is None
