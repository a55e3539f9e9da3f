"""What every page must do in a browser, and ways to read one."""

import re

import pandas as pd

_A4_WIDTH = 718  # pixels, within the margins
_DESCRIBE_FOCUS = """() => {
  const [node, style] = [document.activeElement, getComputedStyle(document.activeElement)];
  node.dataset.reached = "yes";
  return node === document.body || (style.outlineStyle !== "none" && style.outlineWidth !== "0px");
}"""
_CONTROLS = "a[href], button, input, select, summary, .scroll"


def column(page, table, k=1):
    return page.locator(f"#{table}-table tbody tr:visible > :nth-child({k})").all_text_contents()


def fragment(page):
    return "#" + page.url.partition("#")[2]


def download(page, button):
    with page.expect_download() as saved:
        button.click()
    return saved.value


def saved_table(page, name):
    """Gives the file's name and content."""
    file = download(page, page.locator(f"#{name}-whole > .save"))
    return file.suggested_filename, pd.read_csv(file.path(), keep_default_na=False)


def methods_text(page):
    """Gives the paragraph, once it is shown to cite just what its references list."""
    paragraph = page.inner_text("#methods-text p")
    references = page.locator("#methods-text li").all_text_contents()
    cited = set(re.findall(r"(?:\(|; )([A-Z][^();]* \d{4})(?=[);])", paragraph))
    assert cited == {m[1] for one in references if (m := re.match(r"([^:]+? \d{4})\. ", one))}
    assert not re.search(r"\bNone\b|\bnan\b|[{}]|  ", paragraph)
    saved = download(page, page.get_by_role("button", name="Save as text")).path().read_text()
    assert saved.split("\n\n")[0] == paragraph
    return paragraph


def check_keyboard(page):
    """Tab reaches every control that shows, and each has an outline while it has the focus."""
    controls = page.locator(_CONTROLS).locator("visible=true")
    for _ in range(controls.count() + 2):
        page.keyboard.press("Tab")
        assert page.evaluate(_DESCRIBE_FOCUS), page.evaluate("document.activeElement.outerHTML")
    missed = "nodes => nodes.filter(n => !n.dataset.reached).map(n => n.outerHTML.slice(0, 80))"
    assert controls.evaluate_all(missed) == []


def check_phone(page):
    """The page is no wider than the screen, and no name is cut short."""
    assert page.evaluate("document.documentElement.scrollWidth") == page.viewport_size["width"]
    is_cut = "cells => cells.filter(c => c.scrollWidth > c.clientWidth + 1).map(c => c.textContent)"
    assert not (cut := page.locator("td").evaluate_all(is_cut)), cut


def check_paper(page):
    """Nothing is folded or scrolled out of sight, or is wider than the sheet."""
    page.set_viewport_size({"width": _A4_WIDTH, "height": 1000})
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    hidden = "nodes => nodes.filter(n => n.scrollHeight > n.clientHeight + 1).length"
    assert page.locator(".scroll").evaluate_all(hidden) == 0
    assert page.locator("details:not([open]), .save:visible").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == _A4_WIDTH
