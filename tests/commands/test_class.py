"""A folder of submissions gets a row each, and their code is confined."""
import csv
import json
import os
import shutil
import tarfile
import zipfile
from pathlib import Path

import pytest
from product import BUILD, check, heapwright, plant, run, start, wait_until
from shapes import CASES, SHORT_COPY, write

LAB = (CASES / "labs/correct/mm.c").read_text()
INIT = "int mm_init(void) {"
FORMULA = "=1+1 <b>x"


def submit(name, right=INIT, wrong=INIT):
    return plant(write(f"class/{name}/mm.c", "#include <stdio.h>\n#include <unistd.h>\n" + LAB), right, wrong)


def rows():
    with open("out/class.csv", newline="", encoding="utf-8") as sheet:
        return {row["submission"]: row for row in csv.DictReader(sheet)}


@pytest.fixture(autouse=True)
def traces():
    write("class/traces/one.rep", "1000\n1\n3\n1\na 0 48\nr 0 400\nf 0\n")


def test_each_submission_gets_its_row_whatever_the_others_do():
    submit(FORMULA)
    line = submit("short", *SHORT_COPY)
    broken = submit("broken", INIT, INIT + " lisst = 0;")
    submit("hangs", INIT, INIT + " for (;;) pause();")
    submit("floods", INIT, INIT + ' for (int i = 0; i < 20; i++) puts("chatter"), write(1, "chatter", 7), write(2, "chatter", 7);')
    write("class/empty/notes.txt", "")
    write("class/floods/old/mm.c", "")
    write("class/floods/mm-implicit.c", LAB)
    result = heapwright("check", "class", "--calls", 5000, "--seed", 1, "--max-findings", 1, "--out", "out", status=2)
    sheet = rows()
    assert {name: row["verdict"] for name, row in sheet.items()} == {
        "'" + FORMULA: "clean", "short": "fault", "broken": "no verdict", "hangs": "fault", "floods": "clean", "empty": "no verdict"}
    assert 0 < float(sheet["floods"]["util"]) < 1 and float(sheet["floods"]["score"]) > 0
    assert sheet["floods"]["pointer_bits"] == "64"
    assert sheet["short"]["first_finding"].startswith("realloc-data (core)") and sheet["short"]["line"] == f"mm.c:{line}"
    assert f"mm.c:{broken}:" in sheet["broken"]["error"]
    assert "mm-implicit.c" in sheet["floods"]["warnings"] and "warning: floods: " in result.stderr
    assert "chatter" not in result.stdout + result.stderr
    assert "[6/6]" in result.stdout and "6 submissions: 2 clean, 2 at fault, 2 with no verdict" in result.stdout
    page = Path("out/class.html").read_text()
    assert page.count("<tr>") == 7 and "<b>" not in page
    assert Path("out/short/report.json").exists()
    assert [sheet["short"][column] for column in ("worst_level", "core", "exhaustion", "edge")] == ["core", "1", "0", "0"]
    assert sheet["floods"]["thorough"] == "no" and "too short" in sheet["floods"]["warnings"]
    assert "1 submission: realloc-data (core) in realloc(..., ...)" in page


def test_one_submissions_json_has_what_a_row_is_made_of():
    submit("ann")
    write("class/ann/mm-implicit.c", LAB)
    _, report = check("class/ann", status=0, calls=2000)
    replayed = json.loads(heapwright("replay", "--json", "--allocator", "class/ann", "class/traces").stdout)
    for result in report, replayed:
        (caveat,) = result["caveats"]
        assert "mm-implicit.c" in caveat and result["pointer_bits"] == 64


def test_replay_grades_a_class_on_the_staffs_terms():
    submit("ann")
    line = submit("bo", "memcpy(moved, p, held);", "memcpy(moved, p, *(volatile size_t *)8);")
    write("class/bo/heapwright.toml", "realloc = ''")
    write("class/heapwright.toml", "alignment = 16")
    result = json.loads(heapwright("replay", "--allocator", "class", "--json", "--out", "out", status=1).stdout)
    ann, bo = result["submissions"]
    assert (ann["verdict"], bo["verdict"], bo["line"], bo["score"]) == ("clean", "fault", f"mm.c:{line}", 0)
    assert "16-byte alignment" in ann["assumed"]
    assert rows()["ann"]["util"] == f"{ann['util']:.4f}"


def test_a_submission_can_neither_write_beside_itself_nor_open_a_socket():
    beside = Path("class/nosy/beside").absolute()
    submit("nosy", INIT, f"""#include <fcntl.h>\n#include <sys/socket.h>\n{INIT}
        close(open("{beside}", O_CREAT | O_WRONLY, 0600));
        int connection = socket(AF_INET, SOCK_STREAM, 0);
        if (connection >= 0) return close(connection), -1;""")
    heapwright("check", "class/nosy", "--calls", 1000, "--out", "alone", status=1)
    assert beside.exists()
    beside.unlink()
    gaps = run(BUILD / "lib/heapwright/heapwright-confine").stdout
    result = heapwright("check", "class", "--class", "--calls", 1000, "--out", "out", status=None)
    assert beside.exists() == ("no Landlock" in gaps)
    assert (rows()["nosy"]["verdict"] == "clean") == ("seccomp" not in gaps)
    assert ("not confined" in result.stderr) == ("Not confined" in Path("out/class.html").read_text()) == bool(gaps)


def test_a_mistake_in_the_staffs_file_is_reported_once():
    submit("ann")
    submit("bo")
    write("class/heapwright.toml", "alinement = 16")
    assert heapwright("check", "class", status=2).stderr.count("alinement") == 1


def config(weight=".60", traces='"one.rep", "two.rep"', folder="./"):
    return f'#define TRACEDIR "{folder}"\n#define DEFAULT_TRACEFILES {traces}\n#define AVG_LIBC_THRUPUT 1\n#define UTIL_WEIGHT {weight}\n'


def grade(*flags, status=0):
    result = heapwright("replay", "--allocator", "class", "--class", "--out", "out", *flags, status=status)
    return rows(), result


def test_the_course_is_what_most_share_and_no_submission_sets_its_own_grade():
    os.rename("class/traces", "traces")
    write("traces/two.rep", "a 0 4000\n")
    changes = {"ann": config(), "weight": config(weight=".05", folder="traces/"), "fewer": config(traces='"two.rep"'), "header": config()}
    for name, text in changes.items():
        submit(name)
        write(f"class/{name}/config.h", text)
        shutil.copytree("traces", f"class/{name}/traces")
    write("class/fewer/traces/two.rep", "a 0 400000\n")
    write("class/header/mine.h", "#define MAX_SPACE 0.01\n#define MAX_HEAP (1 << 30)\n#define ALIGNMENT 4\n")
    plant("class/header/mm.c", "#include <stdio.h>", '#include "mine.h"')
    write("class/weight/heapwright.toml", "realloc = ''")
    sheet, _ = grade()
    assert len({(row["score"], row["util"], row["alignment"], row["heap_limit"]) for row in sheet.values()}) == 1
    assert 40 < float(sheet["ann"]["score"]) < 100 and sheet["ann"]["warnings"] == ""
    assert "config.h differs" in sheet["fewer"]["warnings"] and "heapwright.toml is not the course's" in sheet["weight"]["warnings"]
    assert Path("class/weight/config.h").read_text() == changes["weight"]


def test_the_handout_outranks_the_class_and_named_traces_outrank_its_list():
    write("handout/config.h", config(weight="1.0", traces='"gone.rep"') + "#define ALIGNMENT 16\n")
    submit("ann")
    write("class/ann/config.h", config() + "#define ALIGNMENT 8\n")
    write("class/ann/memlib.c", "#error its own")
    write("class/heapwright.toml", "handout = '../handout'")
    (row,) = grade("-t", "class/traces")[0].values()
    assert row["alignment"] == "16" and float(row["score"]) == pytest.approx(100 * float(row["util"]), abs=0.06)
    assert "config.h differs" in row["warnings"] and "memlib.c is not the course's" in row["warnings"]
    assert "no such folder" in heapwright("check", "class", "--class", "--handout", "gone", status=2).stderr


def test_an_alignment_in_one_source_does_not_outrank_that_in_most():
    for name, alignment in ("a", 16), ("b", 16), ("c", 8):
        write(f"class/{name}.c", f"#define ALIGNMENT {alignment}\n" + LAB)
    sheet, _ = grade()
    assert [row["alignment"] for row in sheet.values()] == ["16"] * 3
    assert "alignment of 8 bytes differs" in sheet["c.c"]["warnings"]


def test_archives_get_rows_and_nothing_is_skipped_in_silence():
    with zipfile.ZipFile("class/ann.zip", "w") as archive:
        archive.writestr("Zoë\\mm.c", LAB)
        archive.writestr("../../../../escaped.c", "")
    Path("class/bo").mkdir()
    with tarfile.open("class/bo/lab.tar.gz", "w:gz") as archive:
        link = tarfile.TarInfo("way")
        link.type, link.linkname = tarfile.SYMTYPE, os.getcwd()
        archive.addfile(link)
        archive.addfile(tarfile.TarInfo("way/escaped.c"))
        archive.add(CASES / "labs/correct/mm.c", "mm.c")
    with tarfile.open("class/many.tgz", "w:gz", compresslevel=1) as archive:
        folder = tarfile.TarInfo("folder")
        folder.type = tarfile.DIRTYPE
        archive.fileobj.write(folder.tobuf() * 50_001)
    write(os.fsdecode(b"class/J\xfcrgen.zip"), "not an archive")
    write("class/notes.pdf", "")
    result = heapwright("replay", "class", "--out", "out", status=2)
    sheet = rows()
    assert {name: row["verdict"] for name, row in sheet.items()} == {
        "ann.zip": "clean", "bo": "clean", "many.tgz": "no verdict", "J\\xfcrgen.zip": "no verdict"}
    assert "leads outside" in sheet["ann.zip"]["warnings"] and "limit of 50,000" in sheet["many.tgz"]["error"]
    assert all(str(path).startswith("out/bo/graded/") for path in Path().rglob("escaped.c"))
    assert "notes.pdf" in result.stderr and "notes.pdf" in Path("out/class.html").read_text(encoding="utf-8")


def test_a_submission_cannot_read_another():
    if "no Landlock" in run(BUILD / "lib/heapwright/heapwright-confine").stdout:
        pytest.skip("this kernel has no Landlock")
    submit("ann")
    write("class/original/mm.c", f'#include "{Path("class/ann/mm.c").absolute()}"')
    write("class/copy/mm.c", '#include "../../ann/graded/mm.c"')
    Path("class/link").mkdir()
    Path("class/link/mm.c").symlink_to("../ann/mm.c")
    sheet, _ = grade("--readable", ".", status=2)
    assert [name for name, row in sheet.items() if row["verdict"] == "clean"] == ["ann"]
    assert "ermission denied" in sheet["original"]["error"] and "ermission denied" in sheet["copy"]["error"]


def processes_in(folder):
    """Those whose command lines name it. A zombie has none."""
    return run("pgrep", "-f", folder, status=None).stdout.split()


def test_a_killed_run_leaves_nothing_behind_and_loses_no_finished_row(monkeypatch):
    submit("ann")
    submit("bo")
    finished, _ = grade()
    # It forks a process that does not end with its parent.
    submit("bo", INIT, INIT + " syscall(%d, 17, 0, 0, 0, 0); for (;;) syscall(%d, 0, 0, 0, 0, 0);" % (
        (56, 271) if os.uname().machine == "x86_64" else (220, 73)))
    temporary = Path("temporary").absolute()
    temporary.mkdir()
    monkeypatch.setenv("TMPDIR", str(temporary))
    command = start("replay", "--allocator", "class", "--class", "--out", "out")
    wait_until(lambda: len(run("pgrep", "-f", f"^{temporary}/", status=None).stdout.split()) > 1)
    command.kill()
    command.wait()
    wait_until(lambda: not processes_in(temporary) and not os.listdir(temporary))
    assert rows() == finished
    submit("bo", INIT, INIT + " ")
    again, result = grade()
    assert again["ann"] == finished["ann"] and "ann (unchanged" in result.stdout and "bo (unchanged" not in result.stdout
    assert not Path("out/class-unfinished.csv").exists()
