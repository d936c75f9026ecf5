"""Seeded requests that mix valid parts with extreme numbers. Each gets a result or a refusal."""

import contextlib
import os

import numpy as np
import pytest

import thalweg as tw
from thalweg.v1 import method_pb2

SEEDS = int(os.environ.get("THALWEG_TEST_SEEDS", "1500"))
METHODS = [field.name.replace("_", "-") for field in method_pb2.Method.DESCRIPTOR.oneofs[0].fields]
STEPS = [
    "adaptive",
    "harmonic",
    "inverse-sqrt",
    "armijo",
    "goldstein",
    "wolfe",
    "exact",
    "doubling",
]
CONSTANTS = [
    "smoothness",
    "strong_convexity",
    "lipschitz",
    "distance",
    "initial_error",
    "inner_radius",
    "value_bound",
    "accuracy",
]


class Draw:
    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.shape = self.pick([(1, 1), (2, 2), (3, 3), (2, 3), (1,), (4,)])
        self.n = int(np.prod(self.shape))

    def pick(self, options):
        return options[self.rng.integers(len(options))]

    def size(self):
        return self.pick([1.0, 1.0, 1.0, 0.3, 5.0, 1e-9, 1e9, 1e-160, 1e160, 5e-324, 1.7e308])

    def array(self, *shape):
        return self.rng.integers(-2, 3, shape) / 2 * self.size()

    def constraint(self, nest=True):
        n, m = self.n, self.pick([1, 2, 7])
        makers = [
            lambda: tw.Box(-self.size(), self.size()),
            lambda: tw.L2Ball(self.size(), self.array(n)),
            lambda: tw.L1Ball(self.size()),
            lambda: tw.LpBall(1 + self.size(), self.size()),
            lambda: tw.Simplex(self.size()),
            lambda: tw.CappedSimplex(self.size(), self.size()),
            lambda: tw.AffineSet(self.array(m, n), self.array(m) * self.pick([0, 1])),
            lambda: tw.ColumnSpan(self.array(n, m)),
            lambda: tw.Polyhedron(self.array(m, n), abs(self.array(m))),
            lambda: tw.Spectrahedron(self.size()),
            lambda: tw.NuclearBall(self.size()),
            tw.SecondOrderCone,
            tw.SemidefiniteCone,
        ]
        if nest:
            makers += [lambda: tw.Product([(self.shape, self.constraint(nest=False))])]
            makers += [
                lambda: tw.Intersection(
                    [self.constraint(nest=False), tw.Box(-self.size(), self.size())]
                )
            ]
        return self.pick(makers)()

    def objective(self):
        a, b = self.array(self.n, self.n), self.array(self.n)
        if self.pick([True, False]):
            return tw.Quadratic(a, b)
        # None of these need agree with another.
        oracles = {
            "value": lambda x: x.ravel() @ (a @ x.ravel() / 2 - b),
            "gradient": lambda x: a @ x.ravel() - b,
            "hessian": lambda x: self.array(self.n, self.n),
            "partial": lambda x, i: a[i] @ x.ravel() - b[i],
            "component_gradient": lambda x, i: self.array(self.n),
        }
        chosen = {name: oracle for name, oracle in oracles.items() if self.pick([True, False])}
        return tw.CustomObjective(
            components=self.pick([None, 3]) if "component_gradient" in chosen else None, **chosen
        )

    def keywords(self):
        penalties = [
            tw.ElasticNet(self.size(), self.size()),
            tw.NuclearNorm(self.size()),
            tw.GroupL2(0, self.size()),
        ]
        keywords = {name: self.size() for name in CONSTANTS if self.rng.random() < 0.35}
        keywords |= self.pick(
            [
                {},
                {"constraint": self.constraint()},
                {"constraint": self.constraint()},
                {"penalty": self.pick(penalties)},
            ]
        )
        keywords |= self.pick([{}, {}, {}, {"step": self.pick(STEPS)}, {"step": self.size()}])
        keywords |= self.pick(
            [{}, {}, {"atoms": True}, {"point": "averaged"}, {"check_gradient": True}]
        )
        keywords |= self.pick([{}, {}, {}, {"x_scale": abs(self.array(*self.shape))}])
        return keywords | {
            "method": self.pick(["auto", *METHODS]),
            "allow_infeasible_queries": True,
        }


@pytest.mark.filterwarnings("ignore")
@pytest.mark.timeout(120 + SEEDS / 10)
def test_the_server_outlives_them_and_returns_finite_points(minimize):
    solved = successes = 0
    for seed in range(SEEDS):
        draw = Draw(seed)
        with contextlib.suppress(tw.InvalidRequest):
            print(seed)  # shown if the server fails
            result = minimize(
                draw.objective(), draw.array(*draw.shape), max_calls=60, **draw.keywords()
            )
            solved += 1
            assert np.isfinite(result.x).all(), seed
            if result.success:
                successes += 1
                assert 0 <= result.certificate <= result.certificate_threshold < np.inf, seed
    assert solved > SEEDS / 10
    assert successes > SEEDS / 100
