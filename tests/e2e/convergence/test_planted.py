"""Seeded convex problems in odd units, each built around a known minimizer.

f is a convex bowl with its bottom at x, tilted so that the set or the penalty just holds x there.
"""

import numpy as np
import pytest

import thalweg


def free(random, x, units):
    return x, 0 * x, {}


def box(random, x, units):
    held = np.arange(len(x)) == random.integers(len(x))
    upper = x + units * np.where(held, 0, random.uniform(1, 9, len(x)))
    return x, held / units, {"constraint": thalweg.Box(x - 7 * units, upper)}


def simplex(random, x, units):
    held = np.arange(len(x)) == random.integers(len(x) + 2)
    x = abs(x) * ~held
    return x, 1 / units.max() - held / units, {"constraint": thalweg.Simplex(x.sum())}


def ball(random, x, units):
    radius = np.linalg.norm(x)
    return x, x / radius / units.max(), {"constraint": thalweg.L2Ball(radius)}


def plane(random, x, units):
    row = random.normal(size=len(x)) / units
    return x, row, {"constraint": thalweg.AffineSet([row], [row @ x])}


def wedge(random, x, units):
    rows = random.normal(size=(3, len(x))) / units
    return x, rows[0], {"constraint": thalweg.Polyhedron(rows, rows @ x + [0, 1, 2])}


def lasso(random, x, units):
    held = np.arange(len(x)) == random.integers(len(x))
    weights = 0.2 / units
    return x * ~held, weights * np.where(held, 0.5, np.sign(x)), {"penalty": thalweg.L1(weights)}


def groups(random, x, units):
    weight = 0.2 / units.max()
    penalty = thalweg.GroupL2(np.zeros(len(x), int), weight)
    return x, weight * x / np.linalg.norm(x), {"penalty": penalty}


def plant(term, seed, decades=(-4, 3)):
    """The function, a start, the keywords, the minimizer and the units."""
    random = np.random.default_rng(seed)
    n = random.integers(2, 6)
    units = 10 ** random.uniform(*decades, n)
    near_1 = random.choice([-1, 1], n) * random.uniform(0.5, 3, n)
    x, tilt, keywords = term(random, near_1 * units, units)
    mixing = random.normal(size=(2 * n + 2, n)) / n

    def fun(point):
        t = mixing @ ((point - x) / units)
        soft = np.hypot(1, t)
        value = np.sum(t**2 / (1 + soft) + t**2 / 20) - tilt @ (point - x)
        return value, (t / soft + t / 10) @ mixing / units - tilt

    start = random.choice([0, 1]) * (x + units * random.normal(size=n))
    return fun, start, keywords, x, units


CASES = [("auto", term) for term in (free, box, simplex, ball, plane, wedge, lasso, groups)]
CASES += [(method, term) for method in ("projected-gradient", "nesterov") for term in (box, lasso)]
CASES += [("frank-wolfe", box)]


@pytest.mark.parametrize(("method", "term"), CASES)
def test_the_minimizer_is_found_and_recognized(minimize, method, term):
    successes = 0
    for seed in range(30):
        fun, start, keywords, x, units = plant(term, seed)
        result = minimize(fun, start, method=method, max_calls=1000, **keywords)
        assert result.status in ("converged", "max_calls"), seed
        if result.success:
            successes += 1
            assert abs((result.x - x) / units).max() < 1e-3, seed
    assert successes >= 29


def as_the_clients_own(keywords):
    """The server then has the projection or the prox in no other units than the client's."""
    if isinstance(term := keywords.get("constraint"), thalweg.L2Ball):
        project = lambda v: v * term.radius / max(term.radius, np.linalg.norm(v))  # noqa: E731
    elif isinstance(term, thalweg.AffineSet):
        row, level = term.a[0], term.b[0]
        project = lambda v: v - row * (row @ v - level) / (row @ row)  # noqa: E731
    else:
        weights = keywords["penalty"].weight
        return {
            "penalty": thalweg.CustomPenalty(
                lambda v, step: v - v.clip(-step * weights, step * weights),
                lambda x: weights @ abs(x),
            )
        }
    return {"constraint": thalweg.CustomSet(project=project)}


@pytest.mark.parametrize("term", [ball, plane, lasso])
def test_the_clients_own_prox_brings_no_false_success(minimize, term):
    errors = []
    for seed in range(40):
        fun, start, keywords, x, units = plant(term, seed, (-3, 3) if seed % 2 else (-1, 1))
        result = minimize(fun, start, max_calls=120, **as_the_clients_own(keywords))
        if result.success:
            errors.append(abs((result.x - x) / units).max())
    assert len(errors) >= 8
    assert max(errors) < 1e-3
