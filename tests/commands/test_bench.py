"""What bench reports. No test here depends on how fast anything is."""
import json
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest
from product import BUILD, ROOT, heapwright, plant, run

TRACE = ROOT / "traces/patterns/realloc2.rep"


def bench(*arguments, status=0):
    text = heapwright("bench", "--json", "--rounds", 1, *arguments, status=status).stdout
    return {target["name"]: target for target in json.loads(text)["targets"]}


def utilisation(*traces):
    return json.loads(heapwright("replay", "--json", *traces).stdout)["util"]


def test_peers_are_found_and_ratios_are_to_the_fastest():
    suites = {name: target["suites"]["traces"] for name, target in bench("--trace", TRACE).items()}
    peers = ["glibc", "jemalloc", "mimalloc", "tcmalloc"]
    assert list(suites) == ["segregated", "preload", *peers]
    fastest = max(suites[name]["mops"] for name in peers)
    fastest_fresh = max(suites[name]["fresh_mops"] for name in peers)
    for suite in suites.values():
        assert suite["fresh_ratio"] == pytest.approx(suite["fresh_mops"] / fastest_fresh)
        assert suite["ratio"] == pytest.approx(suite["mops"] / fastest)
        assert suite["p50_ns"] <= suite["p99_ns"] <= suite["p999_ns"] <= suite["max_ns"]
    assert suites["segregated"]["util"] == pytest.approx(utilisation(TRACE))
    assert suites["glibc"]["util"] is None and suites["glibc"]["resident_bytes"] > 20_000


def test_threads_scaling_churn_and_checking():
    targets = bench("segregated", "preload", "--workloads", "threads,scaling,churn,checking", "--live-blocks", 10_000)
    assert targets["segregated"]["threads"]["mops"] is None and targets["preload"]["threads"]["mops"] > 0
    assert [point["live_blocks"] for point in targets["preload"]["scaling"]] == [1000, 10_000]
    assert len(targets["segregated"]["churn"]) == 20
    assert all(0.85 < figures["util"] < 1 for figures in targets["segregated"]["churn"])
    assert targets["segregated"]["checking"]["checked_mops"] > 0


def test_servers_and_tails():
    targets = bench("segregated", "preload", "glibc", "--workloads", "servers,tails", "--trace", TRACE)
    assert list(targets["preload"]["servers"]) == ["hand-over", "turnover", "buffers"]
    for name, ours in targets["preload"]["servers"].items():
        assert ours["ratio"] == pytest.approx(targets["glibc"]["servers"][name]["seconds"] / ours["seconds"])
        assert targets["segregated"]["servers"][name]["seconds"] is None
    assert 60e6 < targets["preload"]["servers"]["buffers"]["resident_bytes"] < 400e6
    for target in targets.values():
        assert [tail["copies"] for tail in target["tails"]] == [1, 10]
        assert all(0 < tail["p999_ns"] <= tail["max_ns"] for tail in target["tails"])


def test_loads_against_a_peer_that_is_named_by_its_path():
    peer = str(shutil.copy(BUILD / "lib/libmm_preload.so", "./newer.so"))
    targets = bench("segregated", "preload", "--peer", peer, "--workloads", "loads")
    assert list(targets[peer]["loads"]) == ["messages", "parcels", "medium", "skewed", "idle"]
    for name, ours in targets["preload"]["loads"].items():
        assert ours["ratio"] == pytest.approx(targets[peer]["loads"][name]["seconds"] / ours["seconds"])
        assert targets["segregated"]["loads"][name]["seconds"] is None
    assert 10e6 < targets["preload"]["loads"]["idle"]["resident_bytes"] < 120e6
    assert "--peer segregated is no library" in heapwright("bench", "--peer", "segregated", status=2).stderr


def test_only_the_used_heap_has_a_history():
    """This library fails if it sees both sizes, which no one trace has."""
    Path("history.c").write_text("""
        #include <stdlib.h>
        static _Alignas(16) char blocks[2][2048];
        static int seen;
        void* malloc(size_t size) {
          seen |= size == 1001 ? 1 : size == 1002 ? 2 : 0;
          if (seen == 3) abort();
          return size <= 2048 ? blocks[size % 2] : NULL;
        }
        void free(void* block) {}""")
    run("cc", "-shared", "-fPIC", "-fno-builtin", "history.c", "-o", "history.so")
    for size in [1001, 1002]:
        Path(f"{size}.rep").write_text(f"a 0 {size}\nf 0\n")
    targets = bench("./history.so", "--trace", "1001.rep", "--trace", "1002.rep", status=1)
    suite = targets["./history.so"]["suites"]["traces"]
    assert suite["fresh_mops"] > 0 and suite["mops"] is None


def test_a_programs_peak_memory():
    targets = bench("preload", "glibc", "--", "python3", "-c", "print(len(b'x' * 100_000_000))")
    assert all(100e6 < target["command"]["resident_bytes"] < 150e6 for target in targets.values())


def test_a_program_runs_with_each_library_loaded():
    bench("preload", "glibc", "mimalloc", "--", "sh", "-c", "grep -o -m1 'libm[mi][a-z_]*' /proc/$$/maps >>seen; true")
    assert Path("seen").read_text().split() == ["libmm_preload", "libmimalloc"]


def test_a_faulty_target_gets_no_figures_and_its_name_stays_text():
    shutil.copytree("cmu2020", "<b>&")
    plant("cmu2020/mm.c", "mem_memcpy(moved, block, kept);", "")
    targets = bench("cmu2020", "<b>&", "--trace", TRACE, "--chart", "chart.svg", status=1)
    assert targets["cmu2020"]["suites"]["traces"]["mops"] is None
    assert "<b>&" in list(ElementTree.parse("chart.svg").getroot().itertext())


def test_utilisation_holds_when_the_patterns_use_other_sizes():
    shipped = sorted((ROOT / "traces/patterns").iterdir())
    for trace in shipped:
        for seed in range(1, 5):
            Path(f"{trace.stem}-{seed}.rep").write_text(heapwright("generate", trace.stem, "--seed", seed).stdout)
    assert utilisation(*Path().glob("*.rep")) > utilisation(*shipped) - 0.03


def test_seed_0_gives_the_labs_own_pattern():
    assert heapwright("generate", "realloc2").stdout == TRACE.read_text()


def test_the_cost_of_checking_is_measured_on_a_lab_whose_heap_fills_up():
    lab = ROOT / "tests/data/cases/labs/correct"
    [target] = bench(lab, "--workloads", "checking").values()
    assert target["checking"]["checked_mops"] > 0
