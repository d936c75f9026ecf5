"""Other libraries on a Case, with their own stopping tests off. `fun` ends a run by raising."""

import contextlib
import warnings

import numpy as np
from scipy import optimize

import thalweg
from support.functions import project_onto_simplex

ENDLESS = 10**6


def prox(term, v, step=0.0):
    match term:
        case thalweg.Box(lower, upper):
            return v.clip(lower, upper)
        case thalweg.L1(weight):
            return v - v.clip(-step * weight, step * weight)
        case thalweg.L2Ball(radius):
            return v * radius / max(np.linalg.norm(v), radius)
        case thalweg.L1Ball(radius) if abs(v).sum() > radius:
            return np.sign(v) * radius * project_onto_simplex(abs(v) / radius)
        case thalweg.Simplex(total):
            return total * project_onto_simplex(v / total)
    return v


class Smooth:
    """A Case in bounds and at most one constraint. An l1 norm is split into two signs."""

    def __init__(self, case, fun):
        term, n = case.term, len(case.x0)
        self.x0, self.fun = case.x0, fun
        self.lower, self.upper = -np.inf, np.inf
        self.excess = None  # gives a value that must not be positive, and its gradient
        self.is_equation = isinstance(term, thalweg.Simplex)

        def split(signs):
            price = getattr(term, "weight", 0)
            value, gradient = fun(signs[:n] - signs[n:])
            return value + price * signs.sum(), price + np.r_[gradient, -gradient]

        if isinstance(term, thalweg.L1 | thalweg.L1Ball):
            self.x0, self.fun, self.lower = np.zeros(2 * n), split, 0.0
        match term:
            case thalweg.Box(lower, upper):
                self.lower, self.upper = lower, upper
            case thalweg.L1Ball(total) | thalweg.Simplex(total):
                self.lower, self.excess = 0.0, lambda x: (x.sum() - total, np.ones(len(x)))
            case thalweg.L2Ball(radius):
                self.excess = lambda x: (x @ x - radius**2, 2 * x)


def run_scipy(case, fun, memory=10):
    """L-BFGS-B where bounds suffice, otherwise SLSQP."""
    smooth = Smooth(case, fun)
    how = {"bounds": optimize.Bounds(smooth.lower, smooth.upper)} if case.term else {}
    if smooth.excess is None:
        options = {"ftol": 0, "gtol": 0, "maxfun": ENDLESS, "maxcor": memory}
        how |= {"method": "L-BFGS-B", "options": options}
    else:
        constraint = {
            "type": "eq" if smooth.is_equation else "ineq",
            "fun": lambda x: -smooth.excess(x)[0],
            "jac": lambda x: -smooth.excess(x)[1],
        }
        options = {"ftol": 1e-30, "maxiter": 2000}
        how |= {"method": "SLSQP", "constraints": constraint, "options": options}
    optimize.minimize(smooth.fun, smooth.x0, jac=True, **how)


def run_nlopt(case, fun):
    """Its L-BFGS where bounds suffice, otherwise its SLSQP."""
    import nlopt

    # Its L-BFGS goes on with a line search after an exception, and then raises one of its own.
    raised = []

    def in_place(function):
        def adapted(x, gradient):
            try:
                value, slope = function(x)
            except Exception as error:
                raised.append(error)
                raise
            if gradient.size:
                gradient[:] = slope
            return float(value)

        return adapted

    smooth = Smooth(case, fun)
    solver = nlopt.opt(nlopt.LD_SLSQP if smooth.excess else nlopt.LD_LBFGS, len(smooth.x0))
    solver.set_min_objective(in_place(smooth.fun))
    solver.set_lower_bounds(float(smooth.lower))
    solver.set_upper_bounds(float(smooth.upper))
    solver.set_param("tolg", 1e-300)
    if smooth.is_equation:
        solver.add_equality_constraint(in_place(smooth.excess), 1e-12)
    elif smooth.excess:
        solver.add_inequality_constraint(in_place(smooth.excess), 1e-12)
    with contextlib.suppress(nlopt.RoundoffLimited, nlopt.runtime_error, nlopt.ForcedStop):
        solver.optimize(smooth.x0)
    if raised:
        raise raised[0]


def run_copt(case, fun):
    """Its proximal gradient method, with backtracking."""
    import copt

    def step(v, size):
        return prox(case.term, v, size)

    with warnings.catch_warnings(action="ignore"):
        copt.minimize_proximal_gradient(fun, case.x0, step, jac=True, tol=0, max_iter=ENDLESS)
