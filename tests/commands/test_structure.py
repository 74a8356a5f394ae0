"""A heap's structure is inferred, and a finding speaks of its blocks, tags and lists."""
import os
import pty
import shutil
import subprocess
from pathlib import Path

import pytest
from product import COMMAND, ROOT, check, plant


@pytest.fixture(autouse=True)
def sources(workspace):
    for source in (ROOT / "tests/data/structures").iterdir():
        shutil.copy(source, source.name)


def first_finding(source):
    text, report = check(source, "--level", "core", "--max-findings", 1, status=1)
    return text, report["findings"][0]


@pytest.mark.parametrize("source, words, rules", [
    ("classes.c", "doubly linked lists of size classes, by 4-byte offsets",
     "epilogue tiling footer adjacent-free listed-not-free free-not-listed wrong-class links used-bytes"),
    ("rover.c", "a flag for the block before; no free list that could be followed; a rover or a tail in rover",
     "epilogue tiling footer previous-used adjacent-free used-bytes rover"),
    ("chain.c", "links between neighbours", "tiling adjacent-free links used-bytes rover"),
    ("ring.c", "one singly linked list, by 8-byte pointers",
     "tiling adjacent-free listed-not-free free-not-listed links"),
])
def test_the_structure_is_in_the_output_and_the_report(source, words, rules):
    text, report = check(source, "--level", "core", status=0, calls=2000)
    assert words in report["structure"]["summary"] and report["structure"]["summary"] in text
    assert report["structure"]["rules"] == rules.split()


def test_a_forgotten_footer_is_drawn_at_the_call_that_forgets_it():
    line = plant("classes.c", "    GET(FTRP(bp)) = both | 1;\n", "")
    text, finding = first_finding("classes.c")
    marked, = [line for line in text.splitlines() if line.endswith("<- the heap first goes wrong here")]
    assert "realloc(" in marked
    assert "the header and the footer of p0 disagree (rule footer)" in text and "^ the footer holds" in text
    assert "in mm_realloc writes the header of p0, and nothing writes the footer of p0" in text
    assert "| GET(HDRP(bp)) = both | 1;" in text
    assert abs(int(finding["source"].rpartition(":")[2]) - line) <= 2


def test_a_rover_in_a_merged_block_is_named():
    plant("rover.c", "  if (rover > p && rover < p + size) rover = p;\n", "")
    text, _ = first_finding("rover.c")
    assert "rover points to the inside of the free block" in text


@pytest.mark.parametrize("wrong", ["SIZE(HDRP(bp)) - WSIZE)", "SIZE(HDRP(bp) - DSIZE))"])
def test_a_fault_in_a_macro_is_blamed_on_its_definition(wrong):
    line = plant("classes.c", "SIZE(HDRP(bp)) - DSIZE)", wrong)
    text, finding = first_finding("classes.c")
    assert finding["source"] == f"classes.c:{line}"
    assert "in the macro FTRP" in text and "| #define FTRP(bp)" in text


def test_a_sure_repair_is_a_diff_that_passes():
    line = plant("chain.c", "b->size += sizeof(block)", "b->size -= sizeof(block)")
    before = Path("chain.c").read_text()
    text, finding = first_finding("chain.c")
    assert finding["sure"] and f"{line}+ | b->size += sizeof(block) + b->next->size;" in text
    assert Path("chain.c").read_text() == before


def test_a_mistake_in_both_tags_is_mended_on_both_lines():
    line = plant("classes.c", "GET(HDRP(bp)) = whole - size;", "GET(HDRP(bp)) = whole + size;")
    plant("classes.c", "GET(FTRP(bp)) = whole - size;", "GET(FTRP(bp)) = whole + size;")
    text, finding = first_finding("classes.c")
    assert finding["source"] == f"classes.c:{line}"
    assert f"{line}+ | GET(HDRP(bp)) = whole - size;" in text
    assert f"{line + 1}+ | GET(FTRP(bp)) = whole - size;" in text


def test_a_fault_that_stops_every_probe_is_still_told_in_terms_of_lists():
    plant("classes.c", "  return coalesce(bp);", "  return bp;")
    text, _ = first_finding("classes.c")
    assert "is in no list (rule free-not-listed)" in text


def test_a_merged_block_that_stays_listed_is_blamed_on_the_merge():
    line = plant("classes.c", "unlink_block(next);", ";")
    text, finding = first_finding("classes.c")
    assert "and nothing takes the free block that was there out of its list" in text
    assert abs(int(finding["source"].rpartition(":")[2]) - line) <= 2


def test_a_mask_that_lacks_its_complement_is_blamed_on_its_macro():
    line = plant("classes.c", "& ~7u)", "& 7u)")
    _, finding = first_finding("classes.c")
    assert finding["source"] == f"classes.c:{line}"


def test_a_write_past_the_break_in_init_does_not_hide_the_structure():
    plant("classes.c", "GET(base + 3 * WSIZE) = 1;", "GET(base + 3 * WSIZE) = GET(base + 4 * WSIZE) = 1;")
    _, report = check("classes.c", "--level", "core", status=1)
    assert "lists of size classes" in report["structure"]["summary"]


def test_a_source_cannot_have_another_file_shown(tmp_path_factory):
    other = tmp_path_factory.mktemp("elsewhere") / "solution.c"
    other.write_text("the answer\n" * 200)
    plant("ring.c", "void mm_free(void* p) {", f'#line 1 "{other}"\nvoid mm_free(void* p) {{\n  *(volatile char*)8 = 0;')
    text, _ = first_finding("ring.c")
    assert "solution.c:2" in text and "the answer" not in text


@pytest.mark.parametrize("no_color", ["", "1"])
def test_only_a_terminal_gets_colour(no_color):
    plant("ring.c", "  if (!p) return;", "  *(volatile char*)8 = 0;")
    Path("t.rep").write_text("heapwright-trace 1\na 0 24\nf 0\n")
    ours, theirs = pty.openpty()
    subprocess.run([COMMAND, "replay", "--allocator", "ring.c", "t.rep"], stdout=theirs,
                   env=os.environ | {"TERM": "xterm", "NO_COLOR": no_color}, timeout=120)
    text = os.read(ours, 1 << 16).decode()
    assert "*(volatile char*)8 = 0;" in text and ("\x1b[" in text) == (not no_color)


def test_a_call_that_is_forgotten_in_every_case_is_missed_in_one_of_them():
    source = Path("classes.c")
    lines = source.read_text().splitlines(keepends=True)
    source.write_text("".join(line for line in lines if "unlink_block(NEXT" not in line and "unlink_block(PREV" not in line))
    text, finding = first_finding("classes.c")
    assert "nothing takes the free block that was there out of its list" in text
    assert finding["functions"][0] == "coalesce"
