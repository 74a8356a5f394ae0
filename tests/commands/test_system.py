"""The simulated system behaves as the manual pages say, and none of its values reaches the real one."""
import os
import platform
import shutil
from pathlib import Path

import pytest
from product import BUILD, COMMAND, ROOT, check, heapwright, plant, run

WRAPPER = BUILD / "bin/heapwright-cc"
LOCKS = ROOT / "tests/data/cases/libraries/locks.c"
SLEEPING = ["cond", "broadcast", "cnd", "condition_variable", "futex", "bitset", "wake_op", "requeue"]
TIMED = ["cond_timed", "wait_for", "futex_timed"]
OTHERS = ["atomic_wait", "polling", "futex_pi", "mutex_pi", "timedlock", "clocklock", "rwlock", "semaphore", "errorcheck",
          "recursive", "call_once"]
needs_x86 = pytest.mark.skipif(platform.machine() != "x86_64", reason="the lock is in x86 assembly")


def build_library(folder, edits, *sources):
    """library/locked.c with these edits, linked with these sources."""
    shutil.copytree(ROOT / "tests/data/labs", folder, dirs_exist_ok=True)
    for right, wrong in edits:
        plant(folder / "library/locked.c", right, wrong)
    run(BUILD / "bin/heapwright-c++", "-shared", "-fPIC", "-fno-builtin", "-w", "-xc", folder / "library/locked.c",
        *sources, "-xnone", "-o", folder / "libsample.so")
    return folder / "libsample.so"


@pytest.fixture(scope="module")
def lock_kinds(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lock_kinds")
    run(BUILD / "bin/heapwright-c++", "-std=c++20", "-fPIC", "-c", ROOT / "tests/data/system/lock_kinds.cc",
        "-o", folder / "kinds.o")
    edits = [("static void lock(void) { pthread_mutex_lock(&mutex); }", "void lock(void);"),
             ("static void unlock(void) { pthread_mutex_unlock(&mutex); }", "void unlock(void);")]
    return build_library(folder, edits, "-xnone", folder / "kinds.o")


@pytest.fixture(scope="module")
def probes(tmp_path_factory):
    edits = [("void* malloc(size_t size) {", "void probe(size_t);\nvoid* malloc(size_t size) {\n  probe(size);")]
    return build_library(tmp_path_factory.mktemp("probes"), edits, ROOT / "tests/data/system/probes.c")


def trace(lines, name="t.rep"):
    Path(name).write_text("heapwright-trace 2\n" + lines.replace("; ", "\n") + "\n")
    return name


def contention():
    """Thread 1 is paused at each step of a malloc in turn, while two others call too."""
    return [trace(f"a 0 24; pause {step}; a 1 24; thread 2; pause 4; a 2 24; thread 3; a 3 24", f"{step}.rep")
            for step in range(1, 40)]


def replay(library, *traces, status, **variables):
    return heapwright("replay", "--allocator", library, *traces, status=status, env=dict(os.environ, **variables))


@pytest.mark.parametrize("kind", SLEEPING + TIMED + OTHERS + [pytest.param("assembly_exchange", marks=needs_x86)])
def test_a_correct_lock_passes_every_preemption(lock_kinds, kind):
    replay(lock_kinds, *contention(), status=0, KIND=kind)


@pytest.mark.parametrize("kind", SLEEPING)
def test_a_lock_that_wakes_nobody_is_a_deadlock(lock_kinds, kind):
    text = replay(lock_kinds, *contention(), status=1, KIND=kind, NO_WAKE="1").stdout
    assert "deadlock" in text and "waits for a wake-up that no other thread will send" in text


@pytest.mark.parametrize("kind", ["cond_timed", "futex_timed"])
def test_a_timed_wait_that_nobody_wakes_times_out(lock_kinds, kind):
    text = replay(lock_kinds, *contention(), status=1, KIND=kind, NO_WAKE="1").stdout
    assert "failed an assertion" in text and "deadlock" not in text


@pytest.mark.parametrize("kind", ["cond_timed", "futex_timed", "timedlock", "semaphore"])
def test_a_deadline_is_kept_on_real_threads(lock_kinds, kind):
    replay(lock_kinds, trace("threads 1 2"), status=0, KIND=kind)


@needs_x86
def test_a_wait_that_cannot_be_scheduled_is_said_to_be_unchecked(lock_kinds, monkeypatch):
    monkeypatch.setenv("KIND", "assembly_loop")
    text, report = check(lock_kinds, "--engines", "schedules", "--level", "core", "--jobs", 1, status=0, calls=30_000)
    assert "were not checked in full" in text
    [note] = [each for each in report["notes"] if "in full: " in each]
    given_up = int(note.split("in full: ")[1].split()[0])
    assert 0 < given_up < report["engines"]["schedules"]["sequences"] / 10
    message = replay(lock_kinds, *contention(), status=2).stderr
    assert "cannot be scheduled" in message and "memory" not in message


@pytest.mark.parametrize("macro, kinds", [("TIMED", []), ("FUTEX", []), ("NO_WAKE", ["deadlock"])])
def test_the_search_judges_a_sources_own_lock(macro, kinds):
    _, report = check(LOCKS, "-D", macro, "--engines", "schedules", "--max-findings", 1, status=len(kinds), calls=30_000)
    assert [finding["kind"] for finding in report["findings"]] == kinds
    assert report["notes"] == []


def test_locks_for_each_processor_do_not_protect_shared_lists():
    _, report = check(LOCKS, "-D", "PER_CPU", "--engines", "schedules", "--max-findings", 1, status=1)
    assert report["findings"][0]["switches"] > 0


def in_a_pid_namespace(script, **variables):
    unshare = ["unshare", "--user", "--map-root-user", "--pid", "--fork", "--mount-proc"]
    if shutil.which("unshare") is None or run(*unshare, "true", status=None).returncode != 0:
        pytest.skip("this machine gives no pid namespace")
    return run(*unshare, "setsid", "--wait", "sh", "-ec", script, env=dict(os.environ, **variables)).stdout


@pytest.mark.parametrize("probe", ["kill", "kill_for_good", "kill_group", "raise", "pthread_kill", "sigqueue",
                                   "tgkill", "SYS_kill", "SYS_tkill"])
def test_a_signal_to_oneself_is_a_crash_and_reaches_no_other_process(probes, probe):
    # Earlier releases told a target that its pid was 4000.
    text = in_a_pid_namespace(f"""
        echo 3999 > /proc/sys/kernel/ns_last_pid
        sleep 600 &
        test $! = 4000
        '{COMMAND}' replay --allocator '{probes}' {trace("a 0 77; thread 1")} || echo status $?
        grep State /proc/4000/status""", PROBE=probe)
    assert "crash (core): malloc(77) crashed" in text and "status 1" in text
    assert "S (sleeping)" in text


@pytest.mark.parametrize("probe", ["ids", "processors", "clocks"])
def test_every_thread_gets_the_answers_of_the_manual(probes, probe):
    calls = "a 0 77; thread 2; a 1 77; thread 3; a 2 77; thread 4; a 3 77; fork; a 4 77"
    replay(probes, trace(calls), trace("processors 3; " + calls, "three.rep"), status=0, PROBE=probe)


def test_descriptors_are_closed_by_a_reset_but_for_those_of_constructors(probes):
    replay(probes, *[trace("a 0 77; thread 1")] * 40, status=0, PROBE="descriptors")
    leaking = trace("a 0 77; a 1 77; a 2 77; a 3 77; thread 1")
    assert "failed an assertion" in replay(probes, leaking, status=1, PROBE="descriptors").stdout


def test_a_target_cannot_close_the_workers_descriptors(probes):
    replay(probes, *[trace("a 0 77; thread 1")] * 2, status=0, PROBE="close_everything")


@pytest.mark.parametrize("compiler", ["", "gcc"])
def test_the_wrapper_hides_its_sanitizer_and_no_other_feature(compiler):
    Path("features.c").write_text("""
        #ifdef __SANITIZE_THREAD__
        #error the macro is defined
        #endif
        #ifdef __has_feature
        #if __has_feature(thread_sanitizer) || __has_feature(__thread_sanitizer__)
        #error the feature shows
        #endif
        #if !__has_feature(c_alignas) || __has_feature(address_sanitizer) || __has_feature(no_such_feature)
        #error another feature is wrong
        #endif
        #endif
        int counter;
        int count(void) { return __atomic_add_fetch(&counter, 1, __ATOMIC_SEQ_CST); }\n""")
    run(WRAPPER, "-Werror", "-Wall", "-Wundef", "-pedantic", "-c", "features.c", env=dict(os.environ, HEAPWRIGHT_CC=compiler))
    assert "__tsan_atomic32" in run("nm", "features.o").stdout
