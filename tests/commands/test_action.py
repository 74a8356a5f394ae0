"""The GitHub action's steps, run here as its runner would. Those that use other actions are left out."""
import os
import re
from pathlib import Path

import yaml
from product import COMMAND, ROOT, plant, read_json, run


def run_action(**given):
    action = yaml.safe_load((ROOT / "action.yml").read_text())
    given = {"command": str(COMMAND), "arguments": "--seed 1 --calls 50000", **given}
    known = {f"inputs.{name}": given.get(name, value.get("default")) for name, value in action["inputs"].items()}
    text = ""
    for step in (step for step in action["runs"]["steps"] if "run" in step):
        assert "${{" not in step["run"]
        Path("outputs").write_text("")
        settings = {name: re.sub(r"\$\{\{ (\S+) \}\}", lambda match: known[match[1]], value)
                    for name, value in step["env"].items()}
        result = run("bash", "-eo", "pipefail", "-c", step["run"], status=None, env={
            **os.environ, **settings, "GITHUB_ACTION_PATH": str(ROOT), "GITHUB_OUTPUT": "outputs",
            "GITHUB_STEP_SUMMARY": "summary.md"})
        text += result.stdout
        for line in Path("outputs").read_text().splitlines():
            name, value = line.split("=", 1)
            known[f"steps.{step['id']}.outputs.{name}"] = value
        if result.returncode != 0:
            break
    return result.returncode, text, known.get("steps.check.outputs.sarif")


def test_a_fault_is_put_on_its_line_and_fails_the_job():
    plant("cmu2020/mm.c", "if (block) release(", "release(")
    os.rename("cmu2020", "my lab, new")
    status, text, sarif = run_action(target="my lab, new")
    [result] = read_json(sarif)["runs"][0]["results"]
    line = result["locations"][0]["physicalLocation"]["region"]["startLine"]
    assert status == 1 and f"\n::error file=my lab%2C new/mm.c,line={line}::" in text
    assert "free(NULL)" in Path("summary.md").read_text()


def test_a_clean_allocator_passes_and_its_arguments_stay_text():
    status, text, sarif = run_action(target="cmu2020", arguments="--calls 5000 --junit '$(touch x) y.xml'")
    assert status == 0 and "::error" not in text and read_json(sarif)["runs"][0]["results"] == []
    assert Path("$(touch x) y.xml").exists() and not Path("x").exists()


def test_no_verdict_fails_the_job():
    assert run_action(target="nowhere.c")[0] == 2
