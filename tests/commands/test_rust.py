"""A crate's folder is a target, and its findings are in Rust."""
import os
import shutil
from pathlib import Path

import pytest
from product import ROOT, check, heapwright, plant, run


@pytest.fixture(autouse=True)
def crates(workspace):
    shutil.copytree(ROOT / "tests/data/crates", ".", dirs_exist_ok=True)


def check_crate(*arguments, status, calls=20_000):
    return check(*arguments, "--jobs", 1, status=status, calls=calls)


def run_reproducer(finding):
    program = Path("out", finding["reproducer"]).with_suffix(".rs")
    return run("sh", "-c", program.read_text().splitlines()[2].lstrip(" /"), status=None)


def test_a_fault_behind_a_feature_has_its_line_and_a_program_in_rust():
    files = sorted(Path("gapheap").rglob("*"))
    text, report = check_crate("gapheap", "--features", "faulty", "--max-findings", 1, status=1)
    finding, = report["findings"]
    assert "alloc(Layout(" in text and finding["source"] == "gapheap/src/lib.rs:81"
    assert sorted(Path("gapheap").rglob("*")) == files
    assert run_reproducer(finding).returncode == 1
    heapwright("replay", "--allocator", "gapheap", "--features", "faulty", Path("out", finding["reproducer"]), status=1)
    plant("gapheap/src/lib.rs", "len - need;", "len - need - front;")
    assert run_reproducer(finding).returncode == 0


def test_an_assertion_on_an_argument_is_a_note_and_an_overflow_is_a_finding():
    text, report = check_crate("kinds", "--allocator-type", "Pool", status=0)
    assert "many_kinds::Pool<'static, 64>" in text and "without only-for-windows" in text
    assert any("rules out an alignment of over 64" in note for note in report["notes"])
    line = plant("kinds/src/lib.rs", "old.size().min(new.size());", "old.size() - (old.size() - new.size());")
    text, report = check_crate("kinds", "--allocator-type", "Pool", "--max-findings", 1, status=1)
    assert "panicked" in text and "attempt to subtract with overflow" in text
    assert report["findings"][0]["source"] == f"kinds/src/lib.rs:{line}"


def test_a_resize_has_to_keep_the_alignment():
    plant("kinds/src/lib.rs", "self.allocate(new)", "self.allocate(Layout::array::<u8>(new.size()).unwrap())")
    finding, = check_crate("kinds", "--allocator-type", "Pool", "--max-findings", 1, status=1)[1]["findings"]
    assert finding["kind"] == "misaligned" and finding["message"].startswith("reallocate(p0, ")


@pytest.mark.parametrize("name, memory", [("Bump", "on its own data"), ("Pages", "on mmap")])
def test_an_allocator_with_no_pool_finds_its_own_memory(name, memory):
    assert memory in check_crate("kinds", "--allocator-type", name, status=0, calls=5000)[0]


def test_unrelated_allocators_are_listed():
    assert "several allocators: Pages, Pool, Bump" in heapwright("check", "kinds", status=2).stderr
    assert "no allocator Other" in heapwright("check", "kinds", "--set", "allocator_type=Other", status=2).stderr


def test_what_is_missing_is_named():
    assert "needs cargo" in heapwright("check", "gapheap", status=2, env={**os.environ, "PATH": "/nonexistent"}).stderr
    assert "does not have that feature" in heapwright("check", "gapheap", "--features", "absent", status=2).stderr
    assert "not a Rust crate" in heapwright("check", "pool/pool.c", "--features", "x", status=2).stderr


def test_a_heap_of_a_few_bytes_is_still_its_own_data():
    source = Path("kinds/src/lib.rs")
    source.write_text(source.read_text().replace("1 << 18", "16"))
    assert "on its own data" in check_crate("kinds", "--allocator-type", "Bump", status=0, calls=2000)[0]
