"""`thalweg ui` in Chromium."""

import http.client
import http.server
import json
import re
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect

import thalweg
from support.command import Command
from support.functions import rosenbrock, squared_distance

MARKUP = "<img src=x onerror=alert(1)>"


def valley(name, fun=rosenbrock, **keywords):
    return thalweg.minimize(fun, np.zeros(8), True, request_id=name, **keywords)


def curves(page, figure):
    return page.evaluate("id => Chart.getChart(id).data.datasets.map(own => own.data)", figure)


def test_a_running_solve_is_followed_cancelled_and_resumed(page):
    permits = threading.Semaphore(10)

    def held(x):
        assert permits.acquire(timeout=60)
        return rosenbrock(x)

    with ThreadPoolExecutor() as pool:
        first = pool.submit(valley, "valley", held)
        page.get_by_role("link", name="valley").click()
        expect(page.locator("#story")).to_have_text("It is waiting for its client to answer.")
        expect(page.locator("#detail")).to_contain_text("The query has been open since")
        expect(page.locator("#variables dd")).to_have_count(8)
        calls = page.locator("#figures div", has_text="Calls").locator("dd")
        expect(calls).to_have_text(re.compile("^(8|9|10)$"))
        expect(page.locator("#variables dd").first).not_to_have_text("0")
        drawn = len(curves(page, "objective")[0])
        permits.release(10)
        expect(calls).to_have_text(re.compile("^(18|19|20)$"))
        assert len(curves(page, "objective")[0]) > drawn > 2

        page.get_by_role("button", name="Cancel this solve").click()
        expect(page.locator("#story")).to_contain_text("It was cancelled")
        permits.release()
        assert first.result().status == "cancelled"

    page.get_by_label("Calls in all").fill("30")
    page.get_by_role("button", name="Resume").click()
    expect(page.locator("#story")).to_contain_text("goes on when its program runs again")
    result = valley("valley")
    assert (result.status, result.nfev) == ("max_calls", 30)
    expect(page.locator("#story")).to_contain_text("It used all of its calls")


def test_a_built_in_solve_is_resumed_and_downloaded_by_keyboard(page):
    model = thalweg.Logistic([[1, 2], [2, -1], [-1, 1], [3, 1]], [1, 0, 0, 1])
    keywords = {"penalty": thalweg.SquaredL2(0.1), "request_id": "fit"}
    assert thalweg.minimize(model, max_iter=1, **keywords).status == "max_iterations"
    expect(page.get_by_role("link", name="fit")).to_be_visible()
    for key in ["Tab", "Tab", "Tab", "Enter"]:  # past the filter and the box, to the link
        page.keyboard.press(key)
    expect(page.locator("#name")).to_be_focused()
    for key in ["Tab", "Tab", "Tab", "Enter"]:  # past the downloads, into the form
        page.keyboard.press(key)
    expect(page.locator("#story")).to_contain_text("It found a minimizer")
    with page.expect_download() as download:
        page.get_by_role("link", name="Download JSON").press("Enter")
    whole = thalweg.minimize(model, penalty=keywords["penalty"])
    assert json.loads(Path(download.value.path()).read_text())["x"] == whole.x.tolist()


def test_solves_are_overlaid_and_names_stay_text(page):
    with pytest.warns(thalweg.OracleWarning):
        valley(MARKUP, method="projected-gradient", smoothness=1, max_iter=3)
    valley("second")
    page.get_by_role("link", name=MARKUP).click()
    expect(page.locator("#name")).to_have_text(MARKUP)
    expect(page.get_by_label("Warnings")).to_contain_text("smoothness is declared as 1")
    page.get_by_label("Compare second").check()
    page.wait_for_function("() => Chart.getChart('certificate').data.datasets.length === 2")
    assert page.locator("img").count() == 0


def test_a_button_acts_on_the_solve_above_it_while_the_server_is_paused(page, guarded):
    for name in "XYZ":
        thalweg.AskTell([0], True, request_id=f"solve {name}")
    page.get_by_role("link", name="solve X").click()
    page.get_by_label("Compare solve Z").check()
    page.wait_for_function("() => Chart.getChart('objective').data.datasets.length === 2")
    guarded.process.send_signal(signal.SIGSTOP)
    try:
        page.get_by_role("link", name="solve Y").click()
        expect(page.locator("#name")).to_have_text("solve Y")
        with page.expect_request("**/cancel"):
            page.get_by_role("button", name="Cancel this solve").click()
    finally:
        guarded.process.send_signal(signal.SIGCONT)
    expect(page.locator("#story")).to_contain_text("It was cancelled")
    assert [own.request_id for own in thalweg.sessions() if own.status] == ["solve Y"]


def test_a_solve_that_is_deleted_leaves_its_buttons_to_no_other(page):
    open_one, _ = (thalweg.AskTell([0], True, request_id=name) for name in ("open", "other"))
    page.get_by_role("link", name="open").click()
    page.get_by_label("Compare other").check()
    thalweg.delete(open_one.session_id)
    expect(page.locator("#solve")).to_be_hidden()


@pytest.mark.parametrize(
    "flags",
    [
        "--loss squared --l1 0.1 --l2 0.1",
        "--loss squared --l2 0.1 --standardize",
        "--loss logistic --l1 0.1",
        "--loss huber",
    ],
)
def test_a_download_has_the_commands_cross_validation(address, guarded, tmp_path, flags):
    a = np.random.default_rng(0).normal(size=(60, 3)) * [1, 10, 1]
    table = np.column_stack([a[:, :2], a[:, 0] + a[:, 2] > 0])
    np.savetxt(tmp_path / "rows.csv", table, delimiter=",", header="a,b,y", comments="")
    command = Command(tmp_path, guarded.address)
    printed = command.solve(f"rows.csv {flags} --cv 5 --path 9")["cv"]
    (solve,) = thalweg.sessions()
    _, text = request(address, "GET", f"solves/{solve.session_id}/result.json")
    assert json.loads(text.splitlines()[-1])["cv"] == printed
    assert json.loads(command.run(f"watch {solve.session_id} --json")[0])["cv"] == printed


def test_a_download_has_the_weights_of_any_clients_penalty(address):
    a = np.random.default_rng(0).normal(size=(60, 3))
    model, penalty = thalweg.LeastSquares(a[:, :2], a[:, 0] + a[:, 2]), thalweg.ElasticNet(0.1, 0.3)
    (result,) = thalweg.minimize_path(model, penalty=penalty, folds=5)
    _, text = request(address, "GET", f"solves/{result.session_id}/result.json")
    found = json.loads(text.splitlines()[-1])["cv"]
    assert (found["l1"], found["l2"]) == (0.1 * result.penalty_scale, 0.3 * result.penalty_scale)
    assert (result.cross_validation.l1, result.cross_validation.l2) == (0.1, 0.3)
    assert found["error"] == pytest.approx(2 * result.cross_validation.errors.mean(0).min())


def test_a_path_is_converged_only_if_all_of_it_is(page, guarded, tmp_path):
    model = thalweg.LeastSquares([[1, 0.9], [0.9, 1], [1, 1]], [1, 2, 3])
    keywords = {"penalty": thalweg.L1(), "method": "projected-gradient", "max_iter": 3}
    stages = thalweg.minimize_path(model, scales=[1e-3, 1e-4, 100], request_id="path", **keywords)
    assert [stage.success for stage in stages] == [False, False, True]
    expect(page.locator("#solves")).to_contain_text("partly converged")
    page.get_by_role("link", name="path").click()
    expect(page.locator("#story")).to_contain_text("2 did not converge")
    assert thalweg.sessions()[0].unconverged == 2
    assert "partly_converged" in Command(tmp_path, guarded.address).run("sessions")[0]


def test_an_infeasible_point_is_not_called_the_best(page):
    sphere = {"type": "eq", "fun": lambda x: x @ x - 100, "jac": lambda x: 2 * x}
    result = valley("stopped", constraints=sphere, callback=lambda iterate: True)
    assert (result.status, result.violation > 1) == ("cancelled", True)
    page.get_by_role("link", name="stopped").click()
    expect(page.locator("#story")).to_contain_text(
        f"infeasible: it violates the constraints by {result.violation:.3g}"
    )
    expect(page.locator("#story")).not_to_contain_text("best")


def test_it_fits_a_narrow_screen(page):
    valley("long" * 30)
    page.set_viewport_size({"width": 340, "height": 700})
    page.get_by_role("link", name="long").click()
    expect(page.locator("#variables dd")).to_have_count(8)
    page.wait_for_function("() => document.documentElement.scrollWidth <= 340")


def test_it_says_when_the_server_is_gone_and_recovers(page, guarded):
    valley("kept")
    expect(page.get_by_role("link", name="kept")).to_be_visible()
    guarded.stop()
    expect(page.locator("#trouble")).to_contain_text("The server is gone")
    guarded.start()
    expect(page.locator("#trouble")).to_be_hidden()


@pytest.mark.measures_the_server
def test_many_solves_and_many_variables_make_a_small_page(page):
    for k in range(120):
        thalweg.minimize(squared_distance([k]), [0], True, request_id=f"small-{k}")
    thalweg.minimize(squared_distance(np.ones(10**6)), np.zeros(10**6), True, request_id="large")
    expect(page.locator("#count")).to_have_text("1 to 25 of 121")
    page.get_by_role("link", name="large").click()
    expect(page.locator("#variables-title")).to_have_text("Variables: the first 100 of 1,000,000")
    page.get_by_label("Find").fill("small-11")
    expect(page.locator("#solves tr")).to_have_count(11)


def request(address, method, path, **headers):
    parts = urlsplit(address)
    connection = http.client.HTTPConnection(parts.netloc)
    connection.request(method, path if path.startswith("/") else parts.path + path, headers=headers)
    response = connection.getresponse()
    return response.status, str(response.headers) + response.read().decode()


def test_the_token_is_never_sent_and_the_secret_is_needed(address, token):
    solve = f"solves/{valley('mine').session_id}"
    for path in "", "page.js", "solves", solve, f"{solve}/result.json", f"{solve}/result.csv":
        status, text = request(address, "GET", path)
        assert (status, token in text) == (200, False)
    assert request(address, "GET", "/solves")[0] == 403
    assert request(address, "GET", "solves", Host="other.example")[0] == 403
    assert request(address, "GET", f"{solve}/cancel")[0] == 400


def test_another_site_can_neither_read_nor_cancel_even_with_the_address(browser, address):
    waiting = thalweg.AskTell([0], True)

    class Blank(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.end_headers()

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Blank) as site:
        threading.Thread(target=site.serve_forever).start()
        try:
            other = browser.new_page()
            other.goto(f"http://127.0.0.1:{site.server_port}/")
            read = other.evaluate(
                "url => fetch(url).then(() => 'read', () => 'refused')", address + "solves"
            )
            other.evaluate(
                "url => fetch(url, {method: 'POST', mode: 'no-cors'}).then(() => 0, () => 0)",
                f"{address}solves/{waiting.session_id}/cancel",
            )
        finally:
            site.shutdown()
    assert read == "refused"
    assert [own.status for own in thalweg.sessions()] == [None]
    assert request(address, "POST", f"solves/{waiting.session_id}/cancel")[0] == 200
    assert [own.status for own in thalweg.sessions()] == ["cancelled"]


def test_the_split_of_time_survives_a_restart(guarded):
    valley("slow", lambda x: time.sleep(0.02) or rosenbrock(x), max_calls=10)
    (before,) = thalweg.sessions()
    guarded.restart()
    assert thalweg.sessions() == [before]
    assert before.oracle_seconds >= 0.2
    assert before.server_seconds > 0


def test_a_result_in_a_notebook_is_a_table_of_text(page):
    result = thalweg.minimize(lambda p: (p[MARKUP] - 2) ** 2, {MARKUP: 0.0})
    page.set_content(
        result._repr_html_().replace(' style="text-align: left; white-space: pre-wrap"', "")
    )
    expect(page.get_by_role("row").first).to_have_text("statusconverged")
    expect(page.get_by_role("table")).to_contain_text(MARKUP)
