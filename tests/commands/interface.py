"""Lists what programs can depend on in an installation, one fact a line.

tests/data/released/interface.txt is this list for the released commit: python3 interface.py PREFIX
"""
import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

PRIVATE = ("lib/heapwright/", "share/heapwright/", "share/doc/")
RELEASED = Path(__file__).resolve().parents[1] / "data/released"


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
    trace = RELEASED / "classic.rep"
    with tempfile.TemporaryDirectory() as out:
        output(command, "check", RELEASED / "lab", "--seed", 1, "--calls", 300_000, "--out", out)
        yield from keys(json.loads(Path(out, "report.json").read_text()), "key report")
    for arguments in (["replay", trace], ["selftest", "--quick", "--calls", 10_000, "footer-left-out"]):
        yield from keys(json.loads(output(command, *arguments, "--json")), "key " + arguments[0])


def interface_of(prefix):
    command = prefix / "bin/heapwright"
    return {*files_and_symbols(prefix), *flags(command), *json_keys(command)}


if __name__ == "__main__":
    print("\n".join(sorted(interface_of(Path(sys.argv[1])))))
