"""Variables that come as dicts, lists and named tuples of arrays."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pytest

import thalweg


@pytest.fixture
def minimize(server):
    return partial(thalweg.minimize, server=server.address)


class Layer(NamedTuple):
    weights: object
    bias: object


def misfit(p):
    return (
        ((p["layer"].weights - 2) ** 2).sum()
        + (p["layer"].bias + 1) ** 2
        + (p["more"][1] - 3).sum() ** 2
        + (p["more"][0] ** 2).sum()
    )


@pytest.mark.parametrize("framework", ["numpy", "jax"])
def test_a_tree_comes_back_in_its_shape(minimize, framework):
    ones = pytest.importorskip("jax.numpy").ones if framework == "jax" else np.ones
    start = {"layer": Layer(ones((2, 3)), 0.5), "more": [ones(2), ones(1)]}
    seen = []
    box = thalweg.Box({"more": None, "layer": Layer(None, 0)})
    result = minimize(misfit, start, constraint=box, callback=lambda it: seen.append(it.x))
    assert result.status == "converged"
    assert ("gradient" in result.calls) == (framework == "jax")
    assert result.x["layer"].weights == pytest.approx(np.full((2, 3), 2), abs=1e-3)
    assert (result.x["layer"].bias, *result.x["more"][1]) == pytest.approx((0, 3), abs=1e-3)
    assert seen[0].keys() == start.keys()
    assert "Layer" in repr(result)
    assert minimize(misfit, result, max_iter=0).fun == pytest.approx(result.fun)


def test_a_list_of_unequal_arrays_is_a_tree(minimize):
    def fun(parts):
        return sum(np.sum((part - 3) ** 2) for part in parts), [2 * (part - 3) for part in parts]

    box = thalweg.Box(upper=[[1], [2, 4]])
    result = minimize(fun, [np.zeros(1), np.zeros(2)], True, constraint=box)
    assert [list(part) for part in result.x] == [[1], [2, pytest.approx(3)]]


def test_layers_of_one_size_stay_apart_within_a_tree(minimize):
    def fun(p):
        return sum(np.sum((layer - 9) ** 2) for layer in p["layers"])

    box = thalweg.Box(upper={"layers": [1, 2]})
    layers = minimize(fun, {"layers": [np.zeros(2)] * 2}, constraint=box).x["layers"]
    assert isinstance(layers, list)
    assert np.array(layers).tolist() == [[1, 1], [2, 2]]


def test_gradients_and_projections_are_trees_too(minimize):
    def fun(p):
        return (p["a"] - 4) ** 2 + p["b"] @ p["b"], {"b": 2 * p["b"], "a": 2 * (p["a"] - 4)}

    below = thalweg.CustomSet(project=lambda p: p | {"a": min(p["a"], 3)})
    result = minimize(fun, {"a": 0, "b": np.ones(2)}, True, constraint=below)
    assert (result.x["a"], *result.x["b"]) == pytest.approx((3, 0, 0), abs=1e-6)
    with pytest.raises(ValueError, match=r"has \['a'\], but x0 has \['a', 'b'\]"):
        minimize(lambda p: (0, {"a": 0}), {"a": 0, "b": np.ones(2)}, True)


def test_a_fit_of_named_parameters_has_named_errors(minimize):
    t, y = np.arange(5), np.array([1.1, 2.9, 5.1, 6.9, 9.1])
    line = thalweg.Residuals(lambda p: p["slope"] * t + p["level"] - y)
    result = minimize(line, {"slope": 1, "level": 1})
    assert result.x == pytest.approx({"slope": 2, "level": 1.02})
    assert result.standard_errors["slope"] == pytest.approx(0.04)


@pytest.mark.parametrize("leaf", [0.0, np.zeros(2)], ids=["numbers", "arrays"])
def test_attach_refuses_a_tree_in_another_order(minimize, server, leaf):
    def fun(x):
        return np.sum((x["a"] - 1) ** 2 + (x["b"] - 2) ** 2)

    first = minimize(fun, {"a": leaf, "b": leaf}, max_iter=0)
    where = {"server": server.address, "max_iter": 99}
    with pytest.raises(thalweg.InvalidRequest, match="the solve's keys in its order"):
        thalweg.attach(first.session_id, fun, x0={"b": leaf, "a": leaf}, **where)
    rest = thalweg.attach(first.session_id, fun, x0={"a": leaf, "b": leaf}, **where)
    assert rest.x["b"] == pytest.approx(leaf + 2)
