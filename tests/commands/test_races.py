"""Races and faults of locks that do no harm in the run, and synchronisation that cannot be seen."""
import os
from pathlib import Path

import pytest
from cases import copy_of
from product import BUILD, check, heapwright, plant, run, run_c_program

LOCKED = "library/locked.c"
LOCK, UNLOCK = "pthread_mutex_lock(&mutex);", "pthread_mutex_unlock(&mutex);"
MUTEX = "static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;"
SCHEDULES = "--engines", "schedules", "--level", "core"


def only_finding(*arguments):
    (finding,) = check(*arguments, status=1, calls=20_000)[1]["findings"]
    return finding


def line_of(finding):
    return int(finding["source"].rpartition(":")[2])


def assert_confirmed(finding, words):
    result = run_c_program(finding)
    assert result.returncode == 1 and words in result.stderr, result.stderr


def wrapped(*sources, compiler=""):
    run(BUILD / "bin/heapwright-cc", "-shared", "-fPIC", *sources, "-o", "libsample.so",
        env=dict(os.environ, HEAPWRIGHT_CC=compiler))
    return "./libsample.so"


def with_own_lock(state, lock, unlock):
    plant(LOCKED, MUTEX, state)
    return plant(LOCKED, LOCK, lock), plant(LOCKED, UNLOCK, unlock)


@pytest.mark.parametrize("right, missing", [("memory_order_release", "a release"), ("memory_order_acquire", "an acquire")])
def test_a_weak_order_is_named_and_the_sanitizer_agrees(right, missing):
    source = copy_of("libraries/handover.c")
    text = Path(source).read_text()
    line = plant(source, right, "memory_order_relaxed")
    finding = only_finding(source, *SCHEDULES)
    assert finding["kind"] == "data-race" and finding["sure"] and line - 1 <= line_of(finding) <= line
    assert f"{missing} is missing" in finding["text"]
    assert_confirmed(finding, "ThreadSanitizer: data race")
    trace = Path("out", finding["reproducer"])
    heapwright("replay", "--allocator", source, trace, status=1)
    Path(source).write_text(text)
    heapwright("replay", "--allocator", source, trace, status=0)
    assert run_c_program(finding).returncode == 0


@pytest.mark.parametrize("compiler", ["", "gcc"])
def test_a_library_from_the_wrapper_is_checked_and_confirmed(compiler):
    _, line = with_own_lock("static int held;", "while (__atomic_exchange_n(&held, 1, __ATOMIC_ACQUIRE)) {}",
                            "__atomic_store_n(&held, 0, __ATOMIC_RELAXED);")
    finding = only_finding(wrapped(LOCKED, compiler=compiler), *SCHEDULES)
    assert line_of(finding) == line
    assert_confirmed(finding, "ThreadSanitizer: data race")
    plant(LOCKED, "__ATOMIC_RELAXED", "__ATOMIC_RELEASE")
    check(wrapped(LOCKED, compiler=compiler), *SCHEDULES, status=0, calls=20_000)
    assert run_c_program(finding).returncode == 0


def test_a_pool_with_a_read_outside_its_lock_is_confirmed():
    source = copy_of("pools/reserved.c")
    line = plant(source, "  if (!block) return;", "  if (!block || used == 1) return;")
    finding = only_finding(source, *SCHEDULES)
    assert finding["kind"] == "data-race" and line_of(finding) == line
    assert_confirmed(finding, "ThreadSanitizer: data race")


@pytest.mark.parametrize("state, lock, unlock", [
    ("static volatile int held;", "while (__sync_lock_test_and_set(&held, 1)) while (held) {}", "held = 0;"),
    ("static int held;", "while (__atomic_exchange_n(&held, 1, __ATOMIC_RELAXED)) {} __atomic_thread_fence(__ATOMIC_ACQUIRE);",
     "__atomic_thread_fence(__ATOMIC_RELEASE); __atomic_store_n(&held, 0, __ATOMIC_RELAXED);"),
    ("static pthread_rwlock_t held;", "while (pthread_rwlock_trywrlock(&held)) sched_yield();", "pthread_rwlock_unlock(&held);"),
], ids=["volatile", "fences", "read-write lock"])
def test_a_lock_of_its_own_is_no_race(state, lock, unlock):
    with_own_lock(state, lock, unlock)
    assert check(LOCKED, *SCHEDULES, status=0, calls=20_000)[1]["contract"]["race_free"]["value"]


def test_a_lock_in_code_that_is_not_instrumented_is_no_race():
    with_own_lock("void enter(void), leave(void);", "enter();", "leave();")
    Path("lock.c").write_text("#include <sched.h>\nstatic int held;\nvoid leave(void) { __sync_lock_release(&held); }\n"
                              "void enter(void) { while (__sync_lock_test_and_set(&held, 1)) sched_yield(); }\n")
    run("cc", "-fPIC", "-c", "lock.c")
    text, report = check(wrapped(LOCKED, "lock.o"), *SCHEDULES, status=0, calls=20_000)
    assert "is not instrumented" in text and not report["contract"]["race_free"]["value"]


def test_a_campaign_keeps_its_schedules_and_drops_those_that_add_nothing():
    campaign = "fuzz", LOCKED, *SCHEDULES, "--calls", 5000, "--jobs", 1, "--seed", 1, "--out", "night"
    heapwright(*campaign)
    saved = sorted(Path("night/schedules").iterdir())
    assert any("pause" in trace.read_text() for trace in saved)
    heapwright("replay", "--allocator", LOCKED, *saved[:5])
    Path("night/schedules/mine.rep").write_text("not a trace")
    heapwright(*campaign)
    assert 0 < sum(trace.exists() for trace in saved) < len(saved)
    assert Path("night/schedules/mine.rep").exists()


def test_a_second_unlock_is_found_on_one_thread():
    line = plant(LOCKED, "  void* block = take(size);", "  void* block = take(size);\n  if (size == 24) unlock();")
    finding = only_finding(LOCKED, "--no-threads", "--engines", "sweeps")
    assert finding["kind"] == "bad-unlock" and finding["calls"] == 1 and f"locked.c:{line + 1}" in finding["text"]
    assert_confirmed(finding, "unlock of an unlocked mutex")


def test_a_recursive_lock_that_is_left_held_is_found_on_one_thread():
    plant(LOCKED, "PTHREAD_MUTEX_INITIALIZER", "PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP")
    plant(LOCKED, "  void* block = take(size);", "  void* block = take(size);\n  if (size == 24) return block;")
    finding = only_finding(LOCKED, "-D", "_GNU_SOURCE", "--no-threads", "--engines", "sweeps")
    assert finding["kind"] == "lock-held"
    assert_confirmed(finding, "with a lock still held")


def test_opposite_orders_of_locks_are_one_finding_with_their_deadlock():
    plant(LOCKED, MUTEX, MUTEX + "\nstatic pthread_mutex_t other = PTHREAD_MUTEX_INITIALIZER;")
    plant(LOCKED, "  void* block = take(size);", "  pthread_mutex_lock(&other); void* block = take(size); pthread_mutex_unlock(&other);")
    plant(LOCKED, "  lock();\n  give_back(block);",
          "  pthread_mutex_lock(&other); lock(); give_back(block); pthread_mutex_unlock(&other);")
    findings = check(LOCKED, *SCHEDULES, status=1, calls=20_000)[1]["findings"]
    (finding,) = [each for each in findings if "fork" not in each["text"]]
    assert finding["kind"] == "lock-order"
    assert_confirmed(finding, "lock-order-inversion")


@pytest.mark.parametrize("is_wrapped", [False, True], ids=["source", "library"])
def test_atomics_that_go_through_libatomic_are_followed(is_wrapped):
    _, line = with_own_lock(
        "typedef struct { long held, rest[2]; } wide; static wide state;",
        "wide on = {1}, was; while (__atomic_exchange(&state, &on, &was, __ATOMIC_ACQUIRE), was.held) sched_yield();",
        "wide off = {0}; __atomic_store(&state, &off, __ATOMIC_RELAXED);")

    def target():
        return wrapped(LOCKED, "-latomic") if is_wrapped else LOCKED
    finding = only_finding(target(), *SCHEDULES)
    assert "a release is missing" in finding["text"] and line_of(finding) == line
    if is_wrapped:  # in a source, the sanitizer does not see the orders of libatomic's calls
        assert_confirmed(finding, "ThreadSanitizer: data race")
    plant(LOCKED, "__ATOMIC_RELAXED", "__ATOMIC_RELEASE")
    assert check(target(), *SCHEDULES, status=0, calls=20_000)[1]["contract"]["race_free"]["value"]


def test_each_pair_of_places_in_one_function_is_a_finding():
    apart = "\n" * 6
    source = copy_of("pools/reserved.c")
    first = plant(source, "  if (!block) return;",
                  f"  if (!block) return; extern long frees, bytes; frees++;{apart} bytes += 64;")
    Path(source).write_text(Path(source).read_text() + "long frees, bytes;\n")
    findings = check(source, *SCHEDULES, status=1, calls=20_000)[1]["findings"]
    assert sorted(map(line_of, findings)) == [first, first + len(apart)]


# Only each twelfth malloc takes back what other threads have freed. The load acquires, so the exchange's own
# order matters only if another block is pushed between the two.
COLLECTS_LATE = """#include <stdatomic.h>
#include <sys/mman.h>
typedef struct block { struct block *next; _Atomic(struct block *) *owner; unsigned long length, unused; } block;
static _Atomic(block *) lists[64];
static atomic_int threads;
static _Thread_local int own, calls;
void *my_malloc(unsigned long n) {
  if (!own) own = 1 + atomic_fetch_add_explicit(&threads, 1, memory_order_relaxed) % 63;
  block *b = ++calls % 12 ? 0 : atomic_load_explicit(&lists[own], memory_order_acquire), *next;
  while (b && !atomic_compare_exchange_weak_explicit(&lists[own], &b, 0, memory_order_release, memory_order_relaxed)) {}
  for (; b; b = next) next = b->next, munmap(b, b->length);
  b = n >> 30 ? MAP_FAILED : mmap(0, n + sizeof *b, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  return b == MAP_FAILED ? 0 : (*b = (block){0, &lists[own], n + sizeof *b}, b + 1);
}
void my_free(void *p) {
  block *b = (block *)p - 1;
  if (!p || b->owner == &lists[own]) return (void)(p && munmap(b, b->length));
  _Atomic(block *) *list = b->owner;
  block *head = atomic_load_explicit(list, memory_order_relaxed);
  do b->next = head;
  while (!atomic_compare_exchange_weak_explicit(list, &head, b, memory_order_release, memory_order_relaxed));
}
"""


def test_a_weak_order_on_the_path_that_takes_freed_blocks_back():
    Path("late.c").write_text(COLLECTS_LATE)
    findings = check("late.c", *SCHEDULES, "--jobs", 1, status=1, calls=40_000)[1]["findings"]
    [race] = [finding for finding in findings if finding["kind"] == "data-race"]
    assert "&b, 0" in COLLECTS_LATE.splitlines()[line_of(race) - 1] and "an acquire is missing" in race["text"]
