"""The functions that both preload libraries export, against glibc's manual, POSIX and the C++ standard."""
import os

import pytest
from product import BUILD, ROOT, run

CLIENTS = ROOT / "tests/data/clients"
PRELOADED = [dict(os.environ, LD_PRELOAD=str(BUILD / "lib" / name))
             for name in ("libmm_preload.so", "libmm_preload_debug.so")]


@pytest.mark.parametrize("replaced", [0, 1, 2, 3, 8, 12, 16, 32, 64, 128, 255])
def test_operators_forward_to_those_that_a_program_replaces(replaced):
    run("g++", "-std=c++17", "-w", f"-DREPLACED={replaced}", CLIENTS / "replaced_operators.cc", "-o", "client")
    expected = run("./client").stdout
    assert (": " in expected) == (replaced != 0)
    for environment in PRELOADED:
        assert run("./client", env=environment).stdout == expected


def test_a_library_may_replace_them_too():
    run("g++", "-std=c++17", "-w", "-DREPLACED=3", "-Dmain=unused", "-shared", "-fPIC",
        CLIENTS / "replaced_operators.cc", "-o", "replacing.so")
    run("g++", "-std=c++17", "-w", "-DREPLACED=0", CLIENTS / "replaced_operators.cc", "-o", "client")
    expected = run("./client", env=dict(os.environ, LD_PRELOAD="./replacing.so")).stdout
    assert " new delete" in expected
    for environment in PRELOADED:
        both = environment | {"LD_PRELOAD": "./replacing.so " + environment["LD_PRELOAD"]}
        assert run("./client", env=both).stdout == expected


@pytest.mark.parametrize("flags", [[], ["-static-libstdc++"], ["-static-libstdc++", "-Wl,--hash-style=sysv"]])
def test_bad_alloc_needs_no_memory_in_a_c_hosts_plugin(flags):
    run("g++", "-std=c++17", "-w", "-shared", "-fPIC", *flags, CLIENTS / "plugin.cc", "-o", "plugin.so")
    run("gcc", "-w", "-fno-builtin", CLIENTS / "plugin_host.c", "-o", "host")
    for environment in PRELOADED[:1]:
        for function in ("catches_bad_alloc", "gets_null", "has_its_handler_called"):
            assert run("./host", "./plugin.so", function, env=environment).stderr == ""


@pytest.mark.parametrize("flags", [[], ["-DWRAPS_MALLOC"]])
def test_the_c_functions_keep_their_conventions(flags):
    run("gcc", "-w", "-fno-builtin", *flags, CLIENTS / "conventions.c", "-o", "client")
    for environment in PRELOADED:
        assert run("./client", env=environment).stderr == ""


def test_a_c_program_loads_no_cxx_runtime():
    for environment in PRELOADED:
        maps = run("cat", "/proc/self/maps", env=environment).stdout
        assert "libmm_preload" in maps and "c++" not in maps
