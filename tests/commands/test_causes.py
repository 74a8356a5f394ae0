"""A fault is reported once, on the line that is at fault, with the chain that leads from there."""
import json
import platform
import re
from pathlib import Path

import pytest
from cases import copy_of
from product import check, heapwright, plant, run, run_c_program


@pytest.fixture(autouse=True)
def cases(workspace):
    copy_of("labs")
    copy_of("pools")


def line_of(source):
    return int(source.rpartition(":")[2])


def is_marked(source):
    lines = Path(source.rpartition(":")[0]).read_text().splitlines()
    return any("/* FAULT" in line for line in lines[max(line_of(source) - 3, 0):line_of(source) + 2])


@pytest.mark.parametrize("target, kind, level", [
    ("labs/slow-checker --time 10s", "impossible-size", "edge"),
    ("labs/inside-large-block", "corruption", "core"),
    ("labs/realloc-to-zero", None, "edge"),
    ("labs/end-never-marked", None, "core"),
    ("labs/forgotten-unlink", None, "core"),
    ("pools/always-null.c", "needless-null", "core"),
    ("pools/odd-base-overrun.c", "out-of-bounds", None),
    ("pools/realloc-reads-too-much.c", "out-of-bounds", None),
    ("pools/fixed-blocks.c -D FAULTY", None, None),
])
def test_one_fault_is_one_finding_on_its_line(target, kind, level):
    _, report = check(*target.split(), status=1, calls=1_000_000)
    finding, = report["findings"]
    assert is_marked(finding["source"]), finding["text"]
    assert kind in (None, finding["kind"]) and level in (None, finding["level"])
    assert finding["candidates"][0] == finding["chain"][0]["source"] == finding["source"]
    assert 2 <= len(finding["chain"]) <= 4


def test_the_chain_names_the_word_that_nothing_wrote():
    text, report = check("labs/end-never-marked", "--level", "core", status=1)
    finding = report["findings"][0]
    assert "which nothing has written" in text
    assert [link["function"] for link in finding["chain"][:3]] == ["grow", "grow", "merge"]
    assert finding["chain"][0]["text"].startswith("cause: " if finding["sure"] else "start looking at ")


def test_a_list_that_survives_init_is_blamed_on_init():
    plant("labs/correct/mm.c", "  free_list = NULL;\n", "")
    text, report = check("labs/correct", "--level", "core", status=1)
    assert report["findings"][0]["chain"][0]["function"] == "mm_init"
    assert "free_list" in text and "left over from before the last init" in text


def test_a_free_that_does_nothing_is_blamed_for_the_leak():
    plant("labs/correct/mm.c", "  mark(p, size_of(p), 0);\n  merge(p);\n", "")
    _, report = check("labs/correct", "--level", "core", "--max-findings", 1, status=1, calls=1_000_000)
    finding, = report["findings"]
    assert (finding["kind"], finding["chain"][0]["function"]) == ("unbounded-growth", "mm_free")


def test_a_missing_test_for_null_is_blamed_where_it_writes():
    line = plant("labs/correct/mm.c", "if (n->next) n->next->prev", "n->next->prev")
    text, report = check("labs/correct", "--level", "core", "--max-findings", 1, status=1)
    assert line_of(report["findings"][0]["source"]) == line, text


def test_a_sure_cause_says_which_change_mends_it():
    line = plant("labs/correct/mm.c", "memcpy(moved, p, held)", "memcpy(moved, p, held - 8)")
    text, report = check("labs/correct", "--level", "core", status=1)
    assert report["findings"][0]["sure"]
    cause, = [each for each in text.splitlines() if f"cause: labs/correct/mm.c:{line} in mm_realloc: " in each]
    assert " mends all " in cause


def test_a_wrong_connective_is_mended_where_it_stands():
    line = plant("labs/correct/mm.c", "if (size_of(n) >= size)", "if (size_of(n) >= size || !used(n))")
    text, report = check("labs/correct", "--level", "core", "--max-findings", 1, status=1)
    assert line_of(report["findings"][0]["source"]) == line, text


def test_a_copy_whose_length_is_the_wrong_word_is_blamed_on_the_read():
    line = plant("labs/correct/mm.c", "size_of(p) - 2 * WORD;", "header(p)[-1];")
    text, report = check("labs/correct", "--level", "core", "--max-findings", 1, status=1)
    assert line_of(report["findings"][0]["source"]) == line, text
    assert f"mm.c:{line} in mm_realloc takes the length of the copy from " in text


def test_a_change_that_only_steers_round_a_fault_is_no_cause():
    """No one change mends the search, but many keep it from ever finding a block."""
    plant("labs/correct/mm.c", "return take((char*)n, size);", "return (char*)n + size_of(n) + asked;")
    _, report = check("labs/correct", "--level", "core", "--max-findings", 1, status=1)
    assert not report["findings"][0]["sure"]


def test_two_faults_stay_two_findings():
    short_copy = plant("labs/correct/mm.c", "memcpy(moved, p, held)", "memcpy(moved, p, held - 8)")
    unchecked = plant("labs/correct/mm.c", "return p ? take(p, size) : NULL;", "return take(p, size);")
    _, report = check("labs/correct", status=1, calls=1_000_000)
    assert [finding["level"] for finding in report["findings"]] == ["core", "exhaustion"]
    for finding, line in zip(report["findings"], (short_copy, unchecked)):
        assert abs(line_of(finding["source"]) - line) <= 2


def test_a_macro_is_blamed_where_it_is_used():
    plant("labs/correct/mm.c", "#define WORD 8", "#define WORD 8\n#define COPY(to, from, n) memcpy(to, from, n)")
    line = plant("labs/correct/mm.c", "memcpy(moved, p, held)", "COPY(moved, p, held / 2)")
    _, report = check("labs/correct", "--level", "core", status=1)
    assert line_of(report["findings"][0]["source"]) == line


def test_an_adapter_is_not_blamed():
    allocator, _, rest = Path("pools/realloc-reads-too-much.c").read_text().partition("int heapwright_init")
    Path("heap.c").write_text(allocator)
    Path("adapter.c").write_text(
        "#include <heapwright/adapter.h>\nint pool_init(void*, size_t);\nvoid pool_free(void*);\n"
        "void *pool_malloc(size_t), *pool_realloc(void*, size_t);\nint heapwright_init" + rest)
    _, report = check("adapter.c", "heap.c", status=1, calls=1_000_000)
    finding = report["findings"][0]
    assert is_marked(finding["source"]) and "adapter.c" not in finding["text"]


def test_mechanical_mutants_score_their_lines():
    result = heapwright("selftest", "--mechanical", 4, "--seed", 1, "--calls", 100_000, "--json")
    mutants = json.loads(result.stdout)["mutants"]
    assert {"/textbook/" in mutant["name"] for mutant in mutants} == {False, True}
    found = [mutant for mutant in mutants if mutant["with_mm_check"]["seeds_found"]]
    assert any(mutant["line"]["first"] for mutant in found)
    for mutant in found:
        file, line, _ = mutant["name"].split(":")
        named, _, number = mutant["line"]["source"].rpartition(":")
        assert mutant["line"]["first"] == (named.endswith(file) and abs(int(number) - int(line)) <= 2)


@pytest.mark.parametrize("statement", ["  if (free_list) free_list->prev = n;\n",
                                       "  if (n->next) n->next->prev = n->prev;\n"])
def test_a_link_that_is_not_kept_up_is_blamed_where_it_is_missing(statement):
    line = plant("labs/correct/mm.c", statement, "")
    _, report = check("labs/correct", "--level", "core", "--max-findings", 1, status=1)
    assert abs(line_of(report["findings"][0]["source"]) - line) <= 2


def test_a_tag_that_the_usual_dirt_stands_in_for_is_found():
    line = plant("labs/correct/mm.c", "start[0] = start[1] = 1;", "start[1] = 1;")
    _, report = check("labs/correct", "--level", "core", "--max-findings", 1, status=1)
    finding = report["findings"][0]
    assert line_of(finding["source"]) == line
    reproducer = Path("out", finding["reproducer"])
    assert "dirt " in reproducer.read_text()
    heapwright("replay", "--allocator", "labs/correct", reproducer, status=1)
    assert run_c_program(finding).returncode not in (0, 2, 127)


def test_a_shallow_fault_does_not_pass_for_32_bit_code():
    plant("labs/correct/mm.c", "mark(p, size + rest, 1);", "*header(p) = (size + rest) | 1;")
    text, _ = check("labs/correct/mm.c", "--level", "core", "--max-findings", 1, status=1)
    assert "8-byte pointers" in text and "4-byte pointers" not in text


def test_a_lab_that_uses_the_cxx_library_gets_its_line():
    source = Path("labs/correct/mm.c").rename("labs/correct/mm.cc")
    text = source.read_text().replace("= mem_sbrk(size)", "= (char*)mem_sbrk(size)")
    text = text.replace("= mem_sbrk(2", "= (size_t*)mem_sbrk(2").replace("= grow(size)", "= (char*)grow(size)")
    source.write_text("#include <map>\nstatic std::map<unsigned long, int> asked_for;\n" + text)
    plant(source, "  merge(p);\n}", "  merge((char*)p);\n}")
    plant(source, "  char* p = (char*)grow(size);", "  ++asked_for[asked];\n  char* p = (char*)grow(size);")
    line = plant(source, "    drop((node*)p);\n    size +=", "    size +=")
    _, report = check(source, "--level", "core", "--max-findings", 1, status=1)
    assert abs(line_of(report["findings"][0]["source"]) - line) <= 2


def replay_text(target, *flags):
    Path("t.rep").write_text("heapwright-trace 1\na 0 24\na 1 24\nf 0\n")
    return heapwright("replay", "--allocator", target, *flags, "t.rep", status=1).stdout


def test_a_stripped_library_is_named_by_an_offset_outside_its_symbols():
    Path("heap.c").write_text("""
        static _Alignas(16) char heap[1 << 20], *top = heap;
        void* malloc(unsigned long size) { return (top += (size + 31) & -16ul) - ((size + 31) & -16ul); }
        static void unlist(void** block) { **(volatile char**)block = 0; }
        void free(void* block) { if (block) unlist(block); }""")
    run("cc", "-shared", "-fPIC", "-fno-builtin", "-s", "heap.c", "-o", "libheap.so")
    text = replay_text("./libheap.so")
    assert re.search(r"stopped at libheap\.so\+0x[0-9a-f]+, called from free,", text), text


@pytest.mark.skipif(platform.machine() != "x86_64", reason="4-byte pointers are built as x32")
def test_a_source_with_4_byte_pointers_has_its_lines_and_functions():
    line = plant("labs/correct/mm.c", "  merge(p);\n}", "  *(volatile char*)8 = 0;\n}")
    text = replay_text("labs/correct", "--pointer-bits", 32)
    assert re.search(rf"(stopped at|first bad write:) (labs/correct/)?mm\.c:{line} in mm_free", text), text


def test_a_worker_whose_messages_are_damaged_is_replaced():
    plant("labs/correct/mm.c", "  merge(p);\n}",
          '  merge(p);\n  static int frees;\n  if (++frees == 3) write(3, "no message of a worker", 22);\n}')
    plant("labs/correct/mm.c", "#define WORD 8", "#include <unistd.h>\n#define WORD 8")
    _, report = check("labs/correct", "--level", "core", "--engines", "properties", status=0, calls=2000)
    assert report["calls"] > 1000


def test_a_variable_with_no_value_is_not_left_to_the_optimiser():
    line = plant("labs/correct/mm.c", """  for (node* n = free_list; n; n = n->next)
    if (size_of(n) >= size) return take((char*)n, size);
""", """  node* fit;
  for (node* n = free_list; n; n = n->next) if (size_of(n) >= size) fit = n;
  if (fit) return take((char*)fit, size);
""")
    text, report = check("labs/correct", "--level", "core", "--max-findings", 1, status=1)
    assert line_of(report["findings"][0]["source"]) in range(line, line + 3), text
    assert run_c_program(report["findings"][0]).returncode != 0


def test_a_mistake_in_two_places_is_blamed_on_one_of_them():
    source = Path("labs/correct/mm.c")
    before, merge, after = re.split(r"(static void\* merge\(.*?\n}\n)", source.read_text(), flags=re.DOTALL)
    forgetful, count = re.subn(r" *drop\(.*\n", "", merge)
    source.write_text(before + forgetful + after)
    text, report = check("labs/correct", "--level", "core", "--max-findings", 1, status=1)
    finding = report["findings"][0]
    assert count == 2 and "merge" in finding["functions"], text
    if finding["functions"][0] != "merge":
        pytest.xfail(f"the ranking names {finding['source']}, and the calls are missing in merge")
