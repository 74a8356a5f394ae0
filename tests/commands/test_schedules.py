"""Threads run under a schedule that is part of the reproducer."""
import shutil
from pathlib import Path

import pytest
from product import ROOT, check, heapwright, plant, run_c_program

LOCKED = "library/locked.c"
STARTERS = "library/starters.c"
CALLS = 3_000_000


def first_finding(*arguments):
    """Of harm. A data race would be found before it does any."""
    _, report = check(*arguments, "--set", "race_free=false", "--max-findings", 1, status=1, calls=CALLS)
    return report["findings"][0]


@pytest.fixture
def stacks():
    return Path(shutil.copy(ROOT / "tests/data/cases/libraries/stacks.c", "."))


def test_lock_free_stacks_are_clean(stacks):
    text, report = check(stacks, status=0, calls=300_000)
    assert "with scheduled threads" in text
    assert report["engines"]["schedules"]["sequences"] > 100


def test_an_aba_race_is_short_and_fails_on_every_replay(stacks):
    finding = first_finding(stacks, "-D", "ABA")
    assert finding["calls"] <= 8 and finding["switches"] <= 3
    line = stacks.read_text().splitlines()[int(finding["source"].split(":")[1]) - 1]
    assert "compare_exchange_weak(&stacks[c], &old, next_word(old, address" in line
    assert "thread 2" in finding["text"] and "paused at stacks.c:" in finding["text"]
    reproducer = Path("out", finding["reproducer"])
    table = heapwright("replay", "--allocator", stacks, "-D", "ABA", "--json", *[reproducer] * 10, status=1)
    assert table.stdout.count('"valid": false') == 11
    heapwright("replay", "--allocator", stacks, reproducer, status=0)
    assert run_c_program(finding).returncode == 1


def test_a_program_that_gets_no_thread_neither_passes_nor_fails(stacks):
    finding = first_finding(stacks, "-D", "ABA")
    program = Path("out", finding["reproducer"]).with_suffix(".c")
    program.write_text(program.read_text().replace("&small, 2 << 20", "&small, 1L << 60"))
    result = run_c_program(finding)
    assert result.returncode == 2 and "cannot start a thread" in result.stderr


def test_a_cache_that_is_lost_with_its_thread_is_found(stacks):
    finding = first_finding(stacks, "-D", "EXIT_LEAK", "--engines", "sweeps", "--level", "core")
    assert finding["kind"] == "unbounded-growth"
    assert "ended = 1" in stacks.read_text().splitlines()[int(finding["source"].split(":")[1]) - 1]
    assert "thread_exit" in Path("out", finding["reproducer"]).read_text()


def test_a_plain_data_race_is_blamed_on_the_side_without_the_lock():
    plant(LOCKED, "  lock();\n  give_back(block);\n  unlock();", "  give_back(block);")
    finding = first_finding(LOCKED)
    assert finding["calls"] <= 8 and finding["switches"] <= 3
    assert "with no lock" in finding["text"] and "give_back" in finding["text"]
    assert run_c_program(finding).returncode == 1


def test_threads_race_to_initialise_only_a_library_that_pthread_create_has_not_called():
    plant(LOCKED, "void* malloc(size_t size) {", """void* malloc(size_t size) {
  static volatile int state;
  if (state == 1) __builtin_trap();
  if (state == 0) state = 1, state = 2;""")
    assert first_finding(LOCKED, "--engines", "schedules")["kind"] == "crash"
    plant(LOCKED, "void free(", """void* calloc(size_t count, size_t size) {
  void* block = __builtin_mul_overflow(count, size, &size) ? NULL : malloc(size);
  return block ? __builtin_memset(block, 0, size) : NULL;
}
void free(""")
    check(LOCKED, "--engines", "schedules", status=0)


def test_a_deadlock_says_who_holds_what():
    # With a second mutex, the order of the locks would be the finding.
    plant(LOCKED, "static void lock(", """#include <semaphore.h>
static sem_t other;
__attribute__((constructor)) static void start(void) { sem_init(&other, 0, 1); }
static void lock(""")
    plant(LOCKED, "  void* block = take(size);",
          "  sem_wait(&other); void* block = take(size); sem_post(&other);")
    plant(LOCKED, "  lock();\n  give_back(block);",
          "  sem_wait(&other); lock(); give_back(block); sem_post(&other);")
    plant(LOCKED, "pthread_atfork(lock, unlock, unlock);", "")
    finding = first_finding(LOCKED, "--engines", "schedules")
    assert finding["kind"] == "deadlock"
    assert "waits for a lock that thread" in finding["text"] and "took its lock at" in finding["text"]
    assert run_c_program(finding).returncode == 1


def test_a_spin_lock_is_legal_until_a_fork_leaves_it_held():
    plant(LOCKED, "pthread_mutex_lock(&mutex);", "while (__sync_lock_test_and_set(&held, 1)) {}")
    plant(LOCKED, "pthread_mutex_unlock(&mutex);", "__sync_lock_release(&held);")
    plant(LOCKED, "static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;", "static int held;")
    check(LOCKED, "--engines", "schedules", status=0, calls=100_000)
    plant(LOCKED, "pthread_atfork(lock, unlock, unlock);", "")
    finding = first_finding(LOCKED)
    assert finding["kind"] == "deadlock"
    assert "held at the fork" in finding["text"]
    assert run_c_program(finding).returncode == 1


def test_faults_that_are_planted_in_the_preload_library_are_found():
    heapwright("selftest", "--quick", "--time", "9m", "schedules")


def test_threads_start_and_end_through_the_librarys_own_pthread_create():
    check(STARTERS, "--level", "core", status=0, calls=300_000)
    plant(STARTERS, "  abandon();\n", "")
    finding = first_finding(STARTERS, "--level", "core", "--engines", "sweeps")
    assert finding["kind"] == "unbounded-growth"
    assert run_c_program(finding).returncode == 1


def test_a_thread_that_is_refused_its_heap_fails_at_the_level_of_exhaustion():
    plant(STARTERS, "carve((sizeof(struct heap) + HEADER - 1) / HEADER * HEADER)",
          "mmap(NULL, sizeof *heap, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0)")
    Path("t.rep").write_text("heapwright-trace 2\na 0 1\nrefuse 1\nthread 1\nf 0\n")
    heapwright("replay", "--allocator", STARTERS, "t.rep", status=0)
    Path("t.rep").write_text("heapwright-trace 2\na 0 1\nrefuse 1\nthread 2\na 1 1\n")
    assert "crash (exhaustion)" in heapwright("replay", "--allocator", STARTERS, "t.rep", status=1).stdout


def test_an_aba_race_that_only_a_second_race_brings_to_light_is_found():
    plant(STARTERS, "static struct heap* orphans;", "static _Atomic(struct heap*) orphans;")
    plant(STARTERS, "  lock();\n  own->next_orphan = orphans;\n  orphans = own;\n  unlock();",
          "  do own->next_orphan = orphans;\n"
          "  while (!atomic_compare_exchange_weak(&orphans, &(struct heap*){own->next_orphan}, own));")
    line = plant(STARTERS, "  lock();\n  struct heap* heap = orphans;\n"
                 "  if (heap != NULL) orphans = heap->next_orphan;\n  unlock();",
                 "  struct heap* heap = orphans;\n"
                 "  while (heap != NULL && !atomic_compare_exchange_weak(&orphans, &heap, heap->next_orphan)) {}")
    _, report = check(STARTERS, "--level", "core", "--engines", "schedules", "--max-findings", 1, "--set", "race_free=false",
                      status=1, calls=30_000_000)
    finding = report["findings"][0]
    assert finding["source"].endswith(f":{line + 1}")
    assert run_c_program(finding).returncode == 1


def test_a_race_is_not_shrunk_into_another_functions_fault():
    plant(LOCKED, "  lock();\n  give_back(block);\n  unlock();", "  give_back(block);")
    plant(LOCKED, "void free(", "void* valloc(size_t size) { return *(void* volatile*)size; }\nvoid free(")
    finding = first_finding(LOCKED, "--level", "core", "--engines", "schedules")
    assert finding["switches"] > 0 and "valloc" not in finding["text"]


def test_a_race_that_takes_a_single_processor_is_found_and_shows_in_c():
    plant(LOCKED, "#include <sys/mman.h>", "#include <sys/mman.h>\n#include <unistd.h>")
    plant(LOCKED, "  lock();\n  give_back(block);\n  unlock();",
          "  const int locks = sysconf(_SC_NPROCESSORS_ONLN) > 1;\n"
          "  if (locks) lock();\n  give_back(block);\n  if (locks) unlock();")
    finding = first_finding(LOCKED)
    assert "the number of processors is 1" in finding["text"]
    assert run_c_program(finding).returncode == 1
