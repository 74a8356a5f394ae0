"""An allocator is checked as it is written: its own names, types and source of memory."""
from pathlib import Path

import pytest
from cases import copy_of
from product import check, heapwright, plant, run, run_c_program
from shapes import HANDLE, LOCKED, MAPPER, SHAPES, SHORT_COPY, core, write

CALLS = 20_000


def first_line(*arguments):
    return check(*arguments, status=0, calls=CALLS)[0].splitlines()[0]


def assert_found_and_reproduced(target, source, right, wrong, kind):
    """The fault is put down to its line, and its C program tells the faulty source from the correct one."""
    correct = Path(source).read_text()
    line = plant(source, right, wrong)
    _, report = check(target, "--max-findings", 1, status=1)
    [finding] = report["findings"]
    assert finding["kind"] == kind
    assert f"{source}:{line}" in [finding["source"], *finding["candidates"]]
    assert Path("out", finding["reproducer"]).with_suffix(".html").exists()
    assert run_c_program(finding).returncode != 0
    Path(source).write_text(correct)
    result = run_c_program(finding)
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize("case, source, said", [
    ("labs/null-from-sbrk", "mm.c", "its own memlib.c"),
    ("labs/narrow-size", "mm.c", "calls mm_init(), mm_malloc(size), mm_free(block)"),
    ("labs/no-init", "mm_alloc.c", "an allocator on sbrk"),
    ("labs/given-segment", "explicit.c", "calls myinit(pool, length), mymalloc(size)"),
    ("labs/page-mapped", "mm.c", "an allocator on mem_map"),
    ("labs/in-a-subfolder", "handout/mm.c", "in handout/mm.c"),
    ("labs/names-in-config", "mm.c", "16-byte alignment, heap of up to 20 MiB"),
    ("pools/static-heap.c", "", "the static array heap"),
])
def test_a_courses_own_ways_raise_no_alarm_and_hide_no_fault(case, source, said):
    target = copy_of(case)
    assert said in first_line(target)
    assert_found_and_reproduced(target, str(Path(target, source)), *SHORT_COPY, "realloc-data")


@pytest.mark.parametrize("shape, said", [
    ("handle", "heapCreate(pool, length), heapAllocate(handle, size), heapFree(handle, block)"),
    ("sized", "arena_init(handle, pool, end), arena_alloc(handle, size), arena_free(handle, block, old_size)"),
    ("firmware", "vTaskSuspendAll will do nothing"),
    ("forwarded-init", "it declines a second init"),
    ("maps-once", "it takes 1 MiB once"),
    ("policy-first", "fx_init(handle, 0, length), fx_malloc(handle, size)"),
    ("file-and-line", 'mymalloc(size, "", 0), myfree(block, "", 0)'),
    ("with-a-table", "it takes 1.25 MiB once"),
    ("policies-from-1", "umeminit(length, 1)"),
    ("two-places", "at 0x312000000000"),
    ("constructor", "calls my_malloc(size)"),
    ("narrow-libc", "an allocator on sbrk"),
])
def test_roles_come_from_names_and_types(shape, said):
    source = write("heap.c", SHAPES[shape])
    assert said in first_line(source)
    assert_found_and_reproduced(source, source, *SHORT_COPY, "realloc-data")


@pytest.mark.parametrize("case, source, right, wrong", [
    ("labs/null-from-sbrk", "mm.c", "if (p == NULL) return NULL;", "if (p == (void *)-1) return NULL;"),
    ("labs/page-mapped", "mm.c", "if (!start) return NULL;", "if (start == (void *)-1) return NULL;"),
    ("labs/no-init", "mm_alloc.c", "if (p == (void*)-1) return NULL;", "if (p == NULL) return NULL;"),
])
def test_growth_is_refused_in_the_boundarys_own_way(case, source, right, wrong):
    target = copy_of(case)
    plant(f"{target}/{source}", right, wrong)
    _, report = check(target, "--max-findings", 1, status=1)
    assert (report["findings"][0]["kind"], report["findings"][0]["level"]) == ("crash", "exhaustion")
    assert run_c_program(report["findings"][0]).returncode not in (0, 1)


@pytest.mark.parametrize("case, source, right, wrong", [
    ("labs/page-mapped", "mm.c", "start[0] = 1;", "start[0] = start[-1] = 1;"),
    ("pools/static-heap.c", "", "start[0] = start[1] = 1;", "start[0] = start[1] = start[-1] = 1;"),
])
def test_each_piece_of_the_heap_is_guarded(case, source, right, wrong):
    target = copy_of(case)
    assert_found_and_reproduced(target, str(Path(target, source)), right, wrong, "out-of-bounds")


@pytest.mark.parametrize("malloc, free", [("req_mem", "rel_mem"), ("my_malloc", "give_up"), ("getmem", "freemem")])
def test_types_decide_where_names_do_not(malloc, free):
    source = write("project/heap.c", MAPPER + f"""
        int heap_init(void) {{ return map_pool(1 << 20); }}
        void *{malloc}(size_t size) {{ return pool_malloc(size); }}
        void {free}(void *p) {{ pool_free(p); }}
        void print_block(void *p) {{ __builtin_trap(); }}""")
    assert f"calls heap_init(), {malloc}(size), {free}(block)" in first_line("project")
    plant(source, "  drop((node*)p);\n  if (rest", "  if (rest")
    check("project", "--max-findings", 1, status=1)


def misaligned_if(condition):
    return write("heap.c", MAPPER + f"""
        #define ALIGNMENT 16
        int my_init(void) {{ return map_pool(8192); }}
        void *my_malloc(size_t size) {{
          char *p = pool_malloc(size + 4);
          return p && ({condition}) ? p + 4 : p;
        }}
        void my_free(void *p) {{ pool_free((void *)((uintptr_t)p & -16)); }}""")


def test_a_misaligned_block_does_not_make_a_full_heap_a_second_fault():
    text, report = check(misaligned_if("1"), "--level", "core", status=1)
    assert "it takes 8 KiB once" in text
    assert [finding["kind"] for finding in report["findings"]] == ["misaligned"]
    assert "misaligned" in run_c_program(report["findings"][0]).stderr


def test_a_c_program_shows_its_own_fault_and_not_the_alignment():
    _, report = check(misaligned_if("size >> 40"), "--max-findings", 1, status=1)
    assert "larger than the heap can be" in run_c_program(report["findings"][0]).stderr


@pytest.mark.parametrize("prefix", ["my_", ""])
def test_a_helper_with_the_name_of_one_of_libcs_stays_the_allocators_own(prefix):
    write("project/list.c", """
        void *poll(void **head, long key) { if (key != 77) __builtin_trap(); return *head; }
        void *remove(void *p) { return p; }""")
    source = write("project/heap.c", core("#include <unistd.h>\nstatic void *carve(size_t size) { return sbrk(size); }") + f"""
        void *poll(void **, long), *remove(void *);
        void *{prefix}malloc(size_t size) {{
          void *p = first || pool_init(NULL, 0) == 0 ? pool_malloc(size) : NULL;
          return poll(&p, 77);
        }}
        void {prefix}free(void *p) {{ pool_free(remove(p)); }}""")
    check("project", "--level", "core", status=0, calls=CALLS)
    plant(source, "  drop((node*)p);\n  if (rest", "  if (rest")
    _, report = check("project", "--level", "core", "--max-findings", 1, status=1)
    assert run_c_program(report["findings"][0]).returncode != 0


@pytest.mark.parametrize("address, flags", [("0x4040000", "MAP_FIXED_NOREPLACE"), ("0x123400000000", "0")])
def test_the_heap_lies_where_the_allocator_asks_for_it(address, flags):
    source = write("heap.c", core() + f"""
        #include <sys/mman.h>
        #define START ((void *){address})
        int my_init(void) {{
          void *at = mmap(START, 1 << 20, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | {flags}, -1, 0);
          return at == MAP_FAILED ? -1 : pool_init(START, 1 << 20);
        }}
        void *my_malloc(size_t size) {{ return pool_malloc(size); }}
        void my_free(void *p) {{ pool_free(p); }}
        void *my_realloc(void *p, size_t size) {{ return pool_realloc(p, size); }}""")
    assert f"at {address}" in first_line(source)
    assert_found_and_reproduced(source, source, *SHORT_COPY, "realloc-data")


def test_a_fault_in_the_first_call_does_not_make_a_full_heap_a_second_one():
    source = write("heap.c", SHAPES["maps-once"])
    plant(source, "  push((node*)p);\n  return p;", "  push(NULL);\n  return p;")
    _, report = check(source, "--level", "core", status=1)
    assert [finding["kind"] for finding in report["findings"]] == ["crash"]


def test_an_allocator_of_pages_may_run_out_of_them_but_not_lose_them():
    source = write("pages.c", """
        #include <stddef.h>
        static _Alignas(4096) char memory[1 << 20];
        static char is_taken[256];
        void *page_alloc(size_t size) {
          for (int page = 0; page < 256 && size <= 4096; page++)
            if (!is_taken[page]) return is_taken[page] = 1, memory + 4096 * page;
          return NULL;
        }
        void page_free(char *p) { if (p) is_taken[(p - memory) / 4096] = 0; }""")
    assert "its smallest block takes 4 KiB" in first_line(source, "--set", "max_request=4096")
    plant(source, "4096] = 0;", "4096] = 1;")
    check(source, "--set", "max_request=4096", "--max-findings", 1, status=1)


def test_a_frame_has_the_name_that_the_source_gives_it():
    source = write("heap.c", SHAPES["narrow-libc"])
    plant(source, "void free(void *p) { pool_free(p); }", "void free(void *p) { *(volatile char *)8 = 0; }")
    text, _ = check(source, "--max-findings", 1, status=1)
    assert " in free" in text and "its_" not in text, text


def test_a_lock_that_is_never_released_is_named():
    source = write("heap.c", LOCKED)
    first_line(source)
    plant(source, "pthread_mutex_unlock(&lock);", "")
    text, report = check(source, "--max-findings", 1, status=1)
    assert report["findings"][0]["kind"] == "deadlock"
    assert "waits for a lock that it holds itself" in text


@pytest.mark.parametrize("heap", [
    "mmap((void *)0x800000000, SIZE, PROT_WRITE, MAP_PRIVATE, open(\"/dev/zero\", O_RDWR), 0)", "malloc(SIZE)"])
def test_a_memlib_may_call_sbrk_only_to_spend_the_time(heap):
    target = copy_of("labs/correct")
    write(f"{target}/memlib.c", f"""
        #include <fcntl.h>
        #include <stdlib.h>
        #include <sys/mman.h>
        #include <unistd.h>
        #define SIZE (100 << 20)
        static char *low, *high;
        void mem_init(void) {{ low = high = {heap}; }}
        void mem_reset_brk(void) {{ high = low; }}
        void *mem_sbrk(int more) {{
          if (more < 0 || more > low + SIZE - high || sbrk(more) == (void *)-1) return (void *)-1;
          return (high += more) - more;
        }}""")
    line = first_line(target)
    assert "heap of up to 100 MiB" in line and "its own memlib.c" in line
    assert_found_and_reproduced(target, f"{target}/mm.c", *SHORT_COPY, "realloc-data")


@pytest.mark.parametrize("helper, code", [("copy.c", "return (char *)memcpy(to + 0, from, bytes);"),
                                          ("copy.cpp", "return memcpy(to, from, bytes);")])
def test_the_c_program_builds_from_several_sources_in_two_languages(helper, code):
    head = "void *copy(void *to, void *from, size_t bytes)"
    write(f"project/{helper}", f"#include <string.h>\n{head} {{ {code} }}")
    write("project/heap.cpp", ('extern "C" ' if helper.endswith(".c") else "") + f"""{head.replace("size_t", "unsigned long")};
        #include <unistd.h>
        void *my_malloc(size_t size) {{
          char *p = size < 99999 ? (char *)sbrk((size + 31) & -16) : (char *)-1;
          return p == (char *)-1 ? nullptr : p;
        }}
        void my_free(void *p) {{ char byte; copy(&byte, p, 1); }}""")
    _, report = check("project", "--engines", "sweeps", status=1, calls=CALLS)
    [finding] = [finding for finding in report["findings"] if finding["kind"] == "crash"]
    assert run_c_program(finding).returncode == 139


def test_a_memlib_that_comes_as_an_object_and_grows_by_pages():
    write("lib.c", """#include <stdlib.h>
        static char *low, *high;
        void *sf_mem_end(void) { return high; }
        void *sf_mem_grow(void) {
          if (!low && !getenv("UNSET")) low = high = malloc(16 * 4096);
          return high == low + 16 * 4096 ? NULL : (high += 4096) - 4096;
        }""")
    write("hw/Makefile", "all: src/sfmm.o lib/util.o\n")
    Path("hw/lib").mkdir()
    run("cc", "-c", "-fno-pic", "lib.c", "-o", "hw/lib/util.o")
    source = write("hw/src/sfmm.c", core("""void *sf_mem_grow(void), *sf_mem_end(void);
        static void *carve(size_t size) {
          if (!top && !(top = sf_mem_grow())) return (void *)-1;
          while (size > (size_t)((char *)sf_mem_end() - top))
            if (!sf_mem_grow()) return (void *)-1;
          return (top += size) - size;
        }""") + """
        void *sf_malloc(size_t size) { return first || pool_init(NULL, 0) == 0 ? pool_malloc(size) : NULL; }
        void sf_free(void *p) { pool_free(p); }
        void *sf_realloc(void *p, size_t size) { return p ? pool_realloc(p, size) : sf_malloc(size); }""")
    assert "heap of up to 64 KiB" in first_line("hw")
    assert_found_and_reproduced("hw", source, *SHORT_COPY, "realloc-data")


def test_a_fault_that_needs_a_32_bit_size_is_found_only_with_one():
    source = write("heap.c", HANDLE)
    first_line(source, "--pointer-bits", 32)
    plant(source, "asked > LARGEST) return NULL;", "asked > 0xffffffffu) return NULL;")
    first_line(source)
    _, report = check(source, "--pointer-bits", 32, "--max-findings", 1, status=1)
    assert report["findings"][0]["level"] == "edge"


def test_two_mallocs_get_a_file_to_fill_in_which_then_works():
    source = write("two/heap.c", core() + """
        int heap_init(void *memory, size_t length) { return pool_init(memory, length); }
        void *ff_malloc(size_t size) { return pool_malloc(size); }
        void ff_free(void *p) { pool_free(p); }
        void *bf_malloc(size_t size) { return (char *)pool_malloc(size) + 1; }
        void bf_free(void *p) { pool_free(p); }""")
    error = heapwright("check", source, status=2).stderr
    assert "both bf_malloc and ff_malloc" in error
    write("two/heapwright.toml", error.split("\n\n")[1].replace("bf_", "ff_"))
    assert "ff_malloc(size)" in first_line("two")
    text, _ = check("two", "--set", "malloc=bf_malloc", "--max-findings", 1, status=1)
    again = text.split("again: heapwright ")[1].splitlines()[0]
    run("sh", "-c", f'"$0" {again}', heapwright("--version").args[0], status=1)


def test_names_that_say_nothing_are_stated():
    source = write("odd.c", core() + """
        int begin(int key, void *memory, size_t length) { return key == 7 ? pool_init(memory, length) : -1; }
        void *get(size_t size) { return pool_malloc(size); }
        void put(void *p) { pool_free(p); }""")
    stated = ["--set", "malloc=get", "--set", "free=put", "--set", "init=begin(7, $pool, $length)"]
    assert "calls begin(7, pool, length), get(size), put(block)" in first_line(source, *stated)


@pytest.mark.parametrize("settings, said", [
    ("maloc = 'x'", "heapwright.toml:1: there is no key 'maloc'"),
    ("\nalignment = 24", "heapwright.toml:2: alignment takes a power of two"),
    ("malloc = ", "heapwright.toml:1:"),
    ("format = 2", "format takes"),
    ("malloc = 'missing'", "no function of that name"),
    ("free = 'heapFree($block)'", "heapFree takes 2 arguments"),
    ("free = 'heapFree($handle, $size)'", "there is no $size here"),
    ("heap_array = 'missing'", "no array 'missing'"),
    ("pools = 2", "add_pool"),
])
def test_a_mistake_in_the_settings_is_named(settings, said):
    write("own/heap.c", HANDLE)
    write("own/heapwright.toml", settings)
    assert said in heapwright("check", "own", status=2).stderr


@pytest.mark.parametrize("text, said", [
    ("", "nothing that looks like a malloc"),
    ("\0\1\2{{{(((", "does not build"),
    ("void *my_malloc(unsigned long size) { return 0; }", "nothing looks like the free"),
    ("void *my_malloc(int size) { return 0; }\nvoid my_free(void *p) {}", "where its memory comes from"),
    ("void my_init(double ratio) {}\nvoid *my_malloc(int size) { return 0; }\nvoid my_free(void *p) {}", "my_init(<ratio>)"),
])
def test_what_cannot_be_understood_gets_its_cause(text, said):
    assert said in heapwright("check", write("odd.c", text), status=2).stderr
