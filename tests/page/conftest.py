"""A real Chromium, and pages made by the real plexec. Set PLEXEC to test another build."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

ROOT = Path(__file__).resolve().parents[2]
PLEXEC = Path(os.environ.get("PLEXEC", ROOT / "target/release/plexec")).resolve()


@pytest.fixture(scope="session")
def browser():
    chromium = shutil.which("chromium")
    assert chromium, "these tests need chromium on the PATH"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-quic"])


@pytest.fixture
def page(browser):
    """A page that must end with no error and no request beyond its own origin."""
    page = browser.new_page(viewport={"width": 1440, "height": 900})
    errors, requests = [], []
    page.on("pageerror", errors.append)
    page.on("dialog", errors.append)
    page.on("request", lambda request: requests.append(request.url))
    yield page
    origin = page.url
    page.close()
    assert errors == []
    assert all(url.startswith(origin) for url in requests)


@pytest.fixture
def plexec(tmp_path):
    """Starts plexec in a folder that holds examples/traverse."""
    shutil.copytree(ROOT / "examples/traverse", tmp_path, dirs_exist_ok=True)
    started = []

    def start(*arguments):
        started.append(
            subprocess.Popen([PLEXEC, *arguments], cwd=tmp_path, stderr=subprocess.PIPE, text=True)
        )
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


@pytest.fixture
def show(page, plexec, tmp_path):
    """Runs a plan and opens its report. `edit` may change the trace first."""

    def show(*arguments, edit=lambda trace: trace):
        assert plexec("run", *arguments, "--trace", "t.jsonl").wait() != 2
        trace = tmp_path / "t.jsonl"
        trace.write_text(edit(trace.read_text()))
        assert plexec("report", "t.jsonl").wait() == 0
        page.goto((tmp_path / "t.html").as_uri())
        page.wait_for_selector("body[data-ready]")
        return page

    return show
