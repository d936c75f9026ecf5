"""Lists of methods and their forms, to run one test with each."""

import pytest

import thalweg

PROJECTING = ["projected-gradient", "nesterov", "quasi-newton", "auto"]
METHODS = [*PROJECTING, "frank-wolfe"]


# These need constants or special oracles, which the fixture `solve_special` gives them.
SPECIAL_FIXED = ["chebyshev", "heavy-ball", "linear-coupling"]
SPECIAL_ADAPTIVE = ["subgradient", "mirror-descent", "sgd", "svrg", "coordinate-descent"]
SPECIAL = [*SPECIAL_FIXED, *SPECIAL_ADAPTIVE, "ellipsoid", "bundle"]


every_method = pytest.mark.parametrize("method", METHODS)
projecting = pytest.mark.parametrize("method", PROJECTING)


# The adaptive form of every method, and those that take a declared constant on trust.
FORMS = [{"method": method} for method in METHODS] + [
    {"method": method, "smoothness": 1.0}
    for method in ("projected-gradient", "nesterov", "frank-wolfe")
]
FORMS += [
    {"method": "frank-wolfe", "method_options": {"variant": variant}}
    for variant in ("textbook", "away", "pairwise")
]
FORMS += [{"method": "frank-wolfe", "method_options": {"lazy": True}}]
FORMS += [
    {"method": "projected-gradient", "step": step}
    for step in ("armijo", "goldstein", "wolfe", "exact")
]
every_form = pytest.mark.parametrize(
    "form", FORMS, ids=lambda form: "-".join(map(str, form.values()))
)


def loose_box(method, lower=-20, upper=20):
    """No constraint, except for the method that needs one."""
    return thalweg.Box(lower, upper) if method == "frank-wolfe" else None
