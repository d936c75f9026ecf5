"""Every set, penalty and kind of oracle, each with a solution worked out without the server.

The objective is |x - CENTER|^2 / 2 as a mean of components, so the solution is the projection or
the prox of CENTER.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

import thalweg as tw

CENTER = np.array([[0.9, -0.4], [0.2, 0.6]])
FLAT = CENTER.ravel()
OFFSETS = np.array([1, -1, 0.5, -0.5])[:, None, None] * np.array([[0.02, 0.01], [-0.01, 0.02]])
ROWS, LIMITS = np.array([[1.0, 0, 1, 0], [0, -1, 0, 1], [1, -1, 0, 0]]), np.array([0.5, 0.4, 0.9])


def value(x):
    return np.sum((x - CENTER) ** 2) / 2


def gradient(x):
    return x - CENTER


OBJECTIVES = {
    "both": tw.CustomObjective(value=value, gradient=gradient),
    "value": tw.CustomObjective(value=value),
    "gradient": tw.CustomObjective(gradient=gradient),
    "hessian": tw.CustomObjective(value=value, gradient=gradient, hessian=lambda x: np.eye(4)),
    "partial": tw.CustomObjective(value=value, partial=lambda x, i: gradient(x).flat[i]),
    "finite sum": tw.CustomObjective(
        value=value,
        component_gradient=lambda x, i: gradient(x) + OFFSETS[i].mean(axis=0),
        components=4,
    ),
    "stream": tw.CustomObjective(
        component_gradient=lambda x, i: gradient(x) + OFFSETS[i % 4].mean(axis=0)
    ),
    "built in": tw.Quadratic(np.eye(4), FLAT, FLAT @ FLAT / 2),
}


@dataclass
class Term:
    keywords: dict
    solution: np.ndarray
    violation: object = lambda x: 0  # positive outside the set


def by_slsqp(constraint, inequalities=None, equalities=None):
    """`inequalities` are at most 0 in the set."""
    below = inequalities or (lambda v: np.zeros(1))
    conditions = [{"type": "ineq", "fun": lambda v: -below(v)}]
    conditions += [{"type": "eq", "fun": equalities}] if equalities else []
    found = optimize.minimize(
        lambda v: (value(v.reshape(2, 2)), v - FLAT),
        np.full(4, 0.1),
        jac=True,
        constraints=conditions,
        tol=1e-15,
    )

    def violation(x):
        return max(
            np.max(below(x.ravel())), np.max(np.abs(equalities(x.ravel()))) if equalities else 0
        )

    return Term({"constraint": constraint}, found.x.reshape(2, 2), violation)


def with_eigenvalues(change):
    values, vectors = np.linalg.eigh((CENTER + CENTER.T) / 2)
    return vectors * change(values) @ vectors.T


def with_singular_values(change):
    left, values, right = np.linalg.svd(CENTER)
    return left * change(values) @ right


def indefiniteness(x):
    return max(abs(x - x.T).max(), -np.linalg.eigvalsh(x)[0])


def shrink(v, amount):
    return v - np.clip(v, -amount, amount)


def clip(v):
    return v.clip(0, 0.5)


def outside_box(x):
    return abs(x - clip(x)).max()


def own_box(**oracles):
    return Term({"constraint": tw.CustomSet(**oracles)}, clip(CENTER), outside_box)


def penalized(penalty, solution):
    return Term({"penalty": penalty}, solution)


SPAN = np.array([[1.0, 2], [1, 2], [0, 0], [1, 2]])
GROUPS = np.array([[0, 0], [1, -1]])

TERMS = {
    "none": Term({}, CENTER),
    "box": Term({"constraint": tw.Box(0, 0.5)}, clip(CENTER), outside_box),
    "orthant": by_slsqp(tw.Orthant(), lambda v: -v),
    "linf ball": by_slsqp(tw.LinfBall(0.3, 0.1), lambda v: np.r_[v - 0.4, -0.2 - v]),
    "l2 ball": by_slsqp(tw.L2Ball(0.5, 0.1), lambda v: np.linalg.norm(v - 0.1 + 1e-30) - 0.5),
    "l1 ball": Term({"constraint": tw.L1Ball(1)}, shrink(CENTER, 0.3), lambda x: abs(x).sum() - 1),
    "lp ball": by_slsqp(tw.LpBall(3, 0.7), lambda v: np.sum(abs(v) ** 3) - 0.7**3),
    "simplex": by_slsqp(tw.Simplex(), lambda v: -v, lambda v: v.sum() - 1),
    "capped simplex": by_slsqp(
        tw.CappedSimplex(0.5), lambda v: np.r_[-v, v - 0.5], lambda v: v.sum() - 1
    ),
    "half-space": by_slsqp(tw.HalfSpace(np.ones((2, 2)), 0.3), lambda v: v.sum() - 0.3),
    "affine set": by_slsqp(tw.AffineSet(ROWS, LIMITS), equalities=lambda v: ROWS @ v - LIMITS),
    "column span": by_slsqp(
        tw.ColumnSpan(SPAN), equalities=lambda v: np.r_[v[0] - v[1], v[0] - v[3], v[2]]
    ),
    "polyhedron": by_slsqp(tw.Polyhedron(ROWS, LIMITS), lambda v: ROWS @ v - LIMITS),
    "second-order cone": by_slsqp(tw.SecondOrderCone(), lambda v: np.linalg.norm(v[:3]) - v[3]),
    "semidefinite cone": Term(
        {"constraint": tw.SemidefiniteCone()}, with_eigenvalues(lambda v: v), indefiniteness
    ),
    "spectrahedron": Term(
        {"constraint": tw.Spectrahedron()},
        with_eigenvalues(lambda v: v - 0.25),
        lambda x: max(indefiniteness(x), abs(np.trace(x) - 1)),
    ),
    "nuclear ball": Term(
        {"constraint": tw.NuclearBall(0.2)},
        with_singular_values(lambda v: np.array([0.2, 0])),
        lambda x: np.linalg.norm(x, "nuc") - 0.2,
    ),
    "product": by_slsqp(
        tw.Product([(2, tw.L2Ball(0.5)), (2, tw.Box(0, 0.5))]),
        lambda v: np.r_[v[:2] @ v[:2] - 0.25, -v[2:], v[2:] - 0.5],
    ),
    "intersection of polyhedra": by_slsqp(
        tw.Intersection([tw.Simplex(), tw.Polyhedron(ROWS, LIMITS + 0.1)]),
        lambda v: np.r_[-v, ROWS @ v - LIMITS - 0.1],
        lambda v: v.sum() - 1,
    ),
    "intersection with a ball": by_slsqp(
        tw.Intersection([tw.L2Ball(0.6), tw.Box(-0.1, 0.45)]),
        lambda v: np.r_[v @ v - 0.36, -0.1 - v, v - 0.45],
    ),
    "own projection": own_box(project=clip, separable=True),
    "own linear oracle": own_box(lmo=lambda g: 0.5 * (g < 0)),
    "own Bregman step": own_box(bregman=lambda x, g, step: clip(x - step * g)),
    "own separation": own_box(separate=lambda v: v - clip(v) if outside_box(v) else None),
    "l1": penalized(tw.L1(0.3), shrink(CENTER, 0.3)),
    "squared l2": penalized(tw.SquaredL2([[1, 1], [0, 3]]), CENTER / [[2, 2], [1, 4]]),
    "elastic net": penalized(tw.ElasticNet(0.3, 1), shrink(CENTER, 0.3) / 2),
    "group l2": penalized(
        tw.GroupL2(GROUPS, 0.3), CENTER * [[1 - 0.3 / np.hypot(0.9, 0.4)] * 2, [0, 1]]
    ),
    "nuclear norm": penalized(tw.NuclearNorm(0.8), with_singular_values(lambda v: shrink(v, 0.8))),
    "own prox": penalized(
        tw.CustomPenalty(
            lambda v, step: shrink(v, 0.3 * step), lambda x: 0.3 * abs(x).sum(), separable=True
        ),
        shrink(CENTER, 0.3),
    ),
    "l1 in a box": Term(
        {"constraint": tw.Box(0, 0.5), "penalty": tw.L1(0.3)},
        clip(shrink(CENTER, 0.3)),
        outside_box,
    ),
    "squared l2 in a ball": Term(
        {"constraint": tw.L1Ball(0.5), "penalty": tw.SquaredL2(1)},
        shrink(CENTER / 2, 0.15),
        lambda x: abs(x).sum() - 0.5,
    ),
}
