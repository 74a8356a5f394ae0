"""A shared machine's limits: each is fitted to, or gets status 2 and its name. None is a finding."""
import os
import shutil
import tempfile
from pathlib import Path

import pytest
from product import BUILD, COMMAND, ROOT, check, plant, read_json, run
from shapes import MAPPER, write

SHORT = ("--seed", 1, "--calls", 20000, "--out", "out")
needs_mounts = pytest.mark.skipif(
    run("unshare", "--map-root-user", "--mount", "mount", "-t", "tmpfs", "none", "/mnt", status=None).returncode != 0,
    reason="this kernel lets no test mount a file system")


def under(limit, *command, status, **options):
    return run("bash", "-c", f'ulimit {limit} && exec "$@"', "bash", *command, status=status, **options)


def after_mounting(mounts, *arguments, status):
    script = f'{mounts} && exec "$@"'
    return run("unshare", "--map-root-user", "--mount", "sh", "-c", script, "sh", COMMAND, "check", *arguments,
               status=status)


def assert_no_blame(result, cause):
    assert result.returncode in (0, 2), result.stdout + result.stderr
    assert result.returncode == 0 or cause in result.stderr, result.stderr


@pytest.mark.parametrize("target", ["segregated", "classic", "pool/adapter.c --source pool/pool.c", "libc"])
def test_a_course_servers_address_space_is_enough(target):
    text = under("-v 4000000", COMMAND, "check", *target.split(), *SHORT, status=0).stdout
    if target == "segregated":
        assert "Left out: blocks and heaps above 2 GiB" in text and "(ulimit -v)" in text


def test_a_fault_is_still_found_in_it():
    plant("cmu2020/mm.c", "if (block) release(", "release(")
    under("-v 4000000", COMMAND, "check", "cmu2020", *SHORT, status=1)
    [finding] = read_json("out/report.json")["findings"]
    assert finding["level"] == "edge" and finding["source"].startswith("cmu2020/mm.c:")


@pytest.mark.parametrize("device", ["/dev/zero", "/dev/null"])
def test_an_init_that_leaves_a_file_open_does_not_use_them_up(device):
    source = write("heap.c", MAPPER + f"""
        #include <fcntl.h>
        int my_init(void) {{ return open("{device}", O_RDWR) < 0 ? -1 : map_pool(1 << 20); }}
        void *my_malloc(size_t size) {{ return pool_malloc(size); }}
        void my_free(void *p) {{ pool_free(p); }}""")
    under("-n 64", COMMAND, "check", source, *SHORT, status=0)


def test_libmm_fits_into_it():
    Path("client.c").write_text(
        "#include <heapwright/mm.h>\n#include <stdlib.h>\n"
        "int main(void) { return !(mm_malloc(1 << 28) && malloc(1 << 28) && mm_check()); }\n")
    run("cc", "-I", ROOT / "allocator/include", "client.c", BUILD / "lib/libmm.a", "-o", "client")
    under("-v 4000000", "./client", status=0)


@pytest.mark.parametrize("target", ["segregated", "libc"])
@pytest.mark.parametrize("limit", ["-v 50000", "-v 120000", "-v 400000", "-d 100000", "-n 7", "-f 1", "-s 256"])
def test_a_tight_limit_is_never_a_finding(limit, target):
    assert_no_blame(under(limit, COMMAND, "check", target, *SHORT, status=None), f"(ulimit {limit.split()[0]})")


@pytest.mark.skipif(os.geteuid() != 0, reason="it takes a user that has no other processes")
@pytest.mark.parametrize("processes", [1, 2, 4, 6, 9])
def test_nor_is_a_limit_on_processes(processes):
    user = 50000 + os.getpid() % 1000 * 10 + processes
    with tempfile.TemporaryDirectory() as home:
        os.chmod(home, 0o777)
        for part in ("bin", "lib/heapwright", "share"):
            shutil.copytree(BUILD / part, Path(home, part), ignore=shutil.ignore_patterns("*Heap*", "sources"))
        command = ["setpriv", f"--reuid={user}", f"--regid={user}", "--clear-groups", "prlimit",
                   f"--nproc={processes}", "bin/heapwright", "check", "libc", *SHORT]
        assert_no_blame(run(*command, status=None, cwd=home, env={"PATH": "/usr/bin:/bin"}), "(ulimit -u)")


@needs_mounts
@pytest.mark.parametrize("options", ["noexec", "size=1m"])
def test_a_useless_temporary_folder_is_passed_over(options):
    Path("temporary").mkdir()
    mounts = f"mount -t tmpfs -o {options} none temporary && export TMPDIR=$PWD/temporary"
    after_mounting(mounts, "cmu2020", *SHORT, status=0)


@needs_mounts
def test_a_full_disk_for_the_report_is_named():
    Path("out").mkdir()
    mounts = "mount -t tmpfs -o size=4k none out && head -c 4096 /dev/zero >out/ballast"
    assert "No space left" in after_mounting(mounts, *SHORT, status=2).stderr


@needs_mounts
def test_a_read_only_home_is_not_needed():
    Path("home").mkdir()
    mounts = "mount -t tmpfs -o ro none home && export HOME=$PWD/home TMPDIR=$PWD XDG_CACHE_HOME= && cd cmu2020"
    assert "no fault found" in after_mounting(mounts, "mm.c", "--calls", 5000, status=0).stdout


def test_pages_of_64_kib(monkeypatch):
    run("cc", "-shared", "-fPIC", ROOT / "tests/data/clients/large_pages.c", "-o", "large_pages.so")
    # The compilers are left as they are.
    Path("tools").mkdir()
    for tool in {path.name for pattern in ("clang*", "gcc", "g++") for path in Path("/usr/bin").glob(pattern)}:
        Path("tools", tool).write_text(f'#!/bin/sh\nunset LD_PRELOAD\nexec /usr/bin/{tool} "$@"\n')
        Path("tools", tool).chmod(0o755)
    monkeypatch.setenv("PATH", f"{Path('tools').resolve()}:{os.environ['PATH']}")
    monkeypatch.setenv("LD_PRELOAD", str(Path("large_pages.so").resolve()))
    assert run("getconf", "PAGESIZE").stdout == "65536\n"
    check(status=0, calls=20000)
    plant("cmu2020/mm.c", "if (block) release(", "release(")
    assert len(check("cmu2020", status=1, calls=30000)[1]["findings"]) == 1
