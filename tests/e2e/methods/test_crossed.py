"""Every method with every set, penalty and oracle. It solves each pair or refuses it by name."""

import dataclasses

import numpy as np
import pytest

import thalweg
from support.catalogue import OBJECTIVES, TERMS
from support.functions import Recorder

SPECTRUM = {"smoothness": 1.5, "strong_convexity": 0.5}

# The keywords of each form, and how close it must come within them.
FORMS = {
    "auto": ({"distance": 2, "max_iter": 600}, 3e-2),
    "projected-gradient": ({}, 1e-5),
    "nesterov": ({}, 1e-5),
    "quasi-newton": ({}, 1e-5),
    "bundle": ({"tol": 1e-10}, 1e-4),
    "frank-wolfe": ({"tol": 1e-10, "max_iter": 100}, 1e-4),
    "linear-coupling": ({"smoothness": 1.5, "distance": 2}, 1e-5),
    "chebyshev": (SPECTRUM, 1e-5),
    "heavy-ball": (SPECTRUM, 1e-5),
    "subgradient": ({"max_iter": 200}, 1e-3),
    "mirror-descent": ({"max_iter": 200}, 1e-2),
    "sgd": ({"max_iter": 4, "method_options": {"inner_steps": 50}}, 3e-2),
    "svrg": ({}, 1e-5),
    "coordinate-descent": ({}, 1e-5),
    "ellipsoid": ({"distance": 2, "tol": 1e-7}, 1e-3),
}

NO_PROJECTION = {"own linear oracle", "own Bregman step", "own separation"}
PENALTIES = {name for name, term in TERMS.items() if "penalty" in term.keywords}
POLYTOPES = {"box", "linf ball", "l1 ball", "simplex", "capped simplex", "own linear oracle"}
POLYTOPES |= {"intersection of polyhedra"}
LINEAR_ORACLE = POLYTOPES | {"l2 ball", "lp ball", "spectrahedron", "nuclear ball", "product"}
SEPARABLE = {
    *("none", "box", "orthant", "linf ball", "own projection"),
    *("l1", "squared l2", "elastic net", "own prox", "l1 in a box"),
}
NO_INTERIOR = {
    *("simplex", "capped simplex", "affine set", "column span", "semidefinite cone"),
    *("spectrahedron", "intersection of polyhedra"),
}
DIFFERENCES_STAY_INSIDE = PENALTIES | {
    *(
        "none",
        "box",
        "orthant",
        "linf ball",
        "l2 ball",
        "l1 ball",
        "lp ball",
        "simplex",
        "nuclear ball",
    ),
}


def accepts(method, objective, term):
    """The table in docs/methods.md."""
    projects = term not in NO_PROJECTION
    if method == "auto":
        return any(accepts(other, objective, term) for other in FORMS if other != "auto")
    if objective == "stream":
        return method == "sgd" and projects
    has_values = objective != "gradient"
    return {
        "frank-wolfe": term in LINEAR_ORACLE,
        "bundle": projects and has_values and objective != "value",
        "linear-coupling": term == "none" and has_values,
        "chebyshev": term == "none",
        "heavy-ball": term == "none",
        "mirror-descent": projects or term == "own Bregman step",
        "sgd": projects and objective == "finite sum",
        "svrg": projects and objective == "finite sum",
        "coordinate-descent": term in SEPARABLE and objective in ("partial", "built in"),
        "ellipsoid": (projects or term == "own separation")
        and has_values
        and term not in PENALTIES | NO_INTERIOR,
    }.get(method, projects)


def watched(objective):
    """The objective with its oracles recording, and those recorders."""
    recorders = {name: Recorder(part) for name, part in vars(objective).items() if callable(part)}
    return dataclasses.replace(objective, **recorders), recorders.values()


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("method", FORMS)
def test_solved_or_refused(minimize, method, objective):
    keywords, distance = FORMS[method]
    if (method, objective) == ("auto", "stream"):
        keywords = {"max_iter": 2}
    for name, term in TERMS.items():
        leaves = objective == "value" and name not in DIFFERENCES_STAY_INSIDE
        fun, recorders = watched(OBJECTIVES[objective])
        arguments = {
            "method": method,
            "allow_infeasible_queries": leaves,
            **keywords,
            **term.keywords,
        }
        if not accepts(method, objective, name):
            with pytest.raises(thalweg.InvalidRequest, match="methods that would work"):
                minimize(fun, np.full((2, 2), 0.25), **arguments)
            continue
        result = minimize(fun, np.full((2, 2), 0.25), **arguments)
        about = f"{name}: {result.status} after {result.nit}, {result.message}"
        assert abs(result.x - term.solution).max() <= distance, about
        assert result.status == "converged" or (
            distance > 1e-5 and result.status in ("max_iterations", "stalled")
        ), about
        points = [result.x] if leaves else [result.x, *(x for own in recorders for x in own.points)]
        assert max(map(term.violation, points)) <= 1e-11, about


STEPS = ["adaptive", 0.4, "harmonic", "inverse-sqrt", "armijo", "goldstein", "wolfe", "exact"]


@pytest.mark.parametrize("step", STEPS)
def test_every_step_rule_on_every_set(minimize, step):
    for name in TERMS.keys() - NO_PROJECTION:
        result = minimize(
            OBJECTIVES["both"],
            np.full((2, 2), 0.25),
            method="projected-gradient",
            step=step,
            **TERMS[name].keywords,
        )
        assert result.status == "converged", name
        assert abs(result.x - TERMS[name].solution).max() <= 1e-5, name


@pytest.mark.parametrize("step", [None, "adaptive", "armijo", "goldstein", "wolfe", "exact"])
@pytest.mark.parametrize(
    "options",
    [{"variant": "textbook"}]
    + [
        {"variant": variant, "lazy": lazy}
        for variant in ("away", "pairwise", "blended-pairwise")
        for lazy in (False, True)
    ],
    ids=str,
)
def test_every_frank_wolfe_on_every_set(minimize, options, step):
    for name in LINEAR_ORACLE:
        term = TERMS[name]
        result = minimize(
            OBJECTIVES["built in"],
            np.full((2, 2), 0.25),
            method="frank-wolfe",
            method_options=options,
            step=step,
            smoothness=1,
            max_iter=2000,
            atoms=True,
            **term.keywords,
        )
        error = (
            result.fun - np.sum((term.solution - OBJECTIVES["built in"].b.reshape(2, 2)) ** 2) / 2
        )
        assert error <= result.certificate + 1e-9, name
        # The rate is linear only on a polytope, and only with moves away from atoms.
        linear = options["variant"] != "textbook" and name in POLYTOPES
        assert error <= (1e-6 if linear else 1e-3), name
        assert len(result.atoms) <= result.nit + 1
        assert max(map(term.violation, result.atoms)) <= 1e-11, name
        np.testing.assert_allclose(
            np.tensordot(result.atoms.weights, list(result.atoms), 1), result.x, atol=1e-11
        )
