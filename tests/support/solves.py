"""A small solve for each method, to be disturbed. The client's oracles can be given a hook."""

from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
import scipy.sparse

import thalweg
from support.functions import absolute_errors
from support.linear import slow_rows

N = 6
ROWS = np.sin(np.arange(12 * N).reshape(12, N) ** 2) * np.geomspace(0.2, 1, N)
TARGETS = np.cos(np.arange(12))
LEAST, GREATEST = np.linalg.eigvalsh(ROWS.T @ ROWS / 12)[[0, -1]].round(6) * [0.99, 1.01]
SPECTRUM = {"strong_convexity": LEAST, "smoothness": GREATEST}


def _gradient(x, rows=slice(None)):
    return ROWS[rows].T @ (ROWS[rows] @ x - TARGETS[rows]) / len(TARGETS[rows])


def _value(x):
    return np.mean((ROWS @ x - TARGETS) ** 2) / 2


def _quartic(x):
    return _value(x) + np.sum((x - 3) ** 4), _gradient(x) + 4 * (x - 3) ** 3


def _noisy(x):
    return _value(x) + 1e-9 * np.sin(1e12 * x).sum()


def _links(x):
    return x[1:] - np.sin(x[:-1]) - 0.1


def _link_slopes(x):
    return scipy.sparse.diags([-np.cos(x[:-1]), 1], [0, 1], (len(x) - 1, len(x)))


def _chain(x):
    return np.r_[_links(x), np.sinh(x) - np.cos(np.arange(len(x)))]


def _chain_slopes(x):
    return scipy.sparse.vstack([_link_slopes(x), scipy.sparse.diags(np.cosh(x))])


def _wave(x):
    miss = x - 2 * np.cos(np.arange(len(x)))
    return miss @ miss / 2, miss


def _stiff_wave(x, shift=0):
    miss, weights = x - 2 * np.cos(np.arange(len(x)) + shift), np.geomspace(1, 30, len(x))
    return weights @ miss**2 / 2, weights * miss


def _onto_small_balls(v):
    pairs = v.reshape(-1, 2)
    return (pairs / np.maximum(np.linalg.norm(pairs, axis=1, keepdims=True), 1)).ravel()


def _rough_corner(g):
    """It gives up on the entries that matter least, and each new direction shows others."""
    return np.where(
        (g > 0) ^ (abs(g) < 0.2 * abs(g).max()) & (np.sin(1e3 * g / g[0]) > 0.5), -0.5, 0.5
    )


def shard_of_quartic(shard, shards, hook=lambda: None):
    """The terms add up to a smooth convex function. Each call first runs `hook`."""
    rows, targets = ROWS[shard::shards], TARGETS[shard::shards]

    def term(x):
        hook()
        residual, offset = rows @ x - targets, x - shard
        return residual @ residual / 2 + np.sum(offset**4), rows.T @ residual + 4 * offset**3

    return term


def _table(rows, columns):
    return (np.arange(rows * columns).reshape(rows, columns) ** 3 % 10_007 % 7 - 3).astype(float)


@dataclass(frozen=True)
class Solve:
    keywords: dict
    oracles: dict = field(default_factory=lambda: {"value": _value, "gradient": _gradient})
    set_oracles: dict = field(default_factory=dict)
    model: object = None
    constraint_oracles: dict = field(default_factory=dict)
    size: int = N
    has_local_minima: bool = False
    earlier: "Solve | None" = None  # whose result is the start

    @cached_property
    def start(self):
        if self.earlier:
            return self.earlier.run(server="")
        return None if self.model else np.zeros(self.size)

    def own_parts(self, hook=lambda: None):
        """The objective and the keywords that `attach` needs. Each call first runs `hook`."""

        def hooked(oracles):
            return {
                name: (lambda *given, oracle=oracle: (hook(), oracle(*given))[1])
                if callable(oracle)
                else oracle
                for name, oracle in oracles.items()
            }

        own = (
            {"constraint": thalweg.CustomSet(**hooked(self.set_oracles))}
            if self.set_oracles
            else {}
        )
        if self.constraint_oracles:
            own["constraints"] = hooked(self.constraint_oracles)
        kind = thalweg.Residuals if "residual" in self.oracles else thalweg.CustomObjective
        return self.model or kind(**hooked(self.oracles)), own

    def run(self, hook=lambda: None, start=None, **keywords):
        objective, own = self.own_parts(hook)
        run = thalweg.minimize_path if "scales" in self.keywords else thalweg.minimize
        start = self.start if start is None else start
        found = run(objective, start, **self.keywords | own | keywords)
        return found[-1] if isinstance(found, list) else found


def _named(method, steps=30, **keywords):
    return {"method": method, "max_iter": steps, "tol": 0, **keywords}


_SAMPLED = {"value": _value, "component_gradient": _gradient, "components": 12}
_CLIP = {"project": lambda v: v.clip(-0.5, 0.5)}
_BALL = {"project": lambda v: v * 0.5 / max(0.5, np.linalg.norm(v))}
_KINKED = {"value_and_gradient": absolute_errors(ROWS, TARGETS)}
_CORNER = {"lmo": lambda g: np.where(g > 0, -0.5, 0.5)}
_LATER = {"value_and_gradient": partial(_stiff_wave, shift=0.1)}
_BOX = {"constraint": thalweg.Box(-0.5, 0.5)}
_LABELS = np.sin(np.arange(300) ** 2) > 0
_RATINGS = scipy.sparse.coo_array(_table(40, 30) * _LABELS[:30])
_RATINGS.resize(600, 500)
_BAND = thalweg.Polyhedron(scipy.sparse.csr_array(ROWS[:3]), np.full(3, 0.5), -0.5)
_VOLUME = thalweg.Intersection([thalweg.Box(0, 1), thalweg.HalfSpace(1, 100)])
_SPRINGS = thalweg.LeastSquares(
    scipy.sparse.diags([np.ones(599), np.geomspace(1, 5, 600)], [1, 0], (600, 600)).tocsr(),
    np.ones(600),
)

# For the tests that run them all.
EXPECTED_WARNING = "ignore:the linear oracle .* does not minimize exactly:thalweg.OracleWarning"

SOLVES = {
    "projected-gradient": Solve(_named("projected-gradient", step=0.5), set_oracles=_CLIP),
    "nesterov": Solve(_named("nesterov", penalty=thalweg.L1(0.01))),
    "quasi-newton": Solve({"method": "quasi-newton"}, {"value_and_gradient": _quartic}),
    "own-projection": Solve({}, set_oracles=_BALL),
    "named-with-projection": Solve({"method": "quasi-newton"}, set_oracles=_CLIP),
    "nonsmooth": Solve({"nonsmooth": True}, _KINKED, _CLIP),
    "kink": Solve({}, _KINKED),
    "differences": Solve({"method": "quasi-newton", **_BOX}, {"value": _value}),
    "noisy": Solve({}, {"value": _noisy}),
    "residuals": Solve(_BOX, {"residual": lambda x: np.sinh(ROWS @ x) - TARGETS}),
    "constraints": Solve(
        _BOX, constraint_oracles={"type": "eq", "fun": lambda x: np.sum((x - 0.1) ** 4) - 0.05}
    ),
    "long-fit": Solve({}, {"residual": _chain, "jacobian": _chain_slopes}, size=120),
    "many-constraints": Solve(
        {},
        {"value_and_gradient": _wave},
        constraint_oracles={"type": "ineq", "fun": _links, "jac": _link_slopes},
        size=60,
        has_local_minima=True,
    ),
    "robust-fit": Solve(
        {},
        {
            "residual": _chain,
            "loss": "soft_l1",
            "sigma": 0.5,
            "jac_sparsity": _chain_slopes(np.ones(120)),
        },
        size=120,
    ),
    "complex-fit": Solve({}, {"residual": lambda x: np.exp(1j * ROWS @ x) - 1 - 1j * TARGETS}),
    "constraints-and-costs": Solve(
        {"penalty": thalweg.L1(0.3)},
        {"value_and_gradient": _wave},
        constraint_oracles={"type": "ineq", "fun": _links},
    ),
    "frank-wolfe": Solve(
        _named("frank-wolfe", method_options={"variant": "away"}), set_oracles=_CORNER
    ),
    "blended": Solve({"method": "frank-wolfe", **_BOX}),
    "subgradient": Solve(_named("subgradient", distance=5, lipschitz=3, point="averaged")),
    "mirror-descent": Solve(_named("mirror-descent", constraint=thalweg.Simplex())),
    "linear-coupling": Solve(_named("linear-coupling", smoothness=GREATEST, distance=20)),
    "chebyshev": Solve(_named("chebyshev", **SPECTRUM)),
    "heavy-ball": Solve(_named("heavy-ball", **SPECTRUM)),
    "sgd": Solve(_named("sgd", 6, seed=7), _SAMPLED),
    "svrg": Solve(_named("svrg", 6, seed=7), _SAMPLED),
    "coordinate-descent": Solve(
        _named("coordinate-descent", 6, method_options={"order": "uniform"}),
        {"value": _value, "gradient": _gradient, "partial": lambda x, i: _gradient(x)[i]},
    ),
    "ellipsoid": Solve(_named("ellipsoid", distance=3, **_BOX)),
    "trades": Solve(
        {"constraint": _BAND, "penalty": thalweg.L1(0.5, center=0.1)},
        {"value_and_gradient": _quartic},
    ),
    "volume": Solve({"constraint": _VOLUME}, model=_SPRINGS),
    "workers": Solve({"workers": 3, **_BOX}, {"value": _value}),
    "again": Solve(
        {}, _LATER, size=40, earlier=Solve({}, {"value_and_gradient": _stiff_wave}, size=40)
    ),
    "atoms-again": Solve(
        {},
        _LATER,
        _CORNER,
        size=40,
        earlier=Solve({}, {"value_and_gradient": _stiff_wave}, _CORNER, size=40),
    ),
    "large-face": Solve({}, _LATER, {"project": _onto_small_balls}, size=100),
    "inexact-lmo": Solve({}, set_oracles={"lmo": _rough_corner}),
    "path": Solve({"penalty": thalweg.L1(), "scales": [0.1, 0.03, 0.01, 0.003]}),
    "newton": Solve({"penalty": thalweg.L1(0.003)}, model=thalweg.Hinge(_table(300, 250), _LABELS)),
    "completion": Solve(
        {"constraint": thalweg.NuclearBall(200), "max_iter": 30},
        model=thalweg.MatrixCompletion(_RATINGS),
    ),
}


def long_projection(kind):
    """A solve whose first step takes many seconds."""
    rng = np.random.default_rng(0)
    if kind == "polyhedron":
        cone = thalweg.Intersection(
            [thalweg.Orthant(), thalweg.AffineSet(slow_rows(), np.zeros(20_000))]
        )
        return {"fun": thalweg.Linear(rng.normal(size=40_000)), "constraint": cone}
    if kind == "factorization":
        n, cone = 1500, thalweg.SemidefiniteCone()
    else:
        n, cone = 150, thalweg.Intersection([thalweg.SemidefiniteCone(), thalweg.Box(-0.01, 0.01)])
    return {"fun": thalweg.Linear(rng.normal(size=(n, n))), "constraint": cone, "step": 100.0}


def essence(result):
    """What no disturbance may change."""
    return result.status, result.nit, result.round_trips, result.fun.hex(), result.x.tobytes()
