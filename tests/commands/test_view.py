"""The page of heapwright view, in headless Chromium."""
import os
import shutil
from pathlib import Path

import pytest
from product import ROOT, check, heapwright, plant
from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys

USED, OVERHEAD, FREE, FAULT = [47, 111, 176], [240, 168, 48], [223, 230, 236], [208, 32, 42]


@pytest.fixture(scope="module")
def browser():
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in ["headless", "disable-gpu", "disable-quic", "no-first-run", "disable-background-networking",
                 "disable-component-update", "disable-sync"] + (["no-sandbox"] if os.geteuid() == 0 else []):
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(service=Service(shutil.which("chromedriver")), options=options) as driver:
        yield driver


class Page:
    def __init__(self, browser, path):
        self.browser = browser
        browser.get(Path(path).resolve().as_uri())
        assert [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"] == []

    def __getitem__(self, name):
        return self.browser.find_element(By.ID, name).text

    def press(self, *keys):
        self.browser.find_element(By.TAG_NAME, "body").send_keys(*keys)

    def texts(self, selector):
        return self.browser.execute_script(
            "return [...document.querySelectorAll(arguments[0])].map((found) => "
            "found.matches('.cell') ? [...found.querySelectorAll('text')].map((text) => text.textContent).join(' ').trim() "
            ": found.dataset.to ?? found.textContent.trim())", selector)

    def colour_at(self, offset):
        return self.browser.execute_script(
            "const cell = Math.floor(arguments[0] / cellBytes), at = (n) => (Math.floor(n) + 0.5) * cellPixels;"
            "return [...element('map').getContext('2d').getImageData(at(cell % columns), at(cell / columns), 1, 1).data]",
            offset)[:3]


def test_stepping_through_a_textbook_heap(browser):
    Path("t.rep").write_text("a 0 20\nc 1 4 25\nf 0\n")
    heapwright("view", "t.rep", "--allocator", "implicit-first:chunk=0", "-o", "t.html")
    page = Page(browser, "t.html")
    assert page["call"] == "2 of 3: p1 = calloc(4, 25)"
    assert page["waste"].splitlines() == ["live 120 68.2%", "headers and footers 16 9.1%", "padding 8 4.5%",
                                          "holes and tables 32 18.2%", "heap 176 100.0%"]
    assert [page.colour_at(offset) for offset in (12, 20, 38)] == [OVERHEAD, USED, OVERHEAD]
    page.press(Keys.RIGHT, Keys.RIGHT)
    assert page["call"] == "3 of 3: free(p0)" and page.colour_at(20) == FREE
    assert page["lists"].startswith("implicit list 0: 0x10 (32)")
    page.press(Keys.LEFT, Keys.LEFT)
    assert page["figures"].startswith("at heap+0x10; 20 bytes live")
    browser.find_element(By.ID, "slider").send_keys(Keys.HOME)
    assert page["call"] == "before the first call"


def test_a_finding_opens_at_the_bytes_at_fault_and_names_stay_text(browser):
    folder = "<img src=x onerror=alert(1)><!--<script>@DATA@"
    shutil.move("cmu2020", folder)
    plant(f"{folder}/mm.c", "if (request <= kept) return block;", "if (request <= kept) return *(char *)block = 0, block;")
    check(folder, "--max-findings", 1, status=1)
    page = Page(browser, "out/realloc-data-1.html")
    assert page["call"] == "2 of 2: p0 = realloc(p0, 1)"
    assert f"cause: {folder}/mm.c:" in page["failure"] and "first bad write: mm.c:" in page["failure"]
    assert page.colour_at(16) == FAULT
    assert page.texts(".cell.broken") == ["payload 1 byte"] and page["breach"] == ""
    assert "*(char *)block = 0" in page.texts("#source .first")[0]
    assert browser.find_elements(By.TAG_NAME, "img") == []


def test_the_lists_of_a_lab_are_drawn_with_the_lines_that_write_them(browser):
    shutil.copytree(ROOT / "tests/data/cases/labs/correct", "lab")
    Path("t.rep").write_text("a 0 40\na 1 10\na 2 100\na 3 10\nf 0\nf 2\n")
    heapwright("view", "t.rep", "--allocator", "lab")
    page = Page(browser, "t.html")
    page.press(Keys.RIGHT, Keys.RIGHT)
    assert page["lists"] == "list 0: 0x70 (128) 0x10 (64)"
    assert page.texts("#picture .name") == ["free", "p1", "free", "p3"]
    assert page.texts('[data-at="+0x68"] .cell') == ["header 128 free", "next heap+0x8", "previous none", "96 bytes",
                                                     "footer 128 free"]
    assert page.texts('[data-at="+0x48"] .cell') == ["header 32 used", "payload 10 bytes", "padding 6 bytes", "footer 32 used"]
    assert sorted(page.texts(".arrow.next")) == ["+0x68", "+0x8"] and page.texts(".arrow.back") == ["+0x68"]
    assert "free_list" in page.texts("#picture .cell")[0] and page.texts(".broken") == []
    assert page.texts('[data-at="+0x8"] .written') == ["previous heap+0x68"]
    assert "if (free_list) free_list->prev = n;" in page.texts("#source .wrote")
    browser.find_element(By.CSS_SELECTOR, '[data-at="+0x8"] .cell.next').click()
    assert page.texts("#source .shown") == ["n->next = free_list;"]


def test_a_broken_word_is_red_from_the_call_that_breaks_it(browser):
    shutil.copytree(ROOT / "tests/data/cases/labs/correct", "lab")
    plant("lab/mm.c", "  if (asked <= held) return p;\n", """  if (asked <= held) return p; /* </script><img src=x> */
  if (!used(after(p)) && asked == held + size_of(after(p))) {
    drop((node*)after(p));
    *header(p) += size_of(after(p));
    return p;
  }
""")
    Path("t.rep").write_text("a 0 48\na 1 48\na 2 48\na 3 48\nf 1\nr 0 112\nf 2\na 4 100\n")
    heapwright("view", "t.rep", "--allocator", "lab", status=1)
    page = Page(browser, "t.html")
    browser.find_element(By.ID, "slider").send_keys(Keys.HOME)
    page.press(*[Keys.RIGHT] * 5)
    assert page["breach"] == "" and page.texts(".broken") == []
    page.press(Keys.RIGHT)
    assert "the header and the footer of p0 disagree" in page["breach"]
    assert page.texts(".cell.broken") == ["header 128 used", "footer 64 free"]
    assert browser.find_element(By.CSS_SELECTOR, ".broken rect").value_of_css_property("fill") == "rgb(208, 32, 42)"
    assert "*header(p) += size_of(after(p));" in page.texts("#source .wrote")
    assert "</script><img src=x>" in page["source"] and browser.find_elements(By.TAG_NAME, "img") == []


@pytest.mark.parametrize("target", [["libc"], ["pool/adapter.c", "--source", "pool/pool.c"], ["classic"]])
def test_any_target_can_be_drawn(browser, target):
    Path("t.rep").write_text("a 0 1000\na 1 300000\nr 0 2000\na 2 18446744073709551615\nf -1\n")
    heapwright("view", "t.rep", "--allocator", *target)
    page = Page(browser, "t.html")
    assert page["waste"].startswith("live 302,000 ")
    assert "-" not in page["waste"]
    page.press(Keys.RIGHT)
    assert page["call"] == "4 of 5: p2 = malloc(SIZE_MAX)"


def test_over_a_million_calls(browser):
    Path("churn.rep").write_text(heapwright("generate", "churn").stdout)
    heapwright("view", "churn.rep")
    page = Page(browser, "churn.html")
    step = int(page["call"].split()[0].replace(",", ""))
    page.press(Keys.LEFT)
    assert page["call"].startswith(f"{step - 1:,} of 1,6")
    assert "cache" in page["lists"] or "bin" in page["lists"]
