"""Parts of an allocator that are not there, or that are there only as machine code."""
import shutil
from pathlib import Path

from product import ROOT, check, heapwright, plant, run


def test_all_that_a_platform_would_define_is_named_at_once_and_drafted():
    shutil.copytree(ROOT / "tests/data/ports", "os")
    Path("os/heapwright.toml").write_text("max_request = 1000\n")
    text = heapwright("check", "os/heap.c", "--set", "include=.", "--out", "first", status=2).stderr
    assert """
  headers: kernel/config.h, kernel/types.h, board.h
  switches: K_USING_HEAP, K_TRACE_LEVEL
  specifiers: K_INLINE
  types: k_size_t, k_word_t
  constants and variables: K_ALIGNMENT, K_NULL
  macros and functions: K_ROUND_UP
""" in text
    header = Path("first/starter/include/heapwright_port.h")
    plant(header, "// #define K_INLINE", "#define K_INLINE static")
    plant(header, "// typedef ... k_word_t", "typedef uintptr_t k_word_t")
    plant(header, "// #define K_ALIGNMENT ...", "#define K_ALIGNMENT 16")
    plant(header, "// #define K_NULL ...", "#define K_NULL NULL")
    plant(header, "// #define K_ROUND_UP(...)", "#define K_ROUND_UP(n, to) (((n) + (to) - 1) / (to) * (to))")
    filled = header.read_text()
    assert "have been kept" in heapwright("check", "os/heap.c", "--out", "first", status=2).stderr
    assert header.read_text() == filled
    _, report = check(*text.split("heapwright check ")[1].split(), "--level", "core", status=0, calls=2000)
    assert report["contract"]["max_request"] == {"value": 1000, "basis": "stated"}


def test_a_prebuilt_part_does_not_count_as_covered():
    assert check("pool/adapter.c", "pool/pool.c", status=0, calls=2000)[1]["branches"]["total"] > 10
    run("cc", "-c", "pool/pool.c", "-o", "prebuilt.o")
    Path("pool/pool.c").unlink()
    text, report = check("pool/adapter.c", "prebuilt.o", status=0, calls=2000)
    assert report["branches"] is None and "of branches" not in text
    assert "prebuilt.o is not instrumented" in text
