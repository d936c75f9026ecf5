import pytest

import thalweg
from support.forms import SPECIAL_FIXED


@pytest.fixture
def solve_special(minimize):
    """Gives the method every oracle that follows from `fun`, and the constants that it needs."""

    def run(method, fun, x0, curvature=2.0, **keywords):
        objective = thalweg.CustomObjective(
            value_and_gradient=fun,
            partial=lambda x, i: fun(x)[1][i],
            component_gradient=lambda x, _: fun(x)[1],
            components=16,
        )
        if method in SPECIAL_FIXED:
            keywords |= {"smoothness": 2 * curvature, "strong_convexity": curvature / 2}
        if method in ("linear-coupling", "ellipsoid"):
            keywords["distance"] = 12
        return minimize(objective, x0, method=method, max_calls=3000, **keywords)

    return run
