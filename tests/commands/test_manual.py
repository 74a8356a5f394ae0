"""The manual agrees with the command: its reference, its links, its flags and its tutorial."""
import os
import re

import pytest
from product import BUILD, COMMAND, ROOT, heapwright, plant, read_json, run

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]
FENCED = re.compile(r"^```(\w*)\n(.*?)^```$", re.M | re.S)


def commands():
    return re.findall(r"^  (\w+)   ", heapwright("--help").stdout, re.M)


def flags_of(command):
    rows = re.findall(r"^  (-\S+)", heapwright(command, "--help").stdout, re.M)
    return {flag for row in rows for flag in row.split(",")}


def completions(*words):
    script = 'source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _heapwright "$1" "${@: -1}" "${@: -2:1}"; echo "${COMPREPLY[@]}"'
    return run("bash", "-c", script, ROOT / "packaging/heapwright.bash", COMMAND, *words).stdout.split()


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", FENCED.sub("", page.read_text()), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links_of(page):
    return re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", FENCED.sub("", page.read_text()))


@pytest.mark.parametrize("form, file", [("markdown", "docs/reference.md"), ("man", "packaging/heapwright.1"),
                                        ("bash", "packaging/heapwright.bash")])
def test_the_generated_files_are_current(form, file):
    assert heapwright("reference", form).stdout == (ROOT / file).read_text(), "run ci/reference"


def test_every_flag_is_explained_in_sentences_and_completed():
    assert {"check", "replay", "list"} <= set(commands()) <= set(completions(""))
    reference = (DOCS / "reference.md").read_text()
    manual = (ROOT / "packaging/heapwright.1").read_text().replace("\\-", "-")
    rows = re.findall(r"^\| `(.*?)` \| (.*) \|$", reference, re.M)
    assert [name for name, text in rows if not re.fullmatch(r"[A-Z].*\.", text)] == []
    explained = {word for name, _ in rows for word in re.split(",? ", name)}
    for command in commands():
        flags = flags_of(command)
        assert flags <= explained and flags == set(completions(command, "-"))
        assert [flag for flag in flags if not re.search(rf"^\\fB(\S+, )*{flag}[, \\]", manual, re.M)] == []


def test_completion_knows_the_values():
    assert completions("check", "--max") == ["--max-findings"]
    assert completions("check", "--level", "e") == completions("check", "--level", "=", "e") == ["exhaustion", "edge"]
    assert completions("replay", "--allocator", "bu") == completions("check", "--strict", "bu") == ["buddy"]
    assert completions("generate", "ch") == ["churn"]
    assert sorted(completions("check", "--out", "cl") + completions("view", "cl")) == ["classes.h", "classic", "classic"]
    assert completions("check", "--seed", "") == [] and completions("generate", ">", "poo") == ["pool"]


def test_links_lead_somewhere_and_the_index_has_every_page():
    for page in PAGES:
        for path, anchor in links_of(page):
            target = page.parent / path if path else page
            assert target.exists() and (not anchor or anchor in anchors_of(target)), f"{page.name}: {path}#{anchor}"
    listed = {path for path, _ in links_of(DOCS / "README.md")}
    assert {page.name for page in DOCS.glob("*.md")} - listed == {"README.md"}


def test_the_commands_in_the_manual_use_flags_that_exist():
    known = {command: flags_of(command) for command in commands()}
    for page in PAGES:
        for command, rest in re.findall(rf"\bheapwright ({'|'.join(known)}) ([^`#|\n]*)", page.read_text()):
            used = set(re.findall(r"(?<!\S)--[a-z-]+", rest.split("-- ")[0]))
            assert used <= known[command], f"{page.name}: {command} {rest}"


def side_of(diff, sign):
    return "".join(line[1:] for line in diff.splitlines(True) if line[0] in (" ", sign))


def test_the_tutorial_goes_as_it_says():
    tutorial = (DOCS / "tutorial.md").read_text()
    environment = {**os.environ, "PATH": f"{BUILD}/bin:{os.environ['PATH']}", "DOCS": str(DOCS)}
    printed, edited = "", False
    for language, text in FENCED.findall(tutorial):
        if language == "diff":
            plant("lab/mm.c", side_of(text, "-"), side_of(text, "+"))
            edited = True
        elif language == "sh":
            is_at_fault = "heapwright check" in text and not edited
            printed += run("sh", "-ec", text, env=environment, status=1 if is_at_fault else 0).stdout
            if is_at_fault:
                [finding] = read_json("heapwright-out/report.json")["findings"]
                assert f"start looking at {finding['source']} " in tutorial
    # The points for throughput depend on the machine.
    before, after = points = re.findall(r"Perf index = (\d+) \(util\)", tutorial)
    assert re.findall(r"Perf index = (\d+) \(util\)", printed)[-2:] == points and int(after) > int(before)
    assert "too short to call it clean" in printed and "from the back of a free block" in printed
