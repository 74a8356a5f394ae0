import shutil

import pytest
from product import ROOT


@pytest.fixture(autouse=True)
def workspace(tmp_path, monkeypatch):
    """Each test runs in a folder of its own, with copies of the sample allocators."""
    shutil.copytree(ROOT / "tests/data/labs", tmp_path, dirs_exist_ok=True)
    shutil.copytree(ROOT / "docs/examples/pool", tmp_path / "pool")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
