"""The installed product, and the ways in which other projects use it."""
import os
import re
import shutil
import tempfile
from pathlib import Path

import pytest
from product import BUILD, ROOT, heapwright, plant, run

CLIENT = "#include <heapwright/mm.h>\nint main(void) { return !(mm_malloc(1) && mm_check()); }\n"
NOBODY = 65534


@pytest.fixture(scope="module")
def prefix():
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o777)
        run("cmake", "--install", BUILD, "--prefix", f"{folder}/first")
        yield Path(folder, "first").rename(f"{folder}/moved here")


def configure_and_build(*options, source="."):
    run("cmake", "-S", source, "-B", "b", "-G", "Ninja", *options)
    run("cmake", "--build", "b")


def test_an_ordinary_user_needs_neither_the_source_nor_the_build(prefix):
    home = prefix.parent
    shutil.copytree("cmu2020", home / "lab")
    (home / "client.c").write_text(CLIENT)
    for file in prefix.rglob("*"):
        if file.is_file() and file.suffix != ".a":
            assert os.fsencode(BUILD) + b"/" not in file.read_bytes(), file
    script = """
        "$0/bin/heapwright" check lab/mm.c --calls 20000
        cc -I"$0/include" client.c "$0/lib/libmm.a" -o static && ./static
        ln -s "$0" prefix
        cc client.c $(PKG_CONFIG_PATH=prefix/lib/pkgconfig pkg-config --cflags --libs heapwright) -o shared
        LD_LIBRARY_PATH=prefix/lib ./shared
    """
    command = ["sh", "-ec", script, prefix]
    if os.geteuid() == 0:
        command = ["setpriv", f"--reuid={NOBODY}", f"--regid={NOBODY}", "--clear-groups", *command]
    # Where the kernel allows it, empty folders are laid over the two.
    if run("unshare", "--mount", "true", status=None).returncode == 0 and not prefix.is_relative_to(ROOT):
        hide = 'mount -t tmpfs none "$1" && mount -t tmpfs none "$2" && shift 2 && exec "$@"'
        command = ["unshare", "--mount", "sh", "-c", hide, "sh", BUILD, ROOT, *command]
    assert "clean" in run(*command, cwd=home, env={"PATH": "/usr/bin:/bin"}).stdout


def test_find_package_gives_the_libraries(prefix):
    Path("client.c").write_text(CLIENT)
    Path("CMakeLists.txt").write_text("""cmake_minimum_required(VERSION 3.21)
        project(client C)
        find_package(heapwright 0.1 REQUIRED)
        foreach(library mm mm_shared mm_debug)
          add_executable(${library}_client client.c)
          target_link_libraries(${library}_client heapwright::${library})
        endforeach()""")
    configure_and_build(f"-DCMAKE_PREFIX_PATH={prefix}")
    for library in ("mm", "mm_shared", "mm_debug"):
        run(f"b/{library}_client")


def test_checks_join_a_users_own_suite(prefix):
    shutil.copytree(prefix / "share/doc/heapwright/docs/examples/consumer", "consumer")
    configure_and_build(f"-DCMAKE_PREFIX_PATH={prefix}", source="consumer")
    assert "0 tests failed out of 2" in run("ctest", "--test-dir", "b").stdout
    plant("pool/pool.c", "+ 2;", "+ 1;")
    run("cmake", "--build", "b")
    text = run("ctest", "--test-dir", "b", "--output-on-failure", status=8).stdout
    assert "2 tests failed out of 2" in text and "with seed 1" in text


def test_fetch_content_needs_neither_clang_nor_any_library():
    ignored = shutil.ignore_patterns(".git", "build*", "heapwright-out", "corpus", "*.rep")
    shutil.copytree(ROOT, "upstream", ignore=ignored)
    run("sh", "-ec", "git init -qb main; git add .; git -c user.name=t -c user.email=t@t commit -qm all", cwd="upstream")
    Path("CMakeLists.txt").write_text(f"""cmake_minimum_required(VERSION 3.21)
        project(client C CXX)
        include(FetchContent)
        FetchContent_Declare(heapwright GIT_REPOSITORY "{Path('upstream').resolve().as_uri()}" GIT_TAG main)
        FetchContent_MakeAvailable(heapwright)
        add_executable(client "{ROOT}/tests/data/clients/mistakes.c")
        target_compile_definitions(client PRIVATE WITH_LIBMM)
        target_link_libraries(client heapwright::mm)""")
    absent = [f"-DCMAKE_DISABLE_FIND_PACKAGE_{name}=ON" for name in ("fmt", "GTest", "rapidcheck", "CLI11")]
    run("cmake", "-B", "b", "-G", "Ninja", "-DCMAKE_CXX_COMPILER=g++", "-DHEAPWRIGHT_MM_CHECK=ON", *absent)
    run("cmake", "--build", "b", "--target", "client")
    run("b/client", "none")
    assert "double free" in run("b/client", "double", status=-6).stderr


def test_the_deb_names_what_it_needs_at_run_time():
    run("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", "package", "-G", "DEB", "-D", "CPACK_DEBIAN_COMPRESSION_TYPE=none")
    [package] = Path("package").glob("heapwright_*.deb")
    needed = run("dpkg-deb", "--field", package, "Depends").stdout
    assert all(name in needed for name in ("clang-", "binutils", "libfmt", "libstdc++6"))
    run("dpkg-deb", "--extract", package, "root")
    assert run("root/usr/bin/heapwright", "--version").stdout == heapwright("--version").stdout


def test_the_tarball_needs_only_the_c_and_cxx_libraries_of_its_machine(prefix):
    shutil.copytree(prefix, "first")
    run("cmake", f"-DPREFIX={Path('first').resolve()}", "-P", ROOT / "packaging/bundle.cmake")
    home = Path("first").rename("unpacked").resolve()
    programs = [file for file in (*home.glob("bin/*"), *home.glob("lib/heapwright/*"))
                if file.is_file() and file.read_bytes().startswith(b"\x7fELF")]
    found = dict(re.findall(r"(\S+)\.so\S* => (.*)", run("ldd", *programs).stdout))
    outside = {name for name, path in found.items() if not path.startswith(str(home))}
    assert "libfmt" in found and outside <= {"libc", "libm", "libgcc_s", "libstdc++"}
    run(ROOT / "ci/two-labs", home / "bin/heapwright", ROOT / "tests/data/labs")


def test_the_scripts_name_only_sources_that_exist():
    for script in (".clusterfuzzlite/build.sh", "ci/coverage"):
        names = re.findall(r"[\w{][\w{},/*]+\.[ch]pp", (ROOT / script).read_text().replace("fuzz_$1", "*"))
        assert names
        run("bash", "-c", "ls " + " ".join(names), cwd=ROOT)


def test_setup_without_apt_names_what_is_missing():
    Path("bin").mkdir()
    for tool in ("bash", "dirname", "sort", "sed", "tr", "cut", "grep", "uname", "realpath", "cmake"):
        Path("bin", tool).symlink_to(shutil.which(tool))
    text = run(ROOT / "ci/setup", status=2, env={"PATH": str(Path("bin").resolve())}).stderr
    assert "missing: clang++ 14 or later" in text and "missing: cmake" not in text


def test_the_manual_the_man_page_and_the_completion_are_installed(prefix):
    for form, file in (("markdown", "doc/heapwright/docs/reference.md"), ("man", "man/man1/heapwright.1"),
                       ("bash", "bash-completion/completions/heapwright")):
        assert (prefix / "share" / file).read_text() == run(prefix / "bin/heapwright", "reference", form).stdout
