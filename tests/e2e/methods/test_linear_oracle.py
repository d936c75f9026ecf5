"""How often Frank-Wolfe asks the client's linear oracle, and what it does with a Hessian."""

import numpy as np
import pytest

import thalweg
from support.functions import Recorder, random_quadratic, simplex_vertex

N = 30
MATRIX = random_quadratic(N, 1000, 1)[0]
START = np.eye(N)[0]
OWN = thalweg.CustomSet(lmo=simplex_vertex)


def fun(x):
    return x @ MATRIX @ x / 2 + np.sum(x**4), MATRIX @ x + 4 * x**3


def hessian(x):
    return MATRIX + np.diag(12 * x**2)


@pytest.mark.parametrize("step", ["exact", "armijo", "goldstein", "wolfe"])
@pytest.mark.parametrize("variant", ["textbook", "pairwise", "blended-pairwise"])
def test_a_line_search_asks_once_a_step(minimize, variant, step):
    lmo = Recorder(simplex_vertex)
    result = minimize(
        fun,
        START,
        constraint=thalweg.CustomSet(lmo=lmo),
        method="frank-wolfe",
        method_options={"variant": variant},
        step=step,
        max_iter=200,
    )
    assert result.nit == 200
    assert result.calls["lmo"] == len(lmo.points) <= 203


@pytest.mark.parametrize("keywords", [{}, {"step": "exact", "max_iter": 100}], ids=str)
def test_a_hessian_saves_gradients(minimize, keywords):
    without = minimize(fun, START, constraint=OWN, **keywords)
    result = minimize(fun, START, hess=hessian, constraint=OWN, **keywords)
    assert result.status == without.status
    assert result.fun == pytest.approx(without.fun, rel=1e-3)
    assert 0 < result.calls["hessian"] <= result.nit + 1
    assert result.calls["gradient"] < without.calls["gradient"]
    assert result.nfev == result.calls["gradient"] + result.calls["hessian"]


def test_a_hessian_that_would_go_unused_is_refused(minimize):
    with pytest.raises(thalweg.InvalidRequest, match="no use for a Hessian"):
        minimize(fun, START, hess=hessian, constraint=OWN, method="frank-wolfe", smoothness=13)


def test_auto_can_be_lazy(minimize):
    eager = minimize(fun, START, constraint=OWN)
    lazy = minimize(fun, START, constraint=OWN, method_options={"lazy": True})
    assert (lazy.status, lazy.fun) == ("converged", pytest.approx(eager.fun, rel=1e-6))
    assert lazy.calls["lmo"] < eager.calls["lmo"]
