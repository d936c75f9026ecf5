import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from support.browser import opened, running_ui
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
def ui(guarded, tmp_path):
    with running_ui(Command(tmp_path, guarded.address)) as process:
        yield process


@pytest.fixture
def address(ui):
    return ui.address


@pytest.fixture
def page(browser, address):
    with opened(browser, address) as own:
        yield own
