"""A solve for each of several weights of the penalty."""

import numpy as np
import pytest

import thalweg
from support.functions import squared_distance
from support.rows import data


def test_a_path_is_its_solves_one_by_one(minimize, server):
    fit = thalweg.Logistic(*data(thalweg.Logistic), intercept=True)
    path = thalweg.minimize_path(fit, penalty=thalweg.L1(2), count=8, server=server.address)
    scales = [stage.penalty_scale for stage in path]
    assert scales == pytest.approx(np.geomspace(scales[0], scales[0] / 1000, 8))
    assert not path[0].x[:-1].any()
    assert minimize(fit, penalty=thalweg.L1(2 * scales[0] * 0.999)).x[:-1].any()
    alone = [minimize(fit, penalty=thalweg.L1(2 * scale)) for scale in scales]
    assert np.array([stage.x for stage in path]) == pytest.approx(
        np.array([one.x for one in alone]), abs=1e-5
    )
    assert sum(stage.nit for stage in path) < sum(one.nit for one in alone)


def test_a_path_with_the_clients_function_ends_where_it_is_cancelled(server):
    arguments = squared_distance([3, -2]), np.zeros(2), True
    keywords = {"penalty": thalweg.L1(), "scales": [2.5, 1, 0], "server": server.address}
    path = thalweg.minimize_path(*arguments, **keywords)
    assert np.array([stage.x for stage in path]) == pytest.approx(
        np.array([[0.5, 0], [2, -1], [3, -2]])
    )
    keywords |= {"step": 1e-3, "callback": lambda iterate: True}
    assert [stage.status for stage in thalweg.minimize_path(*arguments, **keywords)] == [
        "cancelled"
    ]


@pytest.mark.parametrize(
    ("keywords", "field"),
    [
        ({}, "path"),
        ({"penalty": thalweg.SquaredL2()}, "path.count"),
        ({"penalty": thalweg.L1(), "count": 10**6}, "path"),
        ({"penalty": thalweg.L1(), "ratio": 2}, "path.ratio"),
        ({"penalty": thalweg.L1(), "scales": [1, -1]}, "path.scales"),
    ],
)
def test_bad_paths_are_refused(server, keywords, field):
    with pytest.raises(thalweg.InvalidRequest) as refusal:
        thalweg.minimize_path(
            thalweg.LeastSquares(np.ones((3, 2)), np.ones(3)), server=server.address, **keywords
        )
    assert refusal.value.field == field
