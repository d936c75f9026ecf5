"""The page, its downloads and `thalweg watch` show what a solve has found."""

import csv
import io
import json
import threading
import time
from collections import namedtuple
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import thalweg
from support.browser import choose, curves, download, figure, valley
from support.command import Command
from support.functions import squared_distance

TIMES = np.linspace(0, 4, 30)
SEEN = 2 * np.exp(-0.7 * TIMES) + 0.01 * np.random.default_rng(0).normal(size=30)
CIRCLE = {"type": "eq", "fun": lambda x: x @ x - 2, "jac": lambda x: 2 * x}


@pytest.fixture
def command(guarded, tmp_path):
    return Command(tmp_path, guarded.address)


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def table():
    a = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 3)), columns=["age", "=dose", "z"])
    return a, a["age"] + 0.5 * np.random.default_rng(1).normal(size=60)


def test_a_fit_has_its_standard_errors(page, command):
    fit = thalweg.Residuals(lambda p: p["height"] * np.exp(-p["rate"] * TIMES) - SEEN)
    result = thalweg.minimize(fit, {"height": 1.0, "rate": 1.0}, request_id="decay")
    errors = np.sqrt(result.covariance.diagonal()).tolist()
    choose(page, "decay")
    expect(figure(page, "rate")).to_contain_text(f"± {errors[1]:.3g}")
    name, text = download(page, "CSV")
    assert name == "decay.csv"
    found = [(row["name"], float(row["standard_error"])) for row in rows_of(text)]
    assert found == [("height", errors[0]), ("rate", errors[1])]
    assert json.loads(download(page, "JSON")[1])["standard_errors"] == errors
    for verb in "watch", "resume":
        assert f"{errors[1]:.4g}  rate" in command.run(f"{verb} {result.session_id}")[0]


def test_a_constrained_solve_has_its_violation_and_its_multipliers(page, command):
    result = thalweg.minimize(
        squared_distance([3, 3]), [1, 0], True, constraints=CIRCLE, request_id="circle"
    )
    choose(page, "circle")
    expect(figure(page, "constraint 1")).to_be_visible()
    shown = [float(figure(page, name).inner_text()) for name in ("constraint 1", "Violation")]
    assert shown == pytest.approx([result.multipliers[0], result.violation], 1e-2, 0)
    expect(page.locator("#story")).not_to_contain_text("infeasible")
    printed = json.loads(command.run(f"watch {result.session_id} --json")[0])
    assert printed["multipliers"] == result.multipliers.tolist()
    assert printed["violation"] == result.violation


def test_a_point_is_called_infeasible_while_the_solve_runs_and_after_a_stop(page, command):
    keywords = {"constraints": CIRCLE, "request_id": "circle"}
    with thalweg.iterate(squared_distance([3, 3]), [3, 2.9], True, **keywords) as solve:
        session_id = next(solve).session_id
        choose(page, "circle")
        expect(page.locator("#story")).to_contain_text("Its latest point is infeasible")
        expect(page.locator("#solves")).to_contain_text("violation")
        assert thalweg.sessions()[0].violation > 0.1
        thalweg.cancel(session_id)
    expect(page.locator("#story")).to_contain_text("its last point, which is infeasible")
    assert "violates the constraints" in rows_of(download(page, "CSV")[1])[0]["warnings"]
    assert "the point is infeasible" in command.run(f"watch {session_id}", status=1)[0]


def test_a_cross_validation_has_its_choice_and_its_curve(page):
    model = thalweg.LeastSquares(*table())
    (result,) = thalweg.minimize_path(model, penalty=thalweg.L1(), folds=5, request_id="lasso")
    errors = 2 * result.cross_validation.errors.mean(axis=0)
    choose(page, "lasso")
    expect(figure(page, "Chosen l1 weight")).to_have_text(f"{result.penalty_scale:.6g}")
    expect(figure(page, "Stage")).to_have_text(f"{5 * errors.size + 1} of {5 * errors.size + 1}")
    expect(page.locator("#held-out")).to_be_visible()
    chosen, curve = curves(page, "held-out")[:2]
    assert [point["y"] for point in curve] == pytest.approx(errors)
    assert chosen == [{"x": result.penalty_scale, "y": pytest.approx(errors.min())}]
    assert int(figure(page, "Calls").inner_text().replace(",", "")) > 5 * errors.size


def test_a_cross_validation_under_way_says_at_which_fold_it_is(page):
    keywords = {"penalty": thalweg.L1(), "step": 1e-12, "max_iter": 10**9, "request_id": "slow"}
    with ThreadPoolExecutor() as pool:
        model = thalweg.LeastSquares(*table())
        pool.submit(thalweg.minimize_path, model, scales=[1e-2, 1e-3], folds=3, **keywords)
        choose(page, "slow")
        try:
            expect(page.locator("#story")).to_contain_text("is at fold 1 of 3")
            expect(figure(page, "Stage")).to_have_text("1 of 7")
        finally:
            page.get_by_role("button", name="Cancel this solve").click()


def test_a_path_has_a_point_for_each_stage_and_counts_all_calls(page, guarded):
    model = thalweg.LeastSquares(*table())
    stages = thalweg.minimize_path(model, penalty=thalweg.L1(), request_id="path")
    guarded.restart()
    choose(page, "path")
    expect(page.locator("#nonzeros")).to_be_visible()
    (curve,) = curves(page, "nonzeros")
    assert curve == [{"x": own.penalty_scale, "y": np.count_nonzero(own.x)} for own in stages]
    expect(figure(page, "Calls")).to_have_text(f"{sum(own.nfev for own in stages):,}")


Pair = namedtuple("Pair", "low high")


@pytest.mark.parametrize(
    ("start", "names"),
    [
        ({"k": 0.0, "<b>c": 0.0}, ["k", "<b>c"]),
        (Pair(0.0, 0.0), ["low", "high"]),
        (pd.Series([0.0, 0.0], [("x", 1), ("x", 2)]), ["x, 1", "x, 2"]),
        ({"w": np.zeros((1, 2)), "b": {"c": 0.0}}, ["w[0, 0]", "w[0, 1]", "b.c"]),
        ({"w": pd.Series([0.0], ["age"]), "b": [0.0]}, ["w[age]", "b[0]"]),
        (np.zeros(2), ["1", "2"]),
    ],
    ids=["dict", "named tuple", "series", "tree", "tree of series", "array"],
)
def test_variables_have_the_same_names_everywhere(page, command, start, names):
    model = thalweg.Quadratic(np.eye(len(names)), np.ones(len(names)))
    result = thalweg.minimize(model, start, request_id="named")
    choose(page, "named")
    expect(page.locator("#variables dt")).to_have_text(names)
    assert [row["name"] for row in rows_of(download(page, "CSV")[1])] == names
    for verb in "watch", "resume":
        rows = rows_of(command.run(f"{verb} {result.session_id} --out -")[0])
        assert [row["name"] for row in rows] == names


def test_the_columns_of_a_table_name_its_coefficients(page, command):
    a, y = table()
    result = thalweg.minimize(thalweg.LeastSquares(a, y, intercept=True), request_id="frame")
    choose(page, "frame")
    expect(page.locator("#variables dt")).to_have_text([*a.columns, "(intercept)"])
    assert rows_of(download(page, "CSV")[1])[1]["name"] == "'=dose"
    *_, watched = thalweg.watch(result.session_id)
    assert watched.results[0].labelled.equals(result.labelled)

    a.assign(y=y).to_csv(command.folder / "rows.csv", index=False)
    line = "solve rows.csv --loss squared --intercept"
    session_id = command.run(f"{line} --detach")[0].strip()
    assert command.run(f"watch {session_id} --out -")[0] == command.run(f"{line} --out -")[0]


def test_a_solve_that_runs_has_its_names_too(page):
    with thalweg.iterate(lambda p: np.cosh(p["k"] - 3), {"k": 0.0}, request_id="open") as solve:
        next(solve)
        choose(page, "open")
        expect(page.locator("#variables dt")).to_have_text(["k"])


def test_the_runs_of_a_batch_count_as_they_finish(page):
    permits = threading.Semaphore(24)

    def slow(x):
        assert permits.acquire(timeout=60)
        time.sleep(0.1)
        return np.cosh(x - 1).sum()

    with ThreadPoolExecutor() as pool:
        solve = pool.submit(thalweg.minimize, slow, np.zeros(40), max_calls=45, request_id="slow")
        choose(page, "slow")
        try:
            # A run may wait to be sent with the next ones.
            page.wait_for_function("() => /Calls(1[2-9]|2[0-4])I/.test(figures.textContent)")
            assert 12 <= thalweg.sessions()[0].calls <= 24
        finally:
            permits.release(100)
        expect(figure(page, "Calls")).to_have_text(str(solve.result().nfev))


def test_downloads_carry_the_name_and_the_warnings(page):
    with pytest.warns(thalweg.OracleWarning):
        result = valley("=steep", method="projected-gradient", smoothness=1, max_iter=3)
    choose(page, "steep")
    printed = json.loads(download(page, "JSON")[1])
    assert (printed["name"], printed["warnings"]) == ("=steep", list(map(str, result.warnings)))
    first = rows_of(download(page, "CSV")[1])[0]
    assert first["solve"] == "'=steep"
    assert first["warnings"].splitlines()[:-1] == printed["warnings"]
    assert first["warnings"].splitlines()[-1].startswith(result.status)


@pytest.mark.parametrize("height", [1e6, 1e12, -1e17])
def test_the_labels_of_a_nearly_flat_curve_differ(page, height):
    bowl = squared_distance([0.1, 0.1], [1, 3])
    keywords = {"step": 1e-3, "max_iter": 5, "request_id": "flat"}
    thalweg.minimize(lambda x: height + bowl(x)[0], [0, 0], lambda x: bowl(x)[1], **keywords)
    choose(page, "flat")
    expect(page.locator("#variables dd")).to_have_count(2)
    for canvas in "objective", "certificate":
        labels = page.evaluate("id => Chart.getChart(id).scales.y.ticks.map(t => t.label)", canvas)
        assert len(set(labels)) == len(labels) > 2
