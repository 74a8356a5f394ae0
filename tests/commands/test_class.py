"""A folder of submissions gets a row each, and their code is confined."""
import csv
import json
from pathlib import Path

import pytest
from product import BUILD, check, heapwright, plant, run
from shapes import CASES, SHORT_COPY, write

LAB = (CASES / "labs/correct/mm.c").read_text()
INIT = "int mm_init(void) {"
FORMULA = "=1+1 <b>x"


def submit(name, right=INIT, wrong=INIT):
    return plant(write(f"class/{name}/mm.c", "#include <stdio.h>\n#include <unistd.h>\n" + LAB), right, wrong)


def rows():
    with open("out/class.csv", newline="") as sheet:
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
    assert beside.exists() == ("Landlock" in gaps)
    assert (rows()["nosy"]["verdict"] == "clean") == ("seccomp" not in gaps)
    assert ("not confined" in result.stderr) == ("Not confined" in Path("out/class.html").read_text()) == bool(gaps)


def test_a_mistake_in_the_staffs_file_is_reported_once():
    submit("ann")
    submit("bo")
    write("class/heapwright.toml", "alinement = 16")
    assert heapwright("check", "class", status=2).stderr.count("alinement") == 1
