"""What was written for, or by, each released commit works with this build."""
import functools
import json
import shutil
from pathlib import Path

import pytest
from cases import POOL, copy_of
from interface import RELEASED, interface_of
from product import BUILD, check, heapwright, plant, read_json, run

FIRST, SECOND = "01410ea", "268c68d"
every_release = pytest.mark.parametrize("release", [FIRST, SECOND])


@pytest.fixture(autouse=True)
def released(workspace, release):
    shutil.copytree(RELEASED / release, ".", dirs_exist_ok=True)


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("prefix")
    run("cmake", "--install", BUILD, "--prefix", folder)
    return folder


cached_interface_of = functools.cache(interface_of)


@every_release
def test_no_file_symbol_target_flag_key_or_column_is_gone(prefix):
    promised = set(Path("interface.txt").read_text().splitlines())
    assert len(promised) > 300
    assert promised - cached_interface_of(prefix) == set()


@every_release
@pytest.mark.parametrize("library", ["libmm.a", "libmm.so", "libmm_debug.a"])
def test_a_client_of_the_old_headers_runs(library):
    run("cc", "-Iinclude", "client.c", BUILD / "lib" / library, f"-Wl,-rpath,{BUILD}/lib", "-o", "client")
    run("./client")


@pytest.mark.parametrize("release", [SECOND])
def test_a_client_of_the_testing_library_builds_and_runs(prefix):
    copy_of(POOL, "testing/pool.c")
    run("cmake", "-S", "testing", "-B", "build", f"-DCMAKE_PREFIX_PATH={prefix}")
    run("cmake", "--build", "build")
    run("build/client")


@pytest.mark.parametrize("release, target", [
    (FIRST, "adapter.c"),
    (SECOND, "adapter.c slab/src/slab.c -I slab/config -D POOLS=3"),
    (SECOND, "slab"),
])
def test_an_old_adapter_or_settings_file_is_held_to_what_it_declares(target):
    _, report = check(*target.split(), status=0, calls=20_000)
    assert "32-byte alignment" in report["assumed"] and report["calls"] > 10_000


@pytest.mark.parametrize("release, target", [(SECOND, "adapter.c slab/src/slab.c -I slab/config -D POOLS=3"), (SECOND, "slab")])
@pytest.mark.parametrize("right, wrong", [
    ("size < old_size ? size : old_size", "(size < old_size ? size : old_size) - 1"),
    ("int annex(size_t length, char* pool) {", "int annex(size_t length, char* pool) {\n  REQUIRE(pools < 2);"),
], ids=["realloc", "third pool"])
def test_the_optional_functions_that_it_names_are_called(target, right, wrong):
    plant("slab/src/slab.c", right, wrong)
    check(*target.split(), "--max-findings", 1, status=1)


@pytest.mark.parametrize("release, allocator, trace, ops, peak_bytes", [
    (FIRST, "segregated", "classic.rep", 5, 5100),
    (FIRST, "segregated", "every-call.rep", 8, 5124),
    (SECOND, "segregated", "every-call.rep", 25, 736),
    (SECOND, "stacks.c", "every-call.rep", 25, 736),
])
def test_a_trace_replays(allocator, trace, ops, peak_bytes):
    row, = json.loads(heapwright("replay", "--allocator", allocator, "--json", trace).stdout)["traces"]
    assert (row["ops"], row["peak_bytes"], row["valid"]) == (ops, peak_bytes, True)


@every_release
def test_a_labs_reproducers_still_fail():
    for finding in read_json("campaign/report.json")["findings"]:
        heapwright("replay", "--allocator", "lab/mm.c", Path("campaign", finding["reproducer"]), status=1)


@pytest.mark.parametrize("release, fault, reproducer, kind", [
    (SECOND, "MAP_REFUSED", "reproducers/map-refused.rep", "crash"),
    (SECOND, "ABA", "reproducers/aba.rep", "overlap"),
])
def test_a_mallocs_reproducer_still_fails_only_with_its_fault(fault, reproducer, kind):
    """A refusal counts growth requests and a pause counts steps, so a build has to count both as the release did."""
    result = heapwright("replay", "--allocator", "stacks.c", "-D", fault, "--json", reproducer, status=1)
    assert json.loads(result.stdout)["traces"][0]["kind"] == kind
    heapwright("replay", "--allocator", "stacks.c", reproducer, status=0)


def resume(status):
    return heapwright("fuzz", "lab/mm.c", "--calls", 20_000, "--jobs", 1, "--out", "campaign", status=status).stdout


def reproducers(key):
    return {finding["reproducer"] for finding in read_json("campaign/report.json")[key]}


@pytest.mark.parametrize("release, seconds", [(FIRST, "2.0"), (SECOND, "1.3")])
def test_a_campaign_resumes_with_its_corpus_and_findings(seconds):
    first, second = reproducers("findings")
    text = resume(status=1)
    assert f"resuming after {seconds} s, with 6 inputs" in text
    assert f"still open: {first}" in text and f"still open: {second}" in text
    assert read_json("campaign/campaign.json")["runs"] == 2


@pytest.mark.parametrize("release, fixes", [
    (FIRST, [("if (asked + 2 * MIN_BLOCK <= held)", "if (asked > 0 && asked < held && asked + 2 * MIN_BLOCK <= held)")]),
    (SECOND, [("start[1] = 1;", "start[0] = start[1] = 1;"), ("return take(p, size);", "return p ? take(p, size) : NULL;")]),
], ids=[FIRST, SECOND])
def test_a_campaigns_findings_are_fixed_by_a_fix(fixes):
    found = reproducers("findings")
    for wrong, right in fixes:
        plant("lab/mm.c", wrong, right)
    resume(status=None)
    assert reproducers("fixed") == found and len(found) == 2


@every_release
def test_a_report_merges():
    heapwright("merge", "campaign", "--out", "merged", status=1)
    merged = read_json("merged/report.json")
    assert merged["calls"] == read_json("campaign/report.json")["calls"] and merged["findings"]
