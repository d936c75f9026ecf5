"""Bad requests and bad answers, through the Python client."""

import re

import numpy as np
import pytest

import thalweg
from support.functions import rosenbrock, simplex_vertex, squared_distance
from thalweg import L1, Box, CustomPenalty, CustomSet, L1Ball, L2Ball, Quadratic, Simplex

NAN, INF = np.nan, np.inf
FRANK_WOLFE = {"method": "frank-wolfe", "constraint": Simplex()}


@pytest.mark.parametrize(
    ("arguments", "field", "detail"),
    [
        ({"x0": []}, "problem.x0", "has 0"),
        ({"x0": [0, NAN]}, "problem.x0", "entry 1 is nan"),
        ({"x0": [INF, 0]}, "problem.x0", "entry 0 is inf"),
        ({"x0": [1j, 0]}, "problem.x0", "real numbers"),
        ({"x0": ["1", "2"]}, "problem.x0", "real numbers"),
        ({"x0": [[1], [2, 3]]}, "problem.x0", "sequence"),
        ({"fun": 3}, "problem.objective", "no function"),
        ({"fun": Quadratic(np.eye(3))}, "problem.objective.quadratic.a", "3 by 3"),
        ({"fun": Quadratic([1, 2])}, "problem.objective.quadratic.a", "matrix"),
        ({"fun": Quadratic([[1, NAN], [0, 1]])}, "problem.objective.quadratic.a", "entry 1 is nan"),
        ({"fun": Quadratic(np.eye(2), [1])}, "problem.objective.quadratic.b", "length 1"),
        ({"fun": Quadratic(np.eye(2), [1, INF])}, "problem.objective.quadratic.b", "inf"),
        ({"fun": Quadratic(np.eye(2), c=NAN)}, "problem.objective.quadratic.c", "nan"),
        ({"constraint": Box(1, 0)}, "problem.constraint.box.lower", "empty"),
        ({"constraint": Box([0, 2], 1)}, "problem.constraint.box.lower", "entry 1"),
        ({"constraint": Box(INF)}, "problem.constraint.box.lower", "empty"),
        ({"constraint": Box(0, NAN)}, "problem.constraint.box.upper", "nan"),
        ({"constraint": Box([0, 0, 0])}, "problem.constraint.box.lower", "length 3"),
        ({"constraint": Box(0, [])}, "problem.constraint.box.upper", "length 0"),
        (
            {"x0": np.ones((2, 3)), "constraint": Box(np.ones((3, 2)))},
            "problem.constraint.box.lower",
            "(3, 2)",
        ),
        ({"constraint": L2Ball(-1)}, "problem.constraint.l2_ball.radius", "at least 0"),
        ({"constraint": L2Ball(INF)}, "problem.constraint.l2_ball.radius", "finite"),
        ({"constraint": L2Ball(1, [0, NAN])}, "problem.constraint.l2_ball.center", "nan"),
        ({"constraint": L2Ball(1, [0, 0, 0])}, "problem.constraint.l2_ball.center", "length 3"),
        ({"constraint": L1Ball(-1)}, "problem.constraint.l1_ball.radius", "but is -1"),
        ({"constraint": L1Ball(NAN)}, "problem.constraint.l1_ball.radius", "nan"),
        ({"constraint": L1Ball("big")}, "problem.constraint.l1_ball.radius", "'big'"),
        ({"constraint": Simplex(-2)}, "problem.constraint.simplex.total", "but is -2"),
        ({"constraint": Simplex}, "problem.constraint", "not an instance"),
        ({"constraint": CustomSet()}, "problem.constraint.client", "projection"),
        ({"penalty": L1(-1)}, "problem.penalty.l1.weight", "at least 0"),
        ({"penalty": L1([1, NAN])}, "problem.penalty.l1.weight", "nan"),
        ({"penalty": L1([1, 1, 1])}, "problem.penalty.l1.weight", "length 3"),
        ({"penalty": CustomPenalty(np.minimum, None)}, "problem.penalty.client", "value"),
        ({"constraint": thalweg.LinfBall(-1)}, "problem.constraint.linf_ball.radius", "at least 0"),
        ({"constraint": thalweg.LpBall(1)}, "problem.constraint.lp_ball.p", "above 1"),
        (
            {"constraint": thalweg.CappedSimplex(0.4)},
            "problem.constraint.capped_simplex.cap",
            "empty",
        ),
        ({"constraint": thalweg.HalfSpace([0, 0])}, "problem.constraint.half_space.normal", "zero"),
        (
            {"constraint": thalweg.AffineSet([[1, 1], [2, 2]], [1, 3])},
            "problem.constraint.affine_set.b",
            "empty",
        ),
        (
            {"constraint": thalweg.AffineSet([[1, 1, 1]], [1])},
            "problem.constraint.affine_set.a",
            "3 columns",
        ),
        (
            {"constraint": thalweg.ColumnSpan([[1], [NAN]])},
            "problem.constraint.column_span.a",
            "nan",
        ),
        (
            {"constraint": thalweg.Polyhedron([[1, 0]], [1, 2])},
            "problem.constraint.polyhedron.b",
            "1 rows",
        ),
        (
            {"constraint": thalweg.Polyhedron([[1, 0], [0, 1], [-1, 0]], [1, 5, -2])},
            "problem.constraint.polyhedron.b",
            "rows 0, 2",
        ),
        (
            {"constraint": thalweg.Intersection([Box(1, 2), Simplex()])},
            "problem.constraint.intersection.sets",
            "empty",
        ),
        (
            {"constraint": thalweg.Intersection([Box(1, 2), L2Ball()])},
            "problem.constraint.intersection.sets",
            "empty",
        ),
        (
            {"constraint": thalweg.Product([(1, None)])},
            "problem.constraint.product.blocks",
            "cover 1",
        ),
        (
            {"constraint": thalweg.Product([(1, None), (2, None)])},
            "problem.constraint.product.blocks[1].shape",
            "at most 1",
        ),
        (
            {"constraint": thalweg.Product([(2, L1Ball(-1))])},
            "problem.constraint.product.blocks[0].set.l1_ball.radius",
            "-1",
        ),
        ({"penalty": thalweg.ElasticNet(1, -1)}, "problem.penalty.elastic_net.l2", "at least 0"),
        ({"penalty": thalweg.GroupL2([0, 5])}, "problem.penalty.group_l2.groups", "has 5"),
        ({"penalty": thalweg.GroupL2([0, 0.5])}, "problem.penalty.group_l2.groups", "whole"),
        (
            {"penalty": thalweg.GroupL2([0, 1], [1, 2, 3])},
            "problem.penalty.group_l2.weight",
            "2 groups",
        ),
        ({"fun": thalweg.CustomObjective()}, "problem.objective", "oracle"),
        (
            {"fun": thalweg.CustomObjective(value=sum, components=3)},
            "problem.objective.client.components",
            "no use",
        ),
        ({"lipschitz": -1}, "problem.constants.lipschitz", "positive"),
        (
            {"coordinate_smoothness": [1, -1]},
            "problem.constants.coordinate_smoothness",
            "at least 0",
        ),
        ({"accuracy": 0}, "stopping.accuracy", "positive"),
        ({"point": "middle"}, "reporting.point", "best, last, averaged"),
        (
            {"step": "harmonic", "step_options": {"scale": 0}},
            "method.step.harmonic.scale",
            "positive",
        ),
        ({"step": "armijo", "step_options": {"shrink": 1}}, "method.step.armijo.shrink", "between"),
        (
            {"step": "goldstein", "step_options": {"decrease": 0.6}},
            "method.step.goldstein.decrease",
            "0.5",
        ),
        (
            {"step": "wolfe", "step_options": {"curvature": 1e-9}},
            "method.step.wolfe.curvature",
            "between",
        ),
        ({"step": "exact", "step_options": {"shrink": 0.5}}, "step_options.shrink", "no option"),
        ({"smoothness": 0}, "problem.constants.smoothness", "positive"),
        ({"strong_convexity": -1}, "problem.constants.strong_convexity", "at least 0"),
        ({"smoothness": 1, "strong_convexity": 2}, "problem.constants.strong_convexity", "exceed"),
        ({"tol": -1}, "stopping.tolerance", "at least 0"),
        ({"tol": NAN}, "stopping.tolerance", "nan"),
        ({"max_iter": -1}, "stopping.max_iterations", "at least 0"),
        ({"max_iter": 2.5}, "stopping.max_iterations", "2.5"),
        ({"max_calls": 0}, "stopping.max_calls", "at least 1"),
        ({"time_limit": 0}, "stopping.time_limit_seconds", "positive"),
        ({"target": NAN}, "stopping.target", "nan"),
        ({"report_every": -1, "callback": print}, "reporting.every", "at least 0"),
        ({"method": "simplex"}, "method", "auto, projected-gradient"),
        ({"step": -1}, "method.step.constant", "positive"),
        ({"step": "fast"}, "method.step", "adaptive"),
        (
            {"method_options": {"variant": "textbook"}},
            "method_options.variant",
            "no option of auto",
        ),
        ({**FRANK_WOLFE, "method_options": {"variant": "x"}}, "method_options.variant", "textbook"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_invalid_field(minimize, arguments, field, detail):
    with pytest.raises(thalweg.InvalidRequest) as caught:
        minimize(**{"fun": rosenbrock, "x0": [0, 0], **arguments})
    assert (caught.value.reason, caught.value.field) == ("INVALID_FIELD", field)
    assert str(caught.value).startswith(f"{field}: ")
    assert detail in str(caught.value)


@pytest.mark.parametrize(
    ("arguments", "field", "details"),
    [
        ({"method": "frank-wolfe"}, "method", ["bounded set", "projected-gradient, nesterov"]),
        ({"method": "frank-wolfe", "constraint": Box(0)}, "method", ["bounded set"]),
        ({"method": "frank-wolfe", "constraint": CustomSet(project=abs)}, "method", ["lmo"]),
        (
            {"method": "frank-wolfe", "constraint": Box(0, 1), "penalty": L1()},
            "method",
            ["penalty"],
        ),
        (
            {"method": "nesterov", "constraint": CustomSet(lmo=abs)},
            "method",
            ["projection", "work: frank-wolfe"],
        ),
        ({**FRANK_WOLFE, "step": 0.1}, "method.step", ["line search"]),
        ({"method": "quasi-newton", "step": 0.1}, "method.step", ["only adaptive"]),
        (
            {"constraint": thalweg.L2Ball(), "penalty": L1()},
            "problem.penalty",
            ["prox of their sum"],
        ),
        ({"method": "nesterov", "nonsmooth": True}, "method", ["smooth", "work: subgradient"]),
        ({"method": "chebyshev"}, "method", ["strong_convexity"]),
        ({"method": "heavy-ball", "constraint": Box(0, 1)}, "method", ["no set"]),
        ({"method": "linear-coupling", "smoothness": 1}, "method", ["distance"]),
        ({"method": "sgd"}, "method", ["components"]),
        ({"method": "svrg"}, "method", ["components"]),
        ({"method": "coordinate-descent"}, "method", ["partial"]),
        ({"method": "ellipsoid"}, "method", ["distance"]),
        ({"method": "ellipsoid", "constraint": Simplex()}, "method", ["interior"]),
        ({"method": "subgradient", "step": "wolfe"}, "method.step", ["harmonic"]),
        ({"method": "projected-gradient", "step": "doubling"}, "method.step", ["accuracy"]),
        (
            {"method": "mirror-descent", "method_options": {"geometry": "entropy"}},
            "method.mirror_descent.geometry",
            ["simplex"],
        ),
        (
            {**FRANK_WOLFE, "method_options": {"variant": "textbook", "lazy": True}},
            "method.frank_wolfe.lazy",
            ["textbook"],
        ),
        (
            {"method": "nesterov", "accuracy": 1e-3},
            "stopping.accuracy",
            ["smoothness and distance"],
        ),
        ({"accuracy": 1e-3}, "stopping.accuracy", ["distance"]),
        ({**FRANK_WOLFE, "accuracy": 1, "nonconvex": True}, "stopping.accuracy", ["convex"]),
        ({"point": "averaged"}, "reporting.point", ["no average"]),
        ({"method": "nesterov", "atoms": True}, "reporting.atoms", ["frank-wolfe"]),
        ({"nonsmooth": True, "smoothness": 1}, "problem.constants.nonsmooth", ["smoothness"]),
        ({"jac": None, "nonsmooth": True}, "problem.objective", ["subgradient"]),
        ({"jac": None, "check_gradient": True}, "check_gradient", ["both"]),
        (
            {"jac": None, "constraint": thalweg.SecondOrderCone()},
            "problem.allow_infeasible_queries",
            ["leave"],
        ),
        (
            {"constraint": thalweg.NuclearBall()},
            "problem.constraint.nuclear_ball",
            ["two dimensions"],
        ),
        (
            {"constraint": thalweg.Intersection([CustomSet(abs)])},
            "problem.constraint.intersection.sets[0].client",
            ["part of"],
        ),
    ],
)
def test_parts_that_do_not_fit(minimize, arguments, field, details):
    with pytest.raises(ValueError, match=re.escape(field)) as caught:
        minimize(rosenbrock, [0, 0], **arguments)
    assert (caught.value.reason, caught.value.field) == ("INCOMPATIBLE", field)
    assert all(detail in str(caught.value) for detail in details)


def test_unknown_keyword(minimize):
    with pytest.raises(TypeError, match="maxiter"):
        minimize(rosenbrock, [0, 0], maxiter=5)


@pytest.mark.parametrize(
    ("fun", "detail"),
    [
        (lambda x: 1.0, r"\(value, gradient\)"),
        (lambda x: (x, x), "one number"),
        (lambda x: (1.0, None), "gradient must be an array"),
        (lambda x: (1.0, 1j * x), "real numbers"),
    ],
)
def test_oracle_returns_the_wrong_type(minimize, fun, detail):
    with pytest.raises(TypeError, match=detail):
        minimize(fun, [1, 1])


def spoiled(function, replacement, after=6):
    calls = iter(range(10**6))
    return lambda *arguments: function(*arguments) if next(calls) < after else replacement


def clip(v, step=None):
    return v.clip(-2, 2)


@pytest.mark.parametrize(
    ("build", "detail"),
    [
        (lambda: {"fun": spoiled(rosenbrock, (1.0, [1, 2, 3]))}, "gradient of call 7 has length 3"),
        (lambda: {"constraint": CustomSet(project=spoiled(clip, [1], 60))}, "has length 1"),
        (
            lambda: {"constraint": CustomSet(project=spoiled(clip, [0, NAN], 60))},
            "entry 1 of the projection",
        ),
        (
            lambda: {"constraint": CustomSet(lmo=spoiled(lambda g: -2 * np.sign(g), [INF, 0]))},
            "entry 0 of the answer of the linear oracle",
        ),
        (
            lambda: {"penalty": CustomPenalty(spoiled(clip, [0, 0, 0], 60), lambda x: 0)},
            "has length 3",
        ),
        (
            lambda: {"penalty": CustomPenalty(clip, spoiled(lambda x: 0, NAN, 60))},
            "value of the prox",
        ),
    ],
)
def test_bad_answer_ends_the_solve_and_keeps_the_best_point(minimize, build, detail):
    result = minimize(**{"fun": rosenbrock, "x0": [-1.2, 1], **build()})
    assert result.status == "oracle_error"
    assert detail in result.message
    assert result.fun == rosenbrock(result.x)[0] < 5


def test_transposed_gradient(minimize):
    result = minimize(lambda x: (1.0, x.T), np.ones((2, 3)))
    assert result.status == "oracle_error"
    assert "shape (3, 2)" in result.message


@pytest.mark.parametrize(
    ("x0", "lmo"),
    [([0.5, 0.5], lambda g: simplex_vertex(-g)), ([3, 3], simplex_vertex)],
    ids=["maximizes", "start outside"],
)
def test_a_negative_gap_is_no_proof(minimize, x0, lmo):
    result = minimize(squared_distance([4, 5]), x0, constraint=CustomSet(lmo=lmo))
    assert result.status == "oracle_error"
    assert "does not minimize, or x0 is outside" in result.message
