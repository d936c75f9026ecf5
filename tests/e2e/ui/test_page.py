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
from support.browser import choose, curves, download, figure, opened, resume, running_ui, valley
from support.cluster import Deployment
from support.command import Command
from support.functions import rosenbrock, squared_distance

MARKUP = "<img src=x onerror=alert(1)>"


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
    expect(page.locator("#detail")).to_contain_text("run its program again")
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
    expect(page.locator("#name")).to_have_text("This solve is gone")
    expect(page.locator("#story")).to_contain_text("deleted")
    expect(page.get_by_role("button", name="Cancel this solve")).to_be_hidden()
    page.reload()
    page.get_by_label("Compare other").check()
    expect(page.get_by_label("Legend")).to_contain_text("other")
    expect(page.locator("#name")).to_have_text("This solve is gone")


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
    thalweg.AskTell([0], True, request_id="kept")
    choose(page, "kept")
    expect(page.get_by_role("button", name="Cancel this solve")).to_be_visible()
    guarded.stop()
    gone = f"The server at {guarded.address} does not answer."
    expect(page.locator("#trouble")).to_have_text(f"What you see may be old. {gone}")
    page.get_by_role("button", name="Cancel this solve").click()
    expect(page.locator("#refusal")).to_have_text(gone)
    guarded.start()
    expect(page.locator("#trouble")).to_be_hidden()
    expect(page.locator("#refusal")).to_be_hidden()


def test_an_empty_server_offers_a_line_that_sends_it_a_solve(page, monkeypatch):
    monkeypatch.delenv("THALWEG_SERVER")
    expect(page.locator("#first-solve")).to_be_visible()
    exec(page.locator("#first-solve").inner_text(), {})
    expect(page.locator("#solves")).to_contain_text("converged")
    expect(page.locator("#first-solve")).to_be_hidden()


def test_the_legend_tells_solves_apart_and_they_keep_their_colours(page):
    stem = "calibration of the northern reservoir, with the data of 2025, run "
    for name in (stem + "A", stem + "B", None, None):
        valley(name)
    boxes, entries = page.get_by_role("checkbox"), page.get_by_label("Legend").locator("li")
    expect(boxes).to_have_count(4)

    def colours(count):
        expect(entries).to_have_count(count)
        drawn = "Chart.getChart('objective').data.datasets.map(own => own.borderColor)"
        return dict(zip(entries.all_inner_texts(), page.evaluate(drawn), strict=True))

    for box in boxes.all():
        box.check()
    before = colours(4)
    assert len(set(before.values())) == 4
    assert sum("Unnamed, 8 variables" in text for text in before) == 2
    boxes.first.uncheck()
    choose(page, stem + "A")
    expect(entries.first).to_contain_text(stem + "A")
    assert colours(3).items() < before.items()


@pytest.mark.parametrize("width", [1024, 390])
def test_names_are_readable_and_the_panel_is_at_hand(page, width):
    page.set_viewport_size({"width": width, "height": 768})
    for k in range(25):
        valley(f"calibration of reservoir {k:02}", max_iter=1)
    link = page.get_by_role("link", name="reservoir 00")
    assert link.locator("..").bounding_box()["width"] >= 150
    link.press("Enter")
    expect(page.locator("#name")).to_be_focused()
    expect(page.locator("#story")).to_be_in_viewport()
    assert page.locator("#name").evaluate("own => own.getBoundingClientRect().y + scrollY") < 200
    for keys in (["Escape"], ["Shift+Tab", "Enter"]):
        for key in keys:
            page.keyboard.press(key)
        expect(link).to_be_focused()
        page.keyboard.press("Enter")
        expect(page.locator("#name")).to_be_focused()


def test_a_search_finds_names_and_no_part_of_a_hidden_id(page):
    ids = [valley(name, max_iter=1).session_id for name in ("run 137", "run two", "other")]
    names = page.locator("#solves a")
    for search, found in {
        "run two ": ["run two"],
        " RUN": ["run two", "run 137"],
        "137": ["run 137"],
        ids[2][5:9]: [],
        ids[2]: ["other"],
    }.items():
        page.get_by_label("Find").fill(search)
        expect(names).to_have_text(found)


def test_it_reaches_replicas_on_postgresql_through_tls(browser, tmp_path):
    with Deployment(tmp_path) as deployment:
        reach = deployment.reach
        command = Command(tmp_path, reach["server"])
        command.environment["THALWEG_TOKEN"] = reach["credentials"].token
        command.environment["THALWEG_CA_FILE"] = str(reach["credentials"].ca_file)
        model = thalweg.Quadratic(np.diag([1, 10, 100]), [1, 1, 1])
        start = {"a": 0.0, "b": 0.0, "c": 0.0}
        keywords = reach | {"method": "nesterov"}
        thalweg.minimize(model, start, max_iter=1, request_id="bowl", **keywords)
        with running_ui(command) as ui, opened(browser, ui.address) as page:
            choose(page, "bowl")
            resume(page, max_iter=1000)
            expect(page.locator("#story")).to_contain_text("It found a minimizer")
            whole = thalweg.minimize(model, start, **keywords)
            assert float(figure(page, "c").inner_text()) == pytest.approx(whole.x["c"])
            assert json.loads(download(page, "JSON")[1])["x"] == list(whole.x.values())


@pytest.mark.measures_the_server
def test_many_solves_and_many_variables_make_a_small_page(page):
    for k in range(120):
        thalweg.minimize(squared_distance([k]), [0], True, request_id=f"small-{k}")
    thalweg.minimize(squared_distance(np.ones(10**6)), np.zeros(10**6), True, request_id="large")
    expect(page.locator("#count")).to_have_text("1 to 25 of 121")
    page.get_by_role("link", name="large").click()
    expect(page.locator("#variables-title")).to_contain_text("the first 100 of 1,000,000")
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
