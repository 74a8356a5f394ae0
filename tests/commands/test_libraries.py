"""A real malloc is checked through its own build, against an unkind kernel, on the whole contract."""
import os
import shutil
from pathlib import Path

import pytest
from product import BUILD, ROOT, check, heapwright, plant, run, run_c_program

MAPPED = "library/mapped.c"
WRAPPER = BUILD / "bin/heapwright-cc"


def build(*words, compiler=WRAPPER, **options):
    run(compiler, "-g", "-shared", "-fPIC", "-fno-builtin", *words, "-o", "libsample.so", **options)
    return "./libsample.so"


def first_finding(*arguments):
    _, report = check(*arguments, "--no-threads", "--engines", "sweeps", "--max-findings", 1,
                      status=1, calls=1_000_000)
    return report["findings"][0]


def test_a_source_is_instrumented_and_clean():
    text, report = check(MAPPED, "library/new.cc", status=0, calls=60_000)
    assert "an instrumented malloc library" in text
    assert report["branches"]["reached"] > 0.7 * report["branches"]["total"]


def test_a_projects_own_build_gives_a_library_that_is_recognised_and_still_works():
    Path("library/CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.16)\nproject(sample C)\nadd_library(sample SHARED mapped.c)\n")
    run("cmake", "-S", "library", "-B", "built", "-DCMAKE_BUILD_TYPE=Release",
        env=dict(os.environ, CC=str(WRAPPER)))
    run("cmake", "--build", "built")
    _, report = check("built/libsample.so", "--no-threads", status=0, calls=20_000)
    assert report["branches"]["reached"] > 20
    preloaded = dict(os.environ, LD_PRELOAD=str(Path("built/libsample.so").resolve()))
    assert run("sort", input="b\na\n", env=preloaded).stdout == "a\nb\n"


def test_the_wrapper_works_with_gcc():
    line = plant(MAPPED, "mprotect(start, length, PROT_READ | PROT_WRITE) == 0",
                 "mprotect(start, length, PROT_READ | PROT_WRITE) <= 0")
    library = build(MAPPED, env=dict(os.environ, HEAPWRIGHT_CC="gcc"))
    assert first_finding(library)["source"].endswith(f"mapped.c:{line}")


@pytest.mark.parametrize("compiler, cause", [("no-such-cc", "cannot run no-such-cc"),
                                             (WRAPPER, "has to name a real compiler")])
def test_the_wrapper_says_what_is_wrong_with_its_compiler(compiler, cause):
    environment = dict(os.environ, HEAPWRIGHT_CC=str(compiler))
    assert cause in run(WRAPPER, "-c", MAPPED, status=2, env=environment).stderr


def test_a_prefix_is_asked_for_and_then_used():
    plant(MAPPED, "if (block == NULL) return ENOMEM;", "if (block == NULL) return -1;")
    library = build("-DNAME(name)=my_##name", MAPPED)
    assert "--prefix" in heapwright("check", library, status=2).stderr
    assert "C name" in heapwright("check", library, "--prefix", "a b", status=2).stderr
    finding = first_finding(library, "--prefix", "my_")
    assert finding["kind"] == "bad-result"
    assert "wrong code" in run_c_program(finding).stderr


def test_thread_local_data_of_any_size_and_model_loads():
    plant(MAPPED, "static mapping spare;",
          "static __thread mapping spares[4096];\n#define spare spares[4095]\n")
    library = build("-ftls-model=initial-exec", MAPPED, compiler="cc")
    check(library, "--no-threads", status=0, calls=5000)


def test_a_plain_library_gets_the_line_of_a_stray_write():
    line = plant("classes.h", "  return fresh + ALIGNMENT;",
                 "  static char* last; if (order == 9 && last) last[15] ^= 1;\n  return last = fresh + ALIGNMENT;")
    finding = first_finding(build("library/locked.c", compiler="cc"))
    assert finding["kind"] == "corruption"
    assert finding["source"].endswith(f"classes.h:{line}")


def test_a_size_that_wraps_has_its_line():
    line = plant(MAPPED, "if (size > LARGEST || alignment", "if (alignment") + 2
    finding = first_finding(MAPPED)
    # The missing test belongs above the line that wraps, so that line is not called the cause.
    assert (finding["source"], finding["sure"]) == (f"{MAPPED}:{line}", False)


def test_an_overstated_usable_size_is_blamed_on_its_function():
    shutil.copy(ROOT / "tests/data/cases/libraries/stacks.c", ".")
    finding = first_finding("stacks.c", "-D", "USABLE")
    assert finding["kind"] == "usable-size"
    assert finding["chain"][0]["function"] == "malloc_usable_size"


def test_what_constructors_did_holds_in_every_sequence():
    plant("library/locked.c", "static void lock(void) {", """
        static char started[1 << 20];
        static __thread int is_main;
        static pthread_key_t key;
        __attribute__((constructor)) static void start(void) {
          is_main = ++started[500000];
          pthread_key_create(&key, NULL);
          pthread_setspecific(key, &key);
        }
        static void lock(void) {
          if (started[500000] != 1 || !is_main || !pthread_getspecific(key)) __builtin_trap();""")
    check("library/locked.c", "--no-threads", "--engines", "sweeps", status=0, calls=5000)


def test_mapping_again_for_alignment_is_legal_and_after_a_refusal_is_a_hang():
    plant(MAPPED, "  if (start == MAP_FAILED) return NULL;\n  if (mprotect", """
      if (start == MAP_FAILED) return NULL;
      if ((uintptr_t)start % 65536) { munmap(start, length); goto again; }
      if (mprotect""")
    plant(MAPPED, "  char* start = mmap(", "again:;\n  char* start = mmap(")
    check(MAPPED, "--engines", "properties", "--level", "core", status=0, calls=500)
    plant(MAPPED, "MAP_FAILED) return NULL;\n      if ((", "MAP_FAILED) goto again;\n      if ((")
    Path("full.rep").write_text("heapwright-trace 1\nlimit 0\na 0 1\n")
    result = heapwright("replay", "--json", "--allocator", MAPPED, "full.rep", status=1)
    assert '"kind": "hang"' in result.stdout


def test_a_library_may_seal_its_own_data():
    plant("library/locked.c", "  pthread_atfork(", "  static _Alignas(65536) char sealed[65536] = {1};\n"
          "  mprotect(sealed, sizeof sealed, PROT_READ);\n  pthread_atfork(")
    text, _ = check("library/locked.c", "--engines", "schedules", status=0, calls=5000)
    assert "with scheduled threads" in text


@pytest.mark.parametrize("right, wrong, kind, level, lines_up", [
    ("if (start == MAP_FAILED) return NULL;\n  *mapping_of", "if (!start) return NULL;\n  *mapping_of",
     "crash", "exhaustion", 1),
    ("PROT_WRITE) == 0", "PROT_WRITE) <= 0", "crash", "exhaustion", 0),
    ("MADV_DONTNEED) == 0", "MADV_DONTNEED) <= 0", "not-zero", "exhaustion", 0),
    ("munmap(freed.start, freed.length);", "munmap(freed.start, freed.length + 16384);",
     "corruption", "core", 0),
])
def test_a_misuse_of_the_kernel_has_its_line(right, wrong, kind, level, lines_up):
    line = plant(MAPPED, right, wrong) - lines_up
    finding = first_finding(MAPPED)
    assert (finding["kind"], finding["level"], finding["source"]) == (kind, level, f"{MAPPED}:{line}")
    assert run_c_program(finding).returncode not in (0, 2, 127)


@pytest.mark.parametrize("file, right, wrong, kind, call", [
    ("mapped.c", "MADV_DONTNEED", "MADV_FREE", "not-zero", "calloc("),
    ("mapped.c", "  munmap(start, length);\n", "", "unbounded-growth", "refuse"),
    ("mapped.c", "  spare = (mapping){NULL, 0};\n", "", None, "malloc_trim("),
    ("mapped.c", "size >= mapping_of(block)->length", "size == 96", "crash", "free_sized("),
    ("mapped.c", "if (size != 0 && count > SIZE_MAX / size) return NULL;", "", None, "reallocarray("),
    ("mapped.c", "alignment < sizeof(void*) || ", "alignment == 0 || ", "bad-result", "posix_memalign("),
    ("new.cc", "if (block == nullptr) throw std::bad_alloc();", "", "bad-result", "new"),
    ("new.cc", "bytes < sizeof block ? sizeof block : bytes", "16", "misaligned", "new"),
    ("new.cc", "std::size_t size) noexcept { std::free(block); }", "std::size_t size) noexcept { std::abort(); }",
     "crash", "delete"),
])
def test_the_rest_of_the_contract(file, right, wrong, kind, call):
    plant(f"library/{file}", right, wrong)
    finding = first_finding(MAPPED, *(["library/new.cc"] if file == "new.cc" else []))
    assert kind in (None, finding["kind"])
    assert call in finding["text"]
    assert run_c_program(finding).returncode not in (0, 2, 127)


def test_a_library_with_an_undefined_symbol_gets_no_verdict():
    Path("half.c").write_text("void *board_sbrk(long);\nvoid *malloc(long size) { return board_sbrk(size); }\n"
                              "void free(void *block) {}\n")
    run("cc", "-w", "-fno-builtin", "-shared", "-fPIC", "half.c", "-o", "half.so")
    assert "undefined symbol: board_sbrk" in heapwright("check", "./half.so", status=2).stderr


def test_a_symbol_is_found_only_in_the_version_that_is_asked_for():
    plant("library/locked.c", "static void lock(void) {", """void* dlvsym(void*, const char*, const char*);
__attribute__((constructor)) static void look_up(void) {
  const char* oldest = (char)-1 > 0 ? "GLIBC_2.17" : "GLIBC_2.2.5"; /* arm64, or x86-64 */
  if (dlvsym((void*)-1, "mmap", "GLIBC_0.1") || dlvsym((void*)-1, "mmap", oldest) != mmap) __builtin_trap();
}
static void lock(void) {""")
    check("library/locked.c", "--no-threads", status=0, calls=2000)
