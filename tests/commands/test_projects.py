"""The source is found below a folder, and is built as the folder's own files say."""
import json
from pathlib import Path

import pytest
from cases import copy_of
from product import check, heapwright, plant
from shapes import CASES, write

LAB = (CASES / "labs/correct/mm.c").read_text()
NEEDS_FLAGS = '#include "elsewhere.h"\n#if LISTS != 3 || defined(DEBUG)\n#error wrong flags\n#endif\n' + LAB


def first_line(*arguments):
    return check(*arguments, status=0, calls=2000)[0].splitlines()[0]


def test_the_makefile_chooses_the_source_and_its_flags_and_is_never_run():
    write("repo/lab/mm.c", "#error not this one\n" + LAB)
    write("repo/lab/mm-explicit.c", NEEDS_FLAGS)
    write("repo/lab/a/elsewhere.h", "#error not this one")
    write("repo/lab/b/elsewhere.h", "")
    write("repo/lab/Makefile", """
KIND ?= explicit
RAN := $(shell touch ran)
ifeq ($(KIND),explicit)
  CFLAGS += $(addprefix -I,b)
else
  CFLAGS += -Ia
endif
SOURCES = mdriver.c \\
  mm-$(KIND).c
mdriver: $(SOURCES:.c=.o)
\ttouch ran
mm-explicit.o: CFLAGS += -DLISTS=3
debug: mm.c
\t$(CC) -DDEBUG mm.c
""")
    assert "in lab/mm-explicit.c, and not in lab/mm.c" in first_line("repo")
    assert not list(Path().rglob("ran"))


def test_a_build_that_cannot_be_followed_still_finds_its_sources():
    write("repo/makefile", "all: $(shell find src -name '*.c')\n")
    write("repo/src/heap/mm.c", "void count(void);\n" + LAB.replace("mm_init(void) {", "mm_init(void) { count();"))
    write("repo/src/tools/count.c", "void count(void) {}\n")
    assert "in src/heap/mm.c" in heapwright("check", "repo", "--calls", 200, "--engines", "traces", status=0).stdout


def test_a_lab_comes_before_a_wrapper_in_another_assignment():
    write("repo/queue/harness.c", "void *test_malloc(unsigned long size) { return 0; }\nvoid test_free(void *p) {}")
    write("repo/heap/handout/mm.c", LAB)
    write("repo/main.c", "int main(void) { return 0; }")
    assert "in heap/handout/mm.c" in first_line("repo")


def test_compile_commands_do_the_same():
    write("repo/one.c", "#error not this one\n" + LAB)
    write("repo/two.c", NEEDS_FLAGS)
    write("repo/my headers/elsewhere.h", "")
    write("repo/compile_commands.json", json.dumps(
        [{"directory": "/gone", "file": "two.c", "command": "cc '-Imy headers' -D LISTS=3 -c two.c"}]))
    assert "in two.c" in first_line("repo")
    write("repo/compile_commands.json", "[{")
    assert "compile_commands.json is not a list" in heapwright("check", "repo", status=2).stderr
    write("repo/compile_commands.json", '[{"a": ' + "[" * 500_000 + "]" * 500_000 + ', "b": 1}]')
    assert "deeper than the limit" in heapwright("check", "repo", status=2).stderr


def test_equal_candidates_get_a_file_to_choose_in():
    write("repo/first.c", LAB)
    write("repo/second.c", LAB)
    error = heapwright("check", "repo", status=2).stderr
    assert '# sources = ["second.c"]' in error
    write("repo/heapwright.toml", error.split("\n\n")[1])
    assert "as stated in repo/heapwright.toml" in first_line("repo")


@pytest.mark.parametrize("makefile", [
    "A = $(A) $(A) $(A)\nCFLAGS = $(A)\n",
    "A := x\n" + "A := $(A) $(A)\n" * 60 + "all: $(A)\n",
    "all: a\n%: %x\nax%: axx%\n=\n:\n$(\nendif\nelse\nifeq (\n\0\xff",
])
def test_no_makefile_stands_in_the_way(makefile):
    write("repo/mm.c", LAB)
    write("repo/Makefile", makefile)
    first_line("repo")


def test_a_helper_is_linked_and_the_driver_is_not():
    write("repo/Makefile", "all: src/mm.o\n")
    write("repo/src/mm.c", LAB)
    plant("repo/src/mm.c", "(asked + 2 * WORD + 15) & ~(size_t)15;", "({ size_t rounded(size_t); rounded(asked + 2 * WORD); });")
    write("repo/src/sizes.c", '#include "sizes.h"\nsize_t rounded(size_t size) { return (size + 15) & ~15ul; }')
    write("repo/headers/sizes.h", "#include <stddef.h>")
    write("repo/src/driver.c", "#error the driver\nlong rounded(long size) { return 0; }\nint main(void) {}")
    first_line("repo")


def test_a_memlib_that_does_not_build_is_stood_in_for():
    write("repo/mm.c", LAB)
    write("repo/memlib.c", '#include "csapp.h"\nvoid *mem_sbrk(int more) { return 0; }')
    assert "a usual one stands in" in first_line("repo")


def test_a_lone_file_may_have_narrow_sizes():
    Path("alone").mkdir()
    copy_of("labs/narrow-size/mm.c", "alone/mm.c")
    first_line("alone/mm.c")


def test_a_malloc_in_several_files_is_built_as_a_library():
    write("repo/Makefile", "CFLAGS = -I inc\nall: src/malloc.o src/free.o\n")
    write("repo/inc/malloc.h", "#include <sys/mman.h>")
    write("repo/src/malloc.c", """#include "malloc.h"
        void *malloc(size_t size) {
          size_t *pages = size < 1ul << 40 ? mmap(0, size + 16, 3, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) : MAP_FAILED;
          return pages == MAP_FAILED ? 0 : (*pages = size + 16, pages + 2);
        }""")
    write("repo/src/free.c", "#include <sys/mman.h>\nvoid free(void *p) { if (p) munmap((size_t *)p - 2, ((size_t *)p)[-2]); }")
    assert "malloc library" in first_line("repo")


def test_one_students_repository_is_no_class_and_a_stub_is_no_allocator():
    for other in ("hw1", "hw2", "hw3", "hw4"):
        write(f"repo/{other}/main.c", "int main(void) {}")
    write("repo/hw4/kernel/threads/malloc.c", "void *malloc(int size) { return 0; }\nvoid free(void *p) {}")
    write("repo/hw5/heap.h", "void *malloc(unsigned long size) { return 0; }")
    names = LAB.replace("mm_malloc", "alloc").replace("mm_free", "free_block").replace("mm_init", "init_heap")
    write("repo/hw5/heap.c", names.replace('#include "mm.h"', '#include "heap.h"'))
    assert "calls init_heap(), alloc(size), free_block(block)" in first_line("repo/hw5")
    write("repo/hw5/heap.c", LAB)
    assert "in hw5/heap.c" in first_line("repo")
