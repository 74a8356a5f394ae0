"""C that the labs' own compilers took with a warning, and newer ones refuse by default."""
from pathlib import Path

from product import check, plant, run_c_program

OLD_C = """
static count;
static twice(n) { return 2 * n; }
static int *address = 8;
static void keep(long *word) { count = word; return 0; }
static int nothing() { return; }
int old_ways(void) {
  void (*hook)(int) = keep;
  int bool = later(1), true = 1;
  keep(&count);
  last(&count);
  return twice(bool + true) + (hook != 0) + (address != 0);
}
int later(int n) { return n; }
void last(int *word) { *word = 0; }
"""


def test_it_builds_with_whichever_compilers_are_here():
    lab = Path("cmu/mm.c")
    lab.write_text(lab.read_text() + "#undef bool\n#undef true\n" + OLD_C)
    text, _ = check("cmu", status=0, calls=5000)
    assert "built with gcc" not in text


def test_so_does_the_program_of_a_finding():
    plant("cmu2020/mm.c", "if (block) release(", "release(")
    lab = Path("cmu2020/mm.c")
    lab.write_text(lab.read_text() + "#undef bool\n#undef true\n" + OLD_C)
    _, report = check("cmu2020", status=1, calls=30000)
    assert run_c_program(report["findings"][0]).returncode != 0
    assert Path("out", report["findings"][0]["reproducer"]).with_suffix("").exists()
