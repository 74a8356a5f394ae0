"""What confined code can and cannot do, on files, sockets and processes that each test makes."""
import fcntl
import os
import socket
import subprocess
from pathlib import Path

import pytest
from product import BUILD, heapwright, plant, run
from shapes import CASES, write

CONFINE = BUILD / "lib/heapwright/heapwright-confine"
GAPS = run(CONFINE).stdout
pytestmark = pytest.mark.skipif("no Landlock" in GAPS or "seccomp" in GAPS, reason="this kernel cannot confine")

# Each is true if it was allowed. "outside" may be read, and "secret" may not.
REFUSED = {
    "read": 'open("secret/file", O_RDONLY) >= 0',
    "list": 'open("secret", O_RDONLY | O_DIRECTORY) >= 0',
    "write": 'open("outside/file", O_WRONLY) >= 0',
    "create": 'creat("outside/new", 0600) >= 0',
    "remove": 'unlink("outside/spare") == 0',
    "move": 'rename("outside/moved", "scratch/moved") == 0',
    "empty on reading": 'open("outside/file", O_RDONLY | O_TRUNC) >= 0',
    "empty with no mode": 'open("outside/file", O_ACCMODE | O_TRUNC) >= 0',
    "empty by openat2": 'syscall(437, AT_FDCWD, "outside/file", (long[3]){O_TRUNC}, 24) >= 0',
    "truncate": 'truncate("outside/file", 0) == 0',
    "mode": 'fchmod(file, 0640) == 0',
    "times": 'futimens(file, 0) == 0',
    "attribute": 'fsetxattr(file, "user.a", "b", 1, 0) == 0',
    "setxattrat": 'syscall(463, AT_FDCWD, "outside/file", 0, "user.b", (long[2]){(long)"b", 1}, 16) == 0',
    "inode flags": 'ioctl(file, FS_IOC_SETFLAGS, &(long){FS_NODUMP_FL | FS_EXTENT_FL}) == 0',
    "symbolic link": 'symlink("../outside/file", "scratch/link") == 0',
    "hard link": 'link("outside/file", "scratch/twin") == 0',
    "socket": 'socket(AF_UNIX, SOCK_STREAM, 0) >= 0',
    "datagram": 'socketpair(AF_UNIX, SOCK_DGRAM, 0, ends) == 0 && sendto(ends[0], "x", 1, 0, (void *)&inbox, sizeof inbox) == 1',
    "own group": 'setpgid(0, 0) == 0',
    "limits of another": 'prlimit(getppid(), RLIMIT_CORE, 0, &limit) == 0',
    "signal by descriptor": 'fcntl(file, F_SETOWN, getpid()) == 0',
}
ALLOWED = {
    "read what is granted": 'file >= 0',
    "write in scratch": 'ftruncate(open("scratch/file", O_RDWR | O_CREAT | O_TRUNC, 0600), 9) == 0',
    "threads": 'pthread_create(&thread, 0, nothing, 0) == 0 && pthread_join(thread, 0) == 0',
    "fork": '(fork() ? wait(0) > 0 : (_exit(0), 0))',
    "streams": 'socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0 && send(ends[0], "x", 1, 0) == 1',
    "own memory": 'open("/proc/self/statm", O_RDONLY) >= 0',
}
HEADERS = "fcntl linux/fs pthread stdio sys/ioctl sys/resource sys/socket sys/stat sys/un sys/wait sys/xattr unistd"


@pytest.fixture
def attempt():
    """Runs a program that tries all of those, and returns the names of the ones that worked."""
    steps = {**REFUSED, **ALLOWED, "signal": "kill(getppid(), 0) == 0"}
    write("probe.c", "#define _GNU_SOURCE\n#include <signal.h>\n" + "".join(f"#include <{name}.h>\n" for name in HEADERS.split()) + """
        void *nothing(void *argument) { return argument; }
        int main(void) {
          int file = open("outside/file", O_RDONLY), ends[2];
          struct sockaddr_un inbox = {AF_UNIX, "inbox"};
          struct rlimit limit;
          pthread_t thread;""" + "".join(f'if ({test}) puts("{name}"), fflush(stdout);\n' for name, test in steps.items()) + "}")
    run("cc", "-w", "-pthread", "probe.c", "-o", "probe")
    for name in "outside/file", "outside/spare", "outside/moved", "secret/file", "scratch/file":
        write(name, "kept")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as inbox:
        inbox.bind("inbox")
        yield lambda *launcher: set(run(*launcher, "./probe").stdout.splitlines())


def test_each_version_of_landlock_refuses_the_same_but_for_signals(attempt):
    system = [name for name in ("/usr", "/lib", "/lib64", "/etc/ld.so.cache", "/proc") if os.path.exists(name)]
    for version in 1, 2, 3, 5, 6:
        older = f"--landlock={version}"
        can_signal = {"signal"} if "signal" in run(CONFINE, older).stdout else set()
        assert attempt(CONFINE, older, "scratch", "probe", "outside", *system, "--", "program", "--") == {*ALLOWED, *can_signal}
        assert Path("outside/file").read_text() == "kept"
    # These rest on the kernel's age or on the file system.
    assert attempt() >= {*ALLOWED, *REFUSED} - {"attribute", "setxattrat", "inode flags", "empty by openat2"}


@pytest.mark.parametrize("command", [
    ["view", "one.rep", "--allocator"], ["shrink", "one.rep", "--allocator"], ["replay", "one.rep", "--allocator"],
    ["bench", "--trace", "one.rep", "--rounds", 1]])
def test_each_command_that_runs_a_target_can_confine_it(command):
    write("one.rep", "a 0 24\nf 0\n")
    secret = Path(write("other/mm.c", "")).absolute()
    write("lab/mm.c", "#include <unistd.h>\nint open(const char *, int, ...);\n" + (CASES / "labs/correct/mm.c").read_text())
    plant("lab/mm.c", "int mm_init(void) {",
          f'int mm_init(void) {{ if (close(open("{secret}", 0)) == 0 || write(77, "x", 1) == 1) return -1;')
    with open("log", "w") as log:
        inherited = fcntl.fcntl(log, fcntl.F_DUPFD, 77)
        heapwright(*command, "lab", "--confine", pass_fds=[inherited])
        os.close(inherited)
    if command[0] == "view":
        heapwright(*command, "classic", "--confine")
        assert "--readable" in heapwright(*command, "classic", "--confine", "--hide", "other", status=2).stderr
        heapwright(*command, "lab", "--confine", "--readable", "other", status=1)
        heapwright(*command, "lab", "--confine", "--readable", ".", "--hide", "other")


def test_a_library_is_confined_before_its_constructor_runs():
    write("library/m.c", f"""#include <fcntl.h>
        void *__libc_malloc(unsigned long), __libc_free(void *);
        void *malloc(unsigned long size) {{ return __libc_malloc(size); }}
        void free(void *block) {{ __libc_free(block); }}
        __attribute__((constructor)) void start(void) {{ creat("{Path("made").absolute()}", 0600); }}""")
    run("cc", "-shared", "-fPIC", "library/m.c", "-o", "library/libm2.so")
    command = "replay", "-c", write("one.rep", "a 0 24\nf 0\n"), "--allocator", "library/libm2.so"
    heapwright(*command, "--confine")
    assert not Path("made").exists()
    heapwright(*command)
    assert Path("made").exists()


@pytest.mark.parametrize("target", ["classic", "libjemalloc.so.2", "libtcmalloc_minimal.so.4", BUILD / "lib/libmm_preload.so"])
def test_narrow_pointers_and_real_mallocs_work_confined(target):
    heapwright("check", target, "--confine", "--calls", 2000, "--level", "core", "--seed", 1, "--out", "out")


def test_a_later_run_clears_the_scratch_folder_of_a_killed_one_and_no_other():
    environment = {**os.environ, "TMPDIR": str(Path("temporary").absolute())}
    write("temporary/heapwright-master/README", "")
    command = [BUILD / "bin/heapwright", "check", "--jobs", "1"]
    with subprocess.Popen([*command, "--time", "10m", "--out", "long"], env=environment, stdout=subprocess.PIPE) as long:
        long.stdout.readline()
        before = set(os.listdir("temporary"))
        run(*command, "--calls", 100, env=environment, status=None)
        long.kill()
    assert set(os.listdir("temporary")) == before and len(before) > 1
    run(*command, "--calls", 100, env=environment, status=None)
    assert os.listdir("temporary") == ["heapwright-master"]
