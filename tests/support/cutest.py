"""Problems of the CUTEst collection, in the translation S2MPJ by S. Gratton and Ph. L. Toint."""

import importlib
import importlib.util
import sys
from pathlib import Path

import numpy as np

import thalweg

_SOURCE = Path(importlib.util.find_spec("optiprofiler").origin).parent / "problem_libs/s2mpj/src"
sys.path += [str(_SOURCE), str(_SOURCE / "python_problems")]


def _bounds(lower, upper):
    both = np.array([lower, upper], dtype=float).reshape(2, -1)
    return np.where(abs(both) < 1e20, both, np.copysign(np.inf, both))


class Cutest:
    """One whose constraints, if it has any, are linear. Calling it gives a value and a gradient."""

    def __init__(self, name):
        self._own = own = getattr(importlib.import_module(name), name)()
        self.x0 = own.x0.ravel().astype(float)
        self.constants = np.ravel(getattr(own, "gconst", ()))
        lower, upper = _bounds(own.xlower, own.xupper)
        self.constraint = thalweg.Box(lower, upper) if np.isfinite([lower, upper]).any() else None
        if getattr(own, "m", 0):
            shift, rows = own.cJx(np.zeros(own.n))
            least, most = _bounds(own.clower, own.cupper) - shift.ravel()
            rows, limits = np.vstack([rows.toarray(), -rows.toarray()]), np.r_[most, -least]
            faces = thalweg.Polyhedron(rows[limits < np.inf], limits[limits < np.inf])
            self.constraint = thalweg.Intersection([faces, thalweg.Box(lower, upper)])

    def __call__(self, x):
        value, gradient = self._own.fgx(x)
        return float(np.ravel(value)[0]), gradient.ravel()
