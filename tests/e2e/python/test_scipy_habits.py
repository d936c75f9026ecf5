"""What a user of SciPy is likely to write gets its meaning, or advice."""

from functools import partial

import pytest

import thalweg
from support.functions import squared_distance


def test_none_in_a_box_is_no_bound(minimize):
    box = thalweg.Box([0, None], [None, -3])
    assert minimize(squared_distance([-1, -2]), [0, 0], constraint=box).x == pytest.approx([0, -3])


def test_scipys_pairs_and_methods_get_advice(minimize):
    solve = partial(minimize, squared_distance([-1, 2]), [0, 0])
    pairs = [(0, 1), (None, 1)]
    with pytest.raises(thalweg.InvalidRequest, match=r"write Box\(\*zip\(\*pairs\)\)"):
        solve(constraint=thalweg.Box(pairs))
    assert solve(constraint=thalweg.Box(*zip(*pairs, strict=True))).x.tolist() == [0, 1]
    with pytest.raises(thalweg.InvalidRequest, match="one of SciPy's; leave method out"):
        solve(method="L-BFGS-B")


@pytest.mark.parametrize(
    ("keyword", "advice"),
    [
        ("maxiter", "max_iter="),
        ("bounds", "constraint=thalweg.Box"),
        ("gtol", "tol="),
        ("penality", "penalty="),
    ],
)
def test_a_near_miss_gets_the_right_spelling(minimize, keyword, advice):
    with pytest.raises(TypeError, match=advice):
        minimize(squared_distance([1]), [0], **{keyword: 1})
