"""Runs the built product as a user does."""
import json
import os
import subprocess
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("HEAPWRIGHT_BUILD", ROOT / "build"))
COMMAND = BUILD / "bin/heapwright"


def run(*command, status=0, **options):
    result = subprocess.run([str(word) for word in command], capture_output=True, text=True,
                            errors="replace", timeout=850, **options)
    assert status is None or result.returncode == status, result.stdout + result.stderr
    return result


def heapwright(*arguments, **options):
    return run(COMMAND, *arguments, **options)


def start(*arguments):
    return subprocess.Popen([COMMAND, *arguments], stdout=subprocess.PIPE, text=True,
                            start_new_session=True)


def read_json(path):
    return json.loads(Path(path).read_text())


def check(*arguments, status, calls=100_000):
    """A search on a budget of calls, so that a slow machine gets the same result."""
    result = heapwright("check", "--seed", 1, "--calls", calls, "--out", "out", *arguments,
                        status=status)
    return result.stdout, read_json("out/report.json")


def plant(path, right, wrong):
    """Edits a source, and returns the number of the line that changed."""
    text = Path(path).read_text()
    assert text.count(right) == 1, right
    Path(path).write_text(text.replace(right, wrong))
    return text[:text.index(right)].count("\n") + 1


def run_c_program(finding):
    """Builds and runs a finding's C program with the command in its first comment."""
    program = Path("out", finding["reproducer"]).with_suffix(".c")
    return run("sh", "-c", program.read_text().splitlines()[2].lstrip(" */"), status=None)


def wait_until(holds):
    deadline = time.monotonic() + 120
    while not holds():
        assert time.monotonic() < deadline
        time.sleep(0.05)
