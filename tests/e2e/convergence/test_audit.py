"""A fault in the client's oracles is named once, with evidence. Sound ones raise no alarm."""

import re

import numpy as np
import pytest

import thalweg
from support.forms import METHODS
from support.functions import (
    project_onto_simplex,
    random_quadratic,
    rosenbrock,
    simplex_vertex,
    squared_distance,
)
from support.suite import own_cases

BOWL = squared_distance([0.5, 0.3, 0.4], np.array([1, 4, 9]))
START = [0.1, 0.1, 0.8]


def warned(minimize, kind, detail, fun=BOWL, x0=START, **keywords):
    with pytest.warns(thalweg.OracleWarning) as caught:
        result = minimize(fun, x0, **keywords)
    assert [warning.kind for warning in result.warnings] == [kind]
    assert [record.message for record in caught] == list(result.warnings)
    assert detail in str(result.warnings[0])
    return result


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("factor", [-1, 0.5, 2])
def test_a_gradient_of_the_wrong_scale(minimize, method, factor):
    def fun(x):
        return BOWL(x)[0], factor * BOWL(x)[1]

    result = warned(
        minimize,
        "gradient_mismatch",
        "the value changed by",
        fun,
        method=method,
        constraint=thalweg.Simplex(),
    )
    assert result.certificate_kind != "duality_gap"
    assert not result.success


def test_a_gap_is_no_proof_once_convexity_has_failed(minimize):
    seen = []
    keywords = {"method": "frank-wolfe", "constraint": thalweg.Box(-2, 2), "callback": seen.append}

    def two_wells(x):
        return np.sum((x**2 - 1) ** 2), 4 * x * (x**2 - 1)

    result = warned(minimize, "not_convex", "not convex", two_wells, [0.1, 0.2], **keywords)
    assert (result.status, result.certificate_kind, result.lower_bound) == (
        "converged",
        "stationarity",
        -np.inf,
    )
    assert seen[-1].certificate_kind == "stationarity"


def test_declaring_a_function_not_convex_silences_that_alone(minimize):
    result = minimize(
        rosenbrock, [-1.2, 1], method="frank-wolfe", constraint=thalweg.Box(-2, 2), nonconvex=True
    )
    assert (result.warnings, result.certificate_kind) == ((), "stationarity")


def test_convexity_from_gradients_alone(minimize):
    warned(minimize, "not_convex", "not convex", None, [0.3], jac=lambda x: x**3 - x)


@pytest.mark.parametrize(
    ("name", "keywords"),
    [
        ("smoothness", {"method": "nesterov", "smoothness": 7}),
        (
            "strong_convexity",
            {"method": "projected-gradient", "smoothness": 9, "strong_convexity": 3},
        ),
        ("lipschitz", {"method": "subgradient", "lipschitz": 1}),
        ("diameter", {"constraint": thalweg.CustomSet(lmo=simplex_vertex), "diameter": 1}),
    ],
)
def test_a_constant_that_does_not_hold_withdraws_the_guarantee(minimize, name, keywords):
    result = warned(
        minimize, "constant_violated", f"{name} is declared as", distance=1, max_iter=50, **keywords
    )
    assert result.guarantee is None


def test_an_accuracy_is_not_claimed_on_a_false_constant(minimize):
    keywords = {"method": "projected-gradient", "smoothness": 5, "distance": 1, "accuracy": 1}
    assert (
        warned(minimize, "constant_violated", "smoothness", **keywords).status == "max_iterations"
    )


def test_chebyshev_on_a_function_that_is_not_quadratic(minimize):
    def fun(x):
        return x @ x / 2 + np.sqrt(1 + x @ x), x + x / np.sqrt(1 + x @ x)

    keywords = {"method": "chebyshev", "smoothness": 2, "strong_convexity": 1, "distance": 5}
    assert warned(minimize, "not_quadratic", "quadratic", fun, [3.0], **keywords).guarantee is None


@pytest.mark.parametrize(
    "project",
    [lambda v: v.clip(0) / v.clip(0).sum(), lambda v: project_onto_simplex(3 * v)],
    ids=["rescales", "expands"],
)
def test_a_projection_that_is_none(minimize, project):
    constraint = thalweg.CustomSet(project=project)
    assert not warned(
        minimize, "not_a_projection", "nearest", constraint=constraint, max_iter=99
    ).success


def test_a_prox_that_is_none(minimize):
    penalty = thalweg.CustomPenalty(lambda v, step: v * (1 + 0.9 * step), lambda x: 0.0)
    assert not warned(
        minimize, "not_a_projection", "prox", penalty=penalty, step=0.1, max_iter=99
    ).success


def test_a_linear_oracle_beaten_by_its_own_earlier_answer(minimize):
    calls = iter(range(10**6))

    def forgetful(g):
        return simplex_vertex(g if next(calls) < 2 else g + np.array([0.05, 0, 0]))

    with pytest.warns(thalweg.OracleWarning, match="earlier answers"):
        result = minimize(
            BOWL,
            START,
            method="frank-wolfe",
            method_options={"variant": "textbook"},
            constraint=thalweg.CustomSet(lmo=forgetful),
            max_iter=99,
        )
    assert [warning.kind for warning in result.warnings] == ["not_a_minimizer"]
    assert not result.success


@pytest.mark.parametrize("method", [*METHODS, "subgradient"])
@pytest.mark.parametrize("precision", [np.float32, np.float64])
@pytest.mark.parametrize("seed", range(3))
def test_rounding_raises_no_alarm(minimize, method, precision, seed):
    """With tight constants and a minimum of 0 by cancellation, the solve runs into the noise."""
    a, center = (part.astype(precision) for part in random_quadratic(30, 1e3, seed))
    center = project_onto_simplex(center / 30).astype(precision)
    b = a @ center

    def fun(x):
        x = x.astype(precision)
        return 0.1 * float(x @ (a @ x) / 2 - b @ x + b @ center / 2), 0.1 * (a @ x - b).astype(
            float
        )

    own = thalweg.CustomSet(
        project=lambda v: project_onto_simplex(v.astype(precision)).astype(precision),
        lmo=simplex_vertex,
    )
    for constraint in (thalweg.Simplex(), own):
        result = minimize(
            fun,
            np.eye(30)[0],
            method=method,
            step="adaptive",
            constraint=constraint,
            smoothness=0.1,
            strong_convexity=1e-4,
            tol=0,
            max_iter=30 if method == "quasi-newton" else 400,
        )
        assert result.warnings == ()


@pytest.mark.parametrize("case", own_cases().values(), ids=own_cases())
def test_the_gradient_check_passes_sound_oracles(minimize, case):
    result = minimize(case.fun, case.x0, check_gradient=True, **case.parts)
    assert (result.status, result.warnings) == ("converged", ())


@pytest.mark.parametrize(
    "constraint",
    [None, thalweg.Box(0, 0.8), thalweg.CustomSet(lmo=lambda g: 1.0 * (g < 0))],
    ids=["free", "box", "lmo"],
)
@pytest.mark.filterwarnings("ignore::thalweg.OracleWarning")
def test_the_gradient_check_finds_a_wrong_entry(minimize, constraint):
    def fun(x):
        return BOWL(x)[0], BOWL(x)[1] * [1, 1, 1.02]

    result = minimize(fun, START, check_gradient=True, constraint=constraint)
    assert (result.status, result.nit) == ("oracle_error", 0)
    assert "along entry 2" in result.message or isinstance(constraint, thalweg.CustomSet)


@pytest.mark.filterwarnings("ignore::thalweg.OracleWarning")
def test_the_gradient_check_finds_a_term_that_vanishes_at_the_start(minimize):
    result = minimize(
        lambda x: (np.sum((x - 1) ** 2) + 0.1 * x @ x, 2 * (x - 1)),
        np.zeros(10),
        check_gradient=True,
    )
    assert result.status == "oracle_error"
    assert re.search(r"along entry \d of x .* the values give 0\.(199|200)", result.message)
