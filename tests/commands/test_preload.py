"""libmm_preload.so under real programs, and under the harness."""
import os
import random
import signal
from pathlib import Path

import pytest
from product import BUILD, ROOT, check, run

LIBRARY = BUILD / "lib/libmm_preload.so"
PRELOADED = dict(os.environ, LD_PRELOAD=str(LIBRARY))

PROGRAMS = {
    "gcc": f"gcc -O2 -S -o - {ROOT}/docs/examples/pool/pool.c",
    "python": "PYTHONMALLOC=malloc python3 -c 'import json; print(json.dumps("
              "{line: line * 9 for line in open(\"words\")}))'",
    "git": "git init -q . && git add words && git write-tree && git grep --threads=2 -c ab",
    "sqlite3": "sqlite3 :memory: 'create table t(w)' '.import words t' 'select * from t order by w'",
    "sort": "sort --parallel=2 words",
    "xz": "xz -T2 -1 --block-size=200000 <words | xz -d",
}


@pytest.mark.parametrize("name", PROGRAMS)
def test_a_programs_output_does_not_change(name):
    numbers = random.Random(1)
    Path("words").write_text("".join(f"{numbers.getrandbits(40):x}\n" for _ in range(150_000)))
    ours = run("sh", "-c", PROGRAMS[name], env=PRELOADED)
    assert ours.stderr == ""
    assert ours.stdout == run("sh", "-c", PROGRAMS[name]).stdout != ""


def test_it_is_clean_as_a_library_target():
    check(LIBRARY, status=0, calls=1_500_000)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clients")

    def build(name):
        source = ROOT / "tests/data" / name
        program = folder / source.stem
        if not program.exists():
            compiler = ["c++", "-std=c++20"] if source.suffix == ".cc" else ["cc"]
            run(*compiler, "-fno-builtin", "-pthread", "-w", source, "-o", program)
        return program
    return build


@pytest.mark.parametrize("scenario", ["errno", "new", "returns-pages", "reuses-threads", "forks",
                                      "takes-over", "purges-by-age", "calloc", "full", "returns-addresses",
                                      "huge-pages"])
def test_a_client(scenario, built):
    assert run(built("clients/preload_client.cc"), scenario, env=PRELOADED).stdout == "done\n"


def test_glibcs_control_functions_see_this_heap(built):
    assert "idle bytes" in run(built("clients/preload_client.cc"), "control", env=PRELOADED).stderr


@pytest.mark.parametrize("habit", ["address-limit", "many-threads", "lazy-calloc", "sleeping-owner",
                                   "double-free", "wild-free"])
def test_a_habit_of_glibcs_is_kept(habit, built):
    result = run(built("cases/preload/habits.c"), habit, env=PRELOADED)
    assert "at most" in result.stdout
    assert ("heapwright: " in result.stderr) == habit.endswith("-free")


# A slot, a block that is cached, and one that goes straight back to its arena.
SIZES = [48, 4096, 5000]
MISTAKES = [
    *((name, size, "double free") for name in ["twice", "twice-in-two-threads", "realloc-freed"] for size in SIZES),
    *((name, size, "invalid pointer") for name in ["inside", "misaligned"] for size in [*SIZES, 200_000]),
    ("stack", 48, "invalid pointer"),
    *(("link", size, "corrupted free list") for size in SIZES[:2]),
]


@pytest.mark.parametrize("mistake, size, message", MISTAKES)
def test_a_mistake_aborts_with_its_name(mistake, size, message, built):
    program = built("clients/preload_misuse.c")
    assert run(program, "none", size, env=PRELOADED).stderr == ""
    assert f"heapwright: {message}: " in run(program, mistake, size, env=PRELOADED, status=-signal.SIGABRT).stderr


def test_libmm_shares_an_address_space_limit_with_the_program():
    run("cc", "-fno-builtin", f"-I{ROOT}/allocator/include", ROOT / "tests/data/clients/limited.c",
        BUILD / "lib/libmm.a", "-o", "limited")
    run("sh", "-c", "ulimit -v 1000000 && ./limited")
