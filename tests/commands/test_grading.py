"""Replay in a lab's folder grades that lab, by every byte and by CPU time."""
import json
import os
from pathlib import Path

from cases import CASES, copy_of
from product import heapwright, plant


def test_a_write_into_the_middle_of_a_large_block_is_invalid():
    copy_of("labs/inside-large-block", "lab")
    result = heapwright("replay", "--allocator", ".", "-V", "-f", "large.rep", status=1, cwd="lab")
    assert "corruption" in result.stdout and "counts as valid" not in result.stderr


def test_a_folder_with_only_mm_c_is_the_one_graded():
    copy_of("labs/inside-large-block", "lab")
    assert heapwright("replay", "-V", "-f", "large.rep", status=1, cwd="lab").stdout.startswith("mm.c: ")


def test_grading_the_bundled_allocator_is_said_aloud():
    os.mkdir("empty")
    result = heapwright("replay", "-V", "-f", CASES / "labs/inside-large-block/large.rep", cwd="empty")
    assert result.stdout.startswith("segregated: ") and "no mm.c here" in result.stderr


def test_time_off_the_processor_does_not_count():
    copy_of("labs/correct", "lab")
    plant("lab/mm.c", "void mm_free(void* p) {", "int usleep(unsigned);\nvoid mm_free(void* p) {\n  usleep(200000);")
    Path("one.rep").write_text("a 0 24\nf 0\n")
    trace, = json.loads(heapwright("replay", "--allocator", "lab", "--json", "one.rep").stdout)["traces"]
    assert 0 < trace["secs"] < 0.2
