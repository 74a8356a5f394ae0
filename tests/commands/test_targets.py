"""Every kind of target is taken as it is."""
import shutil
from pathlib import Path

import pytest
from product import check, heapwright, plant, run, run_c_program

SHORT_COPY = "memcpy(moved, block, room);", "memcpy(moved, block, room - 1);"


def files_in(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.mark.parametrize("folder, assumed", [
    ("classic", "classic lab allocator, 4-byte pointers, 8-byte alignment, heap of up to 12 MiB"),
    ("cmu", "cmu lab allocator, 8-byte pointers, 8-byte alignment, heap of up to 100 MiB at 0x800000000"),
    ("cmu2020", "16-byte alignment, heap of up to 100 MiB at 0x800000000, its own mm_checkheap"),
    ("ustc", "its own memlib"),
    ("ranges", "built with gcc"),
    ("cxx", "8-byte pointers, 16-byte alignment"),
])
def test_a_correct_lab_is_clean_with_no_flag(folder, assumed):
    before = files_in(folder)
    text, _ = check(folder, status=0)
    assert assumed in text.splitlines()[0]
    assert "chatter" not in text
    assert files_in(folder) == before


@pytest.mark.parametrize("folder", ["cmu", "ustc", "cxx", "library/locked.c"])
def test_a_fault_in_a_header_is_shown_by_the_c_program(folder):
    plant("classes.h", *SHORT_COPY)
    _, report = check(folder, "--max-findings", 1, status=1)
    assert report["findings"][0]["kind"] == "realloc-data"
    assert run_c_program(report["findings"][0]).returncode == 1


def test_the_c_program_links_although_an_unused_function_needs_more_of_memlib():
    plant("cmu2020/mm.c", "bool mm_init(void) {", "static void *unused(void) { return mm_heap_lo(); }\nbool mm_init(void) {")
    plant("cmu2020/mm.c", "mem_memcpy(moved, block, kept);", "")
    _, report = check("cmu2020", "--max-findings", 1, status=1)
    assert "realloc lost bytes" in run_c_program(report["findings"][0]).stderr


def test_a_lone_file_that_needs_4_byte_pointers_gets_them():
    for name in ("Makefile", "config.h", "memlib.h"):
        Path("classic", name).unlink()
    text, _ = check("classic/mm.c", status=0)
    assert "4-byte pointers" in text


def test_flags_outrank_what_is_assumed():
    _, report = check("cmu", "--alignment", 16, "--heap-limit", "1M", "--max-findings", 1, status=1)
    assert "16-byte alignment, heap of up to 1 MiB" in report["assumed"]
    assert report["findings"][0]["kind"] == "misaligned"


def test_paths_with_spaces_and_quotes_stay_text():
    folder = "my \"lab\" it's $(touch ran)"
    shutil.move("cmu2020", folder)
    line = plant(f"{folder}/mm.c", "if (node->next) node->next->previous", "node->next->previous")
    text, report = check(folder, "--max-findings", 1, status=1)
    assert report["findings"][0]["source"] == f"{folder}/mm.c:{line}"
    again = text.split("again: heapwright ")[1].splitlines()[0]
    run("sh", "-c", f'"$0" {again}', heapwright("--version").args[0], status=1)
    assert run_c_program(report["findings"][0]).returncode not in (0, 1, 2, 127)
    assert not Path("ran").exists()


def test_nothing_is_written_when_run_inside_the_lab_folder():
    before = files_in("cmu2020")
    heapwright("check", "mm.c", "--calls", 1000, cwd="cmu2020")
    assert files_in("cmu2020") == before


def test_a_source_that_does_not_compile_gets_the_compilers_message():
    line = plant("cmu2020/mm.c", "  list = NULL;", "  lisst = NULL;")
    error = heapwright("check", "cmu2020", status=2).stderr
    assert f"mm.c:{line}:" in error and "lisst" in error


def test_the_pool_example_is_clean():
    text, _ = check("pool/adapter.c", "pool/pool.c", status=0)
    assert "a pool allocator, 16-byte alignment" in text


@pytest.mark.parametrize("right, wrong", [
    ("(length - padding) / sizeof", "length / sizeof"),
    ("-(uintptr_t)memory % POOL_ALIGNMENT", "0"),
    ("  merge_with_next(freed);\n", "  freed->next = NULL;\n"),
])
def test_a_pools_base_length_and_losses_are_checked(right, wrong):
    plant("pool/pool.c", right, wrong)
    _, report = check("pool/adapter.c", "pool/pool.c", "--max-findings", 1, status=1, calls=10**6)
    assert run_c_program(report["findings"][0]).returncode == 1


def test_include_folders_and_macros_reach_the_compiler():
    Path("include").mkdir()
    shutil.move("pool/pool.h", "include")
    plant("include/pool.h", "#define POOL_ALIGNMENT 16", "")
    text, _ = check("pool/adapter.c", "pool/pool.c", "-I", "include", "-D", "POOL_ALIGNMENT=32", status=0, calls=5000)
    assert "32-byte alignment" in text


def test_libc_raises_no_alarm():
    check("libc", status=0, calls=30_000)


def test_jemalloc_raises_no_false_alarm():
    """Version 5.3.0 does crash if the mapping for a new thread's arena is refused."""
    _, report = check("libjemalloc.so.2", status=None, calls=30_000)
    assert report["calls"] >= 30_000
    for finding in report["findings"]:
        assert (finding["kind"], finding["level"]) == ("crash", "exhaustion")
        assert "Segmentation fault" in run_c_program(finding).stderr


def test_a_lock_that_is_held_across_fork_is_found():
    def build():
        run("cc", "-shared", "-fPIC", "-g", "-fno-builtin", "library/locked.c", "-o", "liblocked.so")

    build()
    check("./liblocked.so", status=0, calls=30_000)
    plant("library/locked.c", "pthread_atfork(lock, unlock, unlock);", "")
    build()
    _, report = check("./liblocked.so", "--max-findings", 1, status=1, calls=10**6)
    assert report["findings"][0]["kind"] == "hang"
    assert "fork" in report["findings"][0]["text"]
