"""libmm_preload.so under real programs, and under the harness."""
import os
import random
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


@pytest.mark.parametrize("scenario", ["errno", "new", "returns-pages", "reuses-threads", "forks"])
def test_a_client(scenario, tmp_path_factory):
    client = tmp_path_factory.getbasetemp() / "preload_client"
    if not client.exists():
        run("c++", "-std=c++20", "-fno-builtin", "-w", ROOT / "tests/data/clients/preload_client.cc", "-o", client)
    assert run(client, scenario, env=PRELOADED).stdout == "done\n"
