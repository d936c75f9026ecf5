"""`thalweg ui`, and its page in Chromium."""

from contextlib import contextmanager
from pathlib import Path

import numpy as np

import thalweg
from support.functions import rosenbrock


@contextmanager
def running_ui(command):
    """The process, with the page's `address`."""
    with command.start("ui") as process:
        process.address = process.stdout.readline().decode().strip()
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def opened(browser, address):
    """Fails the test for a dialog, a script's error or a request to any other address."""
    faults = []
    page = browser.new_page(viewport={"width": 1280, "height": 800})
    page.on("dialog", lambda dialog: faults.append(dialog.message) or dialog.dismiss())
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda sent: sent.url.startswith(address) or faults.append(sent.url))
    page.goto(address)
    yield page
    page.close()
    assert faults == []


def valley(name, fun=rosenbrock, **keywords):
    return thalweg.minimize(fun, np.zeros(8), True, request_id=name, **keywords)


def choose(page, name):
    page.locator("#solves").get_by_role("link", name=name).click()


def figure(page, name):
    term = page.locator("dt").get_by_text(name, exact=True)
    return page.locator("#solve dl > div", has=term).locator("dd")


def curves(page, canvas):
    return page.evaluate("id => Chart.getChart(id).data.datasets.map(own => own.data)", canvas)


def download(page, kind):
    """The file's name and its text."""
    with page.expect_download() as started:
        page.get_by_role("link", name=f"Download {kind}").click()
    return started.value.suggested_filename, Path(started.value.path()).read_text()


def resume(page, **fields):
    for name in ("max_iter", "max_calls", "time_limit"):
        page.locator(f"[name={name}]").fill(str(fields.get(name, "")))
    page.get_by_role("button", name="Resume").click()
