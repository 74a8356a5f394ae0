"""32-bit labs on a machine that has no 4-byte pointers, such as arm64 or one without gcc-multilib."""
import os
from pathlib import Path

import pytest
from product import check, heapwright, plant


@pytest.fixture(autouse=True)
def no_narrow_pointers(workspace, monkeypatch):
    Path("tools").mkdir()
    for tool in {path.name for pattern in ("clang*", "gcc") for path in Path("/usr/bin").glob(pattern)}:
        Path("tools", tool).write_text(
            f'#!/bin/sh\ncase "$*" in *-mx32*) echo no x32; exit 1;; esac\nexec /usr/bin/{tool} "$@"\n')
        Path("tools", tool).chmod(0o755)
    monkeypatch.setenv("PATH", f"{Path('tools').resolve()}:{os.environ['PATH']}")


def make_it_work_with_any_width():
    plant("classic/mm.c", " + (sizeof(void*) - 4)", "")


def test_addresses_kept_in_4_bytes_work_in_a_low_heap():
    make_it_work_with_any_width()
    # Right for a size_t of 32 bits, and for no other.
    plant("classes.h", "size > (1U << (CLASSES - 1)) - ALIGNMENT", "(unsigned)size > (1U << (CLASSES - 1)) - ALIGNMENT")
    text, _ = check("classic", status=0, calls=50_000)
    assert "8-byte pointers" in text and "at 0x50000000" in text and "it is 32-bit code, but" in text


def test_its_own_faults_are_still_found():
    make_it_work_with_any_width()
    plant("classes.h", "    heads[order] = *block;\n", "")
    _, report = check("classic", "--max-findings", 1, status=1, calls=20_000)
    assert report["findings"][0]["kind"] == "overlap"


@pytest.mark.parametrize("keeps_pointers", [False, True])
def test_what_the_width_may_break_is_no_verdict(keeps_pointers):
    if keeps_pointers:
        make_it_work_with_any_width()
        plant("classes.h", "  *(link_t*)block = heads", "  *(void**)((char*)block + 4) = 0;\n  *(link_t*)block = heads")
    assert "no verdict" in heapwright("check", "classic", "--calls", 5000, status=2).stderr
