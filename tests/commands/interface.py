"""Lists what programs can depend on in an installation, one fact a line.

tests/data/released/COMMIT/interface.txt is this list for that release: python3 interface.py PREFIX
"""
import csv
import json
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

PRIVATE = ("lib/heapwright/", "share/heapwright/", "share/doc/")
RELEASED = Path(__file__).resolve().parents[1] / "data/released"
LAB = RELEASED / "01410ea/lab"
TRACE = RELEASED / "01410ea/classic.rep"


def output(*command):
    return subprocess.run([str(word) for word in command], capture_output=True, text=True).stdout


def keys(value, path):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}.{key}"
            yield from keys(inner, f"{path}.{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from keys(inner, path + "[]")


def files_and_symbols(prefix):
    for file in prefix.rglob("*"):
        name = str(file.relative_to(prefix))
        if not file.is_file() or name.startswith(PRIVATE):
            continue
        yield "file " + name
        if file.suffix == ".so":
            for line in output("nm", "-D", "--defined-only", file).splitlines():
                yield f"symbol {name} {line.split()[-1]}"
        if file.suffix == ".cmake":
            for target in re.findall(r"add_\w+\((heapwright::(?!heapwright_)\w+)", file.read_text()):
                yield "cmake " + target


def flags(command):
    for name in re.findall(r"^  (\w+)   ", output(command, "--help"), re.M):
        for names in re.findall(r"^  (-\S+)", output(command, name, "--help"), re.M):
            for flag in names.split(","):
                yield f"flag {name} {flag}"
        yield "command " + name


def json_keys(command):
    with tempfile.TemporaryDirectory() as out:
        output(command, "check", LAB, "--seed", 1, "--calls", 300_000, "--out", out)
        yield from keys(json.loads(Path(out, "report.json").read_text()), "key report")
    for arguments in (["replay", TRACE], ["selftest", "--quick", "--calls", 10_000, "footer-left-out"]):
        yield from keys(json.loads(output(command, *arguments, "--json")), "key " + arguments[0])


def class_sheet(command):
    with tempfile.TemporaryDirectory() as folder:
        submissions, out = Path(folder, "class"), Path(folder, "out")
        shutil.copytree(LAB, submissions / "ann")
        rows = output(command, "replay", "--allocator", submissions, "--class", TRACE, "--json", "--out", out)
        yield from keys(json.loads(rows), "key class")
        with open(out / "class.csv", newline="") as sheet:
            for number, column in enumerate(next(csv.reader(sheet)), 1):
                yield f"column class.csv {number} {column}"


def interface_of(prefix):
    command = prefix / "bin/heapwright"
    return {*files_and_symbols(prefix), *flags(command), *json_keys(command), *class_sheet(command)}


if __name__ == "__main__":
    print("\n".join(sorted(interface_of(Path(sys.argv[1])))))
