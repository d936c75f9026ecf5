"""A derivative that is spoiled never brings success at a wrong point, and a sound one no blame."""

import re

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

import thalweg

pytestmark = pytest.mark.filterwarnings("ignore::thalweg.OracleWarning")

CENTER = np.array([1.0, 2.0, 3.0])
SHARE = 100  # of the sweep, for one test


@pytest.mark.parametrize(
    ("gradient", "constraint", "entry"),
    [
        (lambda x: 2 * (x - CENTER) * [1, 1, 0], None, "2"),
        (lambda x: 2 * (x - CENTER * [1, 0, 1]), None, "1"),
        (lambda x: -2 * (x - CENTER), thalweg.Box(lower=0), "[012]"),
    ],
    ids=["an entry", "a term", "the sign"],
)
def test_the_entry_of_a_wrong_gradient_is_named(minimize, gradient, constraint, entry):
    result = minimize(
        lambda x: np.sum((x - CENTER) ** 2), np.zeros(3), jac=gradient, constraint=constraint
    )
    assert result.status == "stalled"
    assert re.search(f"the gradient and the values disagree: along entry {entry} ", result.message)


@pytest.mark.parametrize("check_gradient", [False, True])
def test_so_is_that_of_a_constraint(minimize, check_gradient):
    circle = NonlinearConstraint(lambda x: x @ x, 1, 1, jac=lambda x: 2 * x * [1, 0.5])
    result = minimize(
        lambda x: (x.sum(), np.ones(2)),
        [1, 0.5],
        jac=True,
        constraints=circle,
        check_gradient=check_gradient,
    )
    assert result.status == ("oracle_error" if check_gradient else "stalled")
    assert "the values of constraint 0 disagree: along entry 1 " in result.message


def test_a_doubled_jacobian_gives_no_success_and_no_errors(minimize):
    rows = np.vander(np.linspace(0, 1, 9), 2)
    fit = thalweg.Residuals(lambda p: rows @ p - np.sin(np.arange(9)), lambda p: 2 * rows)
    result = minimize(fit, [1, 1], jac=None)
    assert (result.status, result.standard_errors) == ("stalled", None)
    assert "the Jacobian and the values of residual" in result.message


class Case:
    """Half the squares of some residuals. Their Jacobian has two terms, and so has the gradient."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        n = self.n = rng.choice([2, 3, 5, 12])
        self.rows = np.vstack([np.eye(n), rng.normal(size=(n, n)) * (rng.random((n, n)) < 0.4)])
        self.targets = self.rows @ rng.uniform(-2, 2, n) + rng.normal(size=2 * n) * 0.3
        self.units = 10.0 ** rng.integers(-3, 4, n) if rng.random() < 0.4 else np.ones(n)
        self.start = rng.choice([0, 1]) * rng.uniform(0.2, 1, n)
        self.kind = rng.choice(["free", "box", "simplex", "lasso", "residuals", "constraint"])
        self.radius = rng.uniform(0.3, 1) * np.sqrt(n)

    def residuals(self, z, terms=(1, 1)):
        t = self.rows @ z
        slopes = terms[0] + terms[1] * 0.3 * np.cos(t)
        return t + 0.3 * np.sin(t) - self.targets, slopes[:, None] * self.rows

    def ball(self, z, terms=(1, 1)):
        slopes = terms[0] * 2 * z + terms[1] * 0.3
        return np.array([z @ z + 0.3 * z.sum() - self.radius**2]), slopes[None]

    def squares(self, z, terms=(1, 1)):
        values, slopes = self.residuals(z)
        weights = np.repeat(terms, self.n)
        return values @ values / 2, (weights * values) @ slopes

    def solve(self, minimize, spoil=None, blur=lambda values: values, start=None, **keywords):
        """`spoil` changes the derivative that is particular to this kind of problem."""

        def oracles(function, is_spoiled):
            change = spoil if spoil and is_spoiled else lambda own, z: own(z)[1]
            narrow = np.float32 if blur is np.float32 else np.asarray
            return (
                lambda x: blur(function(x / self.units)[0]),
                lambda x: narrow(change(function, x / self.units) / self.units),
            )

        fun, jac = oracles(self.squares, self.kind != "constraint")
        if self.kind == "residuals":
            fun, jac = thalweg.Residuals(*oracles(self.residuals, True)), None
        elif self.kind == "constraint":
            values, slopes = oracles(self.ball, True)
            keywords["constraints"] = NonlinearConstraint(values, -np.inf, 0, jac=slopes)
        elif self.kind == "box":
            keywords["constraint"] = thalweg.Box(0, 1.5 * self.units)
        elif self.kind == "simplex":
            self.units[:] = 1
            keywords["constraint"] = thalweg.Simplex(2)
        elif self.kind == "lasso":
            keywords["penalty"] = thalweg.L1(0.5 / self.units)
        x0 = self.start * self.units if start is None else start
        return minimize(fun, x0, jac=jac, max_calls=400, **keywords)

    def spoiler(self):
        entry, how = self.rng.integers(self.n), self.rng.choice(["term", 0, -1, 1.3, "sign"])

        def spoil(function, z):
            if how == "term":
                return function(z, (1, 0))[1]
            factors = np.where(np.arange(self.n) == entry, -1 if how == "sign" else float(how), 1)
            return function(z)[1] * (-1 if how == "sign" else factors)

        return spoil


@pytest.mark.parametrize("first", range(0, 1000, SHARE))
def test_no_spoiled_derivative_brings_success_at_a_wrong_point(minimize, first):
    wrong = []
    for seed in range(first, first + SHARE):
        case = Case(seed)
        result = case.solve(minimize, case.spoiler())
        if result.success:
            sound = case.solve(minimize, start=result.x)
            if np.abs((sound.x - result.x) / case.units).max() > 1e-3:
                wrong.append((seed, case.kind))
    assert wrong == []


@pytest.mark.parametrize("first", range(1000, 2000, SHARE))
def test_no_sound_derivative_is_blamed(minimize, first):
    blamed = []
    for seed in range(first, first + SHARE):
        case = Case(seed)
        size = 10.0 ** case.rng.integers(-12, -3)
        blurs = {
            "exact": lambda values: values,
            "noisy": lambda values, case=case, size=size: (
                values + size * case.rng.normal(size=np.shape(values))
            ),
            "printed": lambda values, size=size: np.round(values / size) * size,
            "float32": np.float32,
        }
        name = list(blurs)[seed % 4]
        result = case.solve(minimize, blur=blurs[name])
        if "disagree" in result.message or (name == "exact" and not result.success):
            blamed.append((seed, case.kind, name, size, result.message))
    assert blamed == []
