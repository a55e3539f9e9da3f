import os
import shutil
from pathlib import Path

import matplotlib
import pytest
from playwright.sync_api import sync_playwright


@pytest.fixture(autouse=True)
def default_style():
    """No test may lean on the style that an earlier one set."""
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        yield


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not (program or os.environ.get("REQUIRE_SHARED")):
        pytest.skip("needs Chromium on the PATH")
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=["--disable-quic"])


@pytest.fixture
def open_alone(browser, tmp_path):
    """Opens a page alone, as if sent by mail. No error or request may follow."""
    faults, pages = [], []

    def open_page(path, fragment="", width=1280, scripts=True):
        address = Path(shutil.copy(path, tmp_path)).as_uri()
        page = browser.new_page(
            viewport={"width": width, "height": 800}, java_script_enabled=scripts
        )
        page.on("pageerror", faults.append)
        page.on("dialog", faults.append)
        page.on("console", lambda said: said.type == "error" and faults.append(said.text))
        page.on("request", lambda r: r.url.startswith((address, "blob:")) or faults.append(r.url))
        page.goto(address + fragment)
        pages.append(page)
        return page

    yield open_page
    for page in pages:
        page.close()
    assert faults == []
