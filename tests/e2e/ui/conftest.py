import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from support.command import Command
from support.servers import SLOWDOWN, Server

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=15_000 * min(SLOWDOWN, 4))
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)


@pytest.fixture
def token():
    return "a-token-that-the-browser-must-never-see"


@pytest.fixture
def guarded(tmp_path, token, monkeypatch):
    """A server that asks for a token, which this process and its children have."""
    (tmp_path / "tokens").write_text(f"ada {token}\n")
    flags = "--state", tmp_path / "state", "--tokens", tmp_path / "tokens", "--log-level", "warning"
    with Server(*flags) as own:
        monkeypatch.setenv("THALWEG_TOKEN", token)
        monkeypatch.setenv("THALWEG_SERVER", own.address)
        yield own


@pytest.fixture
def address(guarded, tmp_path):
    """Of the page."""
    with Command(tmp_path, guarded.address).start("ui") as ui:
        yield ui.stdout.readline().decode().strip()
        ui.terminate()


@pytest.fixture
def page(browser, address):
    """Fails the test for a dialog, a script's error or a request to any other address."""
    faults = []
    own = browser.new_page(viewport={"width": 1280, "height": 800})
    own.on("dialog", lambda dialog: faults.append(dialog.message) or dialog.dismiss())
    own.on("pageerror", lambda error: faults.append(error))
    own.on("request", lambda sent: sent.url.startswith(address) or faults.append(sent.url))
    own.goto(address)
    yield own
    own.close()
    assert faults == []
