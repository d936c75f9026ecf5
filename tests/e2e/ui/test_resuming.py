"""The button Resume leaves nobody stranded."""

import time

import jax.numpy as jnp
import numpy as np
import pytest
from playwright.sync_api import expect

import thalweg
from support.browser import choose, figure, resume, valley
from support.command import Command
from support.functions import project_onto_simplex, rosenbrock
from support.servers import eventually

BOWL = thalweg.Quadratic(np.eye(2), [1, 1])
ENDLESS = {"step": 1e-12, "report_every": 1000}

# Each has `fun`, `x0` and keywords for `minimize`, and what else the line to paste calls by name.
PROGRAMS = {
    "gradient": ({"fun": rosenbrock, "x0": np.zeros(4), "jac": True}, {}),
    "apart": (
        {"fun": lambda x: rosenbrock(x)[0], "x0": np.zeros(4), "jac": lambda x: rosenbrock(x)[1]},
        {},
    ),
    "dict": ({"fun": lambda p: np.cosh(p["k"] - 3), "x0": {"k": 0.0}}, {}),
    "dict with a model": (
        {
            "fun": BOWL,
            "x0": {"a": 3.0, "b": 1.0},
            "constraints": {"type": "ineq", "fun": lambda p: 1 - p["a"] ** 2 - p["b"] ** 2},
        },
        {},
    ),
    "jax": ({"fun": lambda x: jnp.cosh(x - 3).sum(), "x0": np.zeros(2), "jac": "jax"}, {}),
    "residuals": (
        {"fun": thalweg.Residuals(lambda x: np.exp(x) - [9, 5]), "x0": np.zeros(2)},
        {"fun": lambda x: np.exp(x) - [9, 5]},
    ),
    "set": (
        {
            "fun": thalweg.Quadratic(np.diag([1, 10, 100]), [1, 1, 1]),
            "x0": np.array([0, 0, 1.0]),
            "method": "nesterov",
            "constraint": thalweg.CustomSet(project=project_onto_simplex),
        },
        {},
    ),
    "constraints": (
        {
            "fun": rosenbrock,
            "x0": np.zeros(2),
            "jac": True,
            "constraints": {"type": "ineq", "fun": lambda x: 1 - x @ x},
        },
        {},
    ),
}


def paste(page, **names):
    expect(page.locator("#attach")).to_be_visible()
    names["thalweg"] = thalweg
    exec(page.locator("#attach").inner_text(), names)
    return names["result"]


@pytest.mark.parametrize("kind", PROGRAMS)
def test_an_unnamed_solve_goes_on_with_the_line_that_the_page_gives(page, kind):
    arguments, names = PROGRAMS[kind]
    first = thalweg.minimize(**arguments, max_iter=1)
    choose(page, "Unnamed")
    resume(page, max_iter=1000)
    result = paste(page, **arguments | names)
    expect(page.locator("#detail")).not_to_contain_text("again")
    whole = thalweg.minimize(**arguments)
    assert (result.session_id, result.status) == (first.session_id, "converged")
    assert (result.fun, result.nfev) == (whole.fun, whole.nfev)


def test_more_seconds_count_from_when_the_program_attaches(page, guarded):
    def slow(x):
        time.sleep(0.3)
        return rosenbrock(x)

    first = valley(None, slow, max_iter=1)
    choose(page, "Unnamed")
    resume(page, time_limit=2)
    expect(page.locator("#attach")).to_be_visible()
    guarded.restart()
    time.sleep(2.5)
    start = time.monotonic()
    result = paste(page, fun=slow)
    assert (result.status, result.nfev > first.nfev) == ("time_limit", True)
    assert time.monotonic() - start >= 2


def test_a_built_in_solve_goes_on_without_the_page_and_after_a_restart(page, ui, guarded):
    thalweg.minimize(BOWL, max_iter=5, request_id="bowl", **ENDLESS)
    choose(page, "bowl")
    resume(page, max_iter="1e12")
    expect(page.locator("#story")).to_have_text("The server is computing.")
    ui.kill()
    for _ in range(2):
        done = thalweg.sessions()[0].nit
        eventually(lambda done=done: thalweg.sessions()[0].nit > done + 1000)
        guarded.restart()


def test_a_built_in_solve_that_its_program_left_can_be_resumed(page, guarded, tmp_path):
    command = Command(tmp_path, guarded.address)
    command.write("rows.csv", "a,y\n1,2\n2,3\n")
    with command.start("solve rows.csv --loss squared --step 1e-12 --time-limit 100") as program:
        choose(page, "Unnamed")
        expect(page.locator("#variables dt")).to_have_text(["a"])
        program.kill()
    expect(page.locator("#detail")).to_contain_text("you can resume it here")
    resume(page)
    expect(page.locator("#story")).to_have_text("The server is computing.")


def test_the_form_is_accepted_or_answered_at_once(page):
    valley("short", max_iter=3)
    choose(page, "short")
    for fields, message in [
        ({}, "Its budget is spent"),
        ({"max_iter": 3}, "already made 3 iterations"),
        ({"max_calls": 2}, "already made"),
        ({"max_iter": "many"}, "whole number"),
        ({"time_limit": -1}, "above 0"),
        ({"max_calls": 20.5}, "whole number"),
    ]:
        resume(page, **fields)
        expect(page.locator("#refusal")).to_contain_text(message)
    assert thalweg.sessions()[0].status == "max_iterations"
    resume(page, max_iter="1e+5", time_limit=" 600.5")
    assert paste(page, fun=rosenbrock).success
    expect(page.locator("#refusal")).to_be_hidden()


def test_a_budget_that_is_too_small_for_one_more_step_is_pointed_out(page):
    def fun(x):
        return np.cosh(x - 1).sum()

    result = thalweg.minimize(fun, np.zeros(20), max_calls=30)
    choose(page, "Unnamed")
    expect(figure(page, "Calls")).to_have_text(str(result.nfev))
    with page.expect_response("**/resume?*"):
        resume(page, max_calls=result.nfev + 1)
    # The server may not come to the next step until a program is there.
    assert thalweg.attach(result.session_id, fun).nfev == result.nfev
    expect(page.locator("#refusal")).to_contain_text("needs more calls")
