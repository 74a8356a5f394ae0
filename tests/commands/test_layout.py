"""An include that runs the wrong way fails the build."""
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
