"""The folders depend on each other in one direction, and none outgrows the rest."""
import re
from collections import defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

from product import ROOT, run


def test_a_folder_includes_only_what_it_names():
    Path("low").mkdir()
    Path("low/one.cpp").write_text('#include "support/text.hpp"\n')
    Path("low/CMakeLists.txt").write_text("add_custom_target(low ALL)\nheapwright_restrict_includes(low support)\n")
    Path("cmake").symlink_to(ROOT / "cmake")
    Path("CMakeLists.txt").write_text("""cmake_minimum_required(VERSION 3.21)
        project(layers NONE)
        include(cmake/folders.cmake)
        add_subdirectory(low)""")
    run("cmake", "-B", "b", "-G", "Ninja")
    run("cmake", "--build", "b")
    Path("low/two.hpp").write_text('#include "cli/commands/check.hpp"\n')
    assert "two.hpp" in run("cmake", "--build", "b", status=1).stdout


def product_files():
    """The product's C++, by top folder. A top folder is one that has a CMakeLists.txt."""
    tops = [path.parent for path in ROOT.glob("*/CMakeLists.txt") if path.parent.name != "tests"]
    return {top.name: [path.relative_to(ROOT) for path in top.rglob("*.?pp") if "tests" not in path.relative_to(ROOT).parts]
            for top in tops}


def test_no_subfolders_include_each_other():
    for top, files in product_files().items():
        needs = defaultdict(set)
        for file in files:
            for header in re.findall(rf'^#include "({top}/[^"]+)"', (ROOT / file).read_text(), re.MULTILINE):
                needs[str(file.parent)] |= {str(Path(header).parent)} - {str(file.parent)}
        TopologicalSorter(needs).prepare()  # a CycleError names the folders


def test_no_folder_holds_over_a_fifth_of_the_product():
    lines = {top: sum((ROOT / file).read_text().count("\n") for file in files) for top, files in product_files().items()}
    assert {top: count for top, count in lines.items() if count > sum(lines.values()) / 5} == {}
