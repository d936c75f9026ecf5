"""The labels of pandas, dicts and named tuples match the parts of a problem to its variables."""

import pickle
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

import thalweg
from support.functions import squared_distance


@pytest.fixture
def minimize(server):
    return partial(thalweg.minimize, server=server.address)


START = pd.Series({"a": 0.0, "b": 0.0, "c": 0.0})
BACKWARD = pd.Series({"c": 3, "b": 2, "a": 1})


@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        ({"constraint": thalweg.Box(upper=BACKWARD)}, [1, 2, 3]),
        ({"constraint": thalweg.Box(upper=pd.Series([3, 2, 1]))}, [3, 2, 1]),
        ({"constraint": thalweg.Box(upper={"c": 3, "b": None, "a": 1})}, [1, 9, 3]),
        ({"constraint": thalweg.Box(upper=BACKWARD.to_frame("most"))}, [1, 2, 3]),
        ({"constraint": thalweg.L2Ball(0, BACKWARD)}, [1, 2, 3]),
        (
            {"constraint": thalweg.Polyhedron(pd.DataFrame([{"c": 1, "a": 0, "b": 0}]), [4])},
            [9, 9, 4],
        ),
        (
            {"constraint": thalweg.Product([(1, None), (2, thalweg.Box(upper=BACKWARD[:2]))])},
            [9, 2, 3],
        ),
        ({"penalty": thalweg.L1(BACKWARD)}, [8, 7, 6]),
    ],
)
def test_parts_are_matched_to_the_variables_by_label(minimize, parts, expected):
    result = minimize(lambda x: (((x - 9) ** 2).sum() / 2, x - 9), START, True, **parts)
    assert isinstance(result.x, np.ndarray)
    assert result.labelled.to_dict() == pytest.approx(dict(zip("abc", expected, strict=True)))
    assert pickle.loads(pickle.dumps(result)).labelled.equals(result.labelled)


@pytest.mark.parametrize(
    ("upper", "complaint"),
    [
        (BACKWARD[:2], "no entry for the variable 'a'"),
        (pd.Series(1, list("abcd")), "entry for 'd'"),
    ],
)
def test_labels_that_do_not_match_are_named(minimize, upper, complaint):
    with pytest.raises(thalweg.InvalidRequest, match=complaint):
        minimize(squared_distance([9, 9, 9]), START, True, constraint=thalweg.Box(upper=upper))


def test_a_data_frame_labels_the_coefficients_and_orders_an_earlier_result(minimize):
    table = pd.DataFrame({"size": [1, 2, 3, 5.0], "age": [3, 1, 4, 1.0]})
    y = 2 * table["size"] - table["age"] + 7
    result = minimize(thalweg.LeastSquares(table, y, intercept=True))
    assert result.labelled.to_dict() == pytest.approx({"size": 2, "age": -1, "(intercept)": 7})
    turned = thalweg.LeastSquares(table[["age", "size"]], y, intercept=True)
    assert minimize(turned, result, max_iter=0).x == pytest.approx([-1, 2, 7])
    bounded = minimize(turned, constraint=thalweg.Box(pd.Series({"size": -9, "age": 0})))
    assert bounded.labelled["age"] == 0


DATA = pd.DataFrame({"u": [1.0, 4, 2, 5, 3], "v": [2.0, 1, 7, 3, 9]})
TARGETS = DATA @ [2, -1]


@pytest.mark.parametrize("index", [None, list("pqrst"), [7, 3, 3, 9, 1]])
@pytest.mark.parametrize("name", ["LeastSquares", "Huber", "Absolute", "Logistic", "Hinge"])
def test_rows_of_data_whose_indexes_differ_are_refused(minimize, name, index):
    a, y = (own if index is None else own.set_axis(index) for own in (DATA, np.sign(TARGETS)))
    model = getattr(thalweg, name)
    with pytest.raises(thalweg.InvalidRequest, match=r"y\.loc\[a\.index\].* y\.to_numpy\(\)"):
        minimize(model(a, y.sort_values()))
    with pytest.raises(thalweg.InvalidRequest, match="indexes of a and weights differ"):
        minimize(model(a, y, weights=abs(y)[::-1]))
    with pytest.raises(thalweg.InvalidRequest, match="indexes of y and weights differ"):
        minimize(model(a.to_numpy(), y, weights=abs(y)[::-1]))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "index",
    [
        list("pqrst"),
        [8, 0, 2, 5, 1],
        [0, 1, 2, 0, 1],
        pd.date_range("2020-01-01", periods=5),
        pd.MultiIndex.from_product([[0], range(5)]),
    ],
)
def test_a_default_index_that_could_not_be_matched_counts_as_none(minimize, index):
    for a, y in [(DATA.set_axis(index), TARGETS), (DATA, TARGETS.set_axis(index))]:
        assert minimize(thalweg.LeastSquares(a, y)).x == pytest.approx([2, -1])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", [thalweg.AffineSet, thalweg.Polyhedron])
@pytest.mark.parametrize(
    ("rows", "b"),
    [
        (list("abc"), BACKWARD),
        (list("abc"), BACKWARD.to_frame()),
        (list("abc"), BACKWARD.to_dict()),
        (range(3), BACKWARD.set_axis([2, 1, 0])),
        ([5, 0, 2], pd.Series([1, 2, 3])),
        (range(3), pd.Series([1, 2, 3], [5, 0, 2])),
    ],
)
def test_rows_of_constraints_are_matched(minimize, kind, rows, b):
    system = kind(pd.DataFrame(np.eye(3), rows, START.index), b)
    result = minimize(squared_distance([9, 9, 9]), START, True, constraint=system)
    assert result.x == pytest.approx([1, 2, 3])


def test_a_row_without_a_limit_is_named(minimize):
    system = thalweg.Polyhedron(pd.DataFrame(np.eye(3), list("abd")), BACKWARD)
    with pytest.raises(thalweg.InvalidRequest, match="b: has no entry for the row 'd'"):
        minimize(squared_distance([9, 9, 9]), START, True, constraint=system)


@pytest.mark.parametrize("form", [pd.Series, pd.DataFrame, dict])
@pytest.mark.parametrize("groups", [[0, 1, 1, 1, 1], [3, 1, 1, 1, 1], [0, 1, 1, 1, 1, -1, -1]])
def test_the_weights_of_groups_are_matched(minimize, groups, form):
    n, counts = len(groups), pd.Series(groups).value_counts()
    penalty = thalweg.GroupL2(groups, form(counts))
    result = minimize(squared_distance([9] * n), np.zeros(n), True, penalty=penalty)
    assert result.x == pytest.approx([8, 7, 7, 7, 7, 9, 9][:n])


def test_weights_that_name_no_group_are_refused(minimize):
    kinds = pd.Series(["wood", "iron", "iron"])
    penalty = thalweg.GroupL2(kinds.factorize()[0], kinds.value_counts())
    with pytest.raises(thalweg.InvalidRequest, match="no entry for the group 0"):
        minimize(squared_distance([9, 9, 9]), np.zeros(3), True, penalty=penalty)


@pytest.mark.parametrize("start", [np.zeros(3), pd.Series(np.zeros(3))], ids=["array", "counted"])
def test_parts_must_agree_if_the_variables_have_no_labels(minimize, start):
    solve = partial(minimize, squared_distance([9, 9, 9]), start, True)
    assert solve(constraint=thalweg.Box(0 * BACKWARD, BACKWARD)).x == pytest.approx([3, 2, 1])
    for parts in [
        {"constraint": thalweg.Box(START, BACKWARD)},
        {"constraint": thalweg.Polyhedron(ONLY_C, [1]), "x_scale": START + 1},
    ]:
        with pytest.raises(thalweg.InvalidRequest, match=r"another order .* make x0 a Series"):
            solve(**parts)


def test_every_term_of_a_sum_is_matched(minimize):
    first = pd.DataFrame([[1.0, 2], [3, 4]], list("rs"), list("ab"))
    both = thalweg.MatrixCompletion(first) + thalweg.MatrixCompletion(first.iloc[::-1, ::-1])
    assert minimize(both).x == pytest.approx(first.to_numpy())
    curvatures = pd.DataFrame(np.diag([3, 2, 1]), columns=BACKWARD.index)
    result = minimize(thalweg.Linear(START - 6) + thalweg.Quadratic(curvatures))
    assert result.x == pytest.approx([6, 3, 2])


def test_the_factors_of_a_start_are_matched(minimize):
    left = pd.DataFrame({"p": [1.0, 2], "q": [0, 1]}, list("rs"))
    right = pd.DataFrame({"p": [3.0, 4], "q": [5, 0]}, list("ab"))
    model = thalweg.MatrixCompletion(left @ right.T, (left[::-1], right.iloc[::-1, ::-1]))
    assert minimize(model, max_iter=0).fun == 0


def test_a_result_keeps_the_labels_of_its_factors(minimize):
    observed = pd.DataFrame(np.nan, range(600), range(500))
    observed.loc[7, 9] = 3
    ball = thalweg.NuclearBall(2)
    first = minimize(thalweg.MatrixCompletion(observed), constraint=ball)
    turned = thalweg.MatrixCompletion(observed.iloc[::-1, ::-1])
    assert first.factors is not None
    assert minimize(turned, first, constraint=ball, max_iter=0).fun == pytest.approx(0.5)


def test_a_result_keeps_the_labels_of_a_trees_arrays(minimize):
    def cost(leaves):
        return np.sum((leaves["w"] - 9) ** 2)

    first = minimize(cost, {"w": START}, max_iter=0)
    result = minimize(cost, first, constraint=thalweg.Box(upper={"w": BACKWARD}))
    assert result.x["w"] == pytest.approx([1, 2, 3])


def test_keys_and_labels_are_matched_to_each_other(minimize):
    def cost(leaves):
        return sum(np.sum((leaf - 9) ** 2) for leaf in leaves.values())

    flat = minimize(cost, START.to_dict(), constraint=thalweg.Box(upper=BACKWARD))
    assert flat.x == pytest.approx({"a": 1, "b": 2, "c": 3})
    nested = minimize(cost, {"w": START}, constraint=thalweg.Box(upper={"w": BACKWARD}))
    assert nested.x["w"] == pytest.approx([1, 2, 3])
    model = thalweg.LeastSquares(pd.DataFrame(np.eye(3), columns=START.index), [1, 2, 3])
    assert minimize(model, {"c": 0, "a": 0, "b": 0}).x == pytest.approx({"a": 1, "b": 2, "c": 3})


TABLE = pd.DataFrame(np.eye(3), columns=START.index)
ONLY_C = pd.DataFrame([{"c": 1, "b": 0, "a": 0}])


@pytest.mark.parametrize(
    ("model", "constraint", "expected"),
    [
        (thalweg.LeastSquares(TABLE[["c", "b", "a"]], [3, 4, 5]), None, [2, 3, 4]),
        (thalweg.Quadratic(TABLE.set_axis(START.index), BACKWARD), None, [1, 2, 3]),
        (None, thalweg.AffineSet(ONLY_C, [0]), [1, 2, 0]),
        (None, thalweg.AffineSet([ONLY_C.iloc[0]], [0]), [1, 2, 0]),
        (None, thalweg.Product([(1, None), (2, thalweg.Box(upper={"c": 0, "b": 1}))]), [1, 1, 0]),
    ],
)
@pytest.mark.parametrize("start", [START, START.to_dict()], ids=["series", "dict"])
def test_a_dict_and_a_series_label_the_variables_alike(
    minimize, start, model, constraint, expected
):
    fit = thalweg.LeastSquares(TABLE, [1, 2, 3])
    result = minimize(fit + model if model else fit, start, constraint=constraint)
    found = result.x if isinstance(start, dict) else result.labelled
    assert [found[name] for name in "abc"] == pytest.approx(expected, abs=1e-6)


def test_keys_of_any_kind_are_matched_or_refused(minimize):
    def cost(leaves):
        return sum((leaf - 9) ** 2 for leaf in leaves.values())

    box = thalweg.Box(upper=pd.Series({20: 1, 10: 2}))
    assert minimize(cost, {10: 0, 20: 0}, constraint=box).x == {10: 2, 20: 1}
    with pytest.raises(thalweg.InvalidRequest, match="no entry for the variable 'a'"):
        minimize(cost, {"a": 0, "b": 0}, constraint=box)
    with pytest.raises(thalweg.InvalidRequest, match="no entry for the variable 'a'"):
        minimize(thalweg.LeastSquares(TABLE, [1, 2, 3]), {"A": 0, "B": 0, "C": 0})


def test_a_series_beside_a_matrix_of_variables_goes_with_its_columns(minimize):
    result = minimize(
        lambda x: (((x - 9) ** 2).sum(), 2 * (x - 9)),
        TABLE[:2],
        True,
        constraint=thalweg.Box(upper=BACKWARD),
    )
    assert result.x.tolist() == [[1, 2, 3]] * 2


def test_a_column_that_holds_no_numbers_is_named(minimize):
    with pytest.raises(thalweg.InvalidRequest, match="column 'town' holds"):
        minimize(thalweg.LeastSquares(TABLE.assign(town="Ely"), [1, 2, 3]))


class Layer(NamedTuple):
    weights: object
    bias: object


class Reyal(NamedTuple):
    bias: object
    weights: object


def test_fields_and_the_labels_of_leaves_name_the_variables(minimize):
    most = pd.Series({"bias": 1, "weights": 2})
    whole = minimize(
        squared_distance([9, 9]), Layer(0, 0), True, constraint=thalweg.Box(upper=most)
    )
    assert whole.x.tolist() == [2, 1]

    def cost(p):
        return sum((own - 9) ** 2 for own in p["layer"])

    for upper in (most, Reyal(**most)):
        box = thalweg.Box(upper={"layer": upper})
        assert minimize(cost, {"layer": Layer(0, 0)}, constraint=box).x == {"layer": (2, 1)}

    only_a = thalweg.Polyhedron(pd.DataFrame([{"d": 0, "c": 0, "b": 0, "a": 1}]), [1])
    start = {"w": START, "d": 0}
    result = minimize(thalweg.Quadratic(np.eye(4), [9] * 4), start, constraint=only_a)
    assert [*result.x["w"], result.x["d"]] == pytest.approx([1, 9, 9, 9])


@pytest.mark.parametrize("symmetric", [thalweg.SemidefiniteCone(), thalweg.Spectrahedron()])
def test_a_symmetric_x_whose_sides_are_in_different_orders_is_refused(minimize, symmetric):
    start = pd.DataFrame(np.eye(2), list("ab"), list("ba"))
    with pytest.raises(thalweg.InvalidRequest, match="columns in the order of its rows"):
        minimize(squared_distance(np.eye(2)), start, True, constraint=symmetric)


class Forward(NamedTuple):
    a: float
    b: float


class Backward(NamedTuple):
    b: float
    a: float


COLUMN = pd.DataFrame({"w": [0.0, 0.0]}, index=["a", "b"])


def toward_nines(x):
    return np.sum((x - 9) ** 2), 2 * (x - 9)


@pytest.mark.parametrize("start", [COLUMN, COLUMN.T], ids=["column", "row"])
@pytest.mark.parametrize(
    "constraint",
    [
        thalweg.Box(0, pd.Series({"b": 2.0, "a": 7.0})),
        thalweg.Polyhedron(pd.DataFrame(np.eye(2), columns=["b", "a"]), [2, 7]),
    ],
    ids=["bounds", "rows"],
)
def test_a_table_of_one_line_names_the_variables(minimize, start, constraint):
    result = minimize(toward_nines, start, True, constraint=constraint)
    assert result.x.ravel() == pytest.approx([7, 2])


@pytest.mark.parametrize("start", [Forward(0, 0), COLUMN.w])
def test_the_fields_of_a_named_tuple_are_labels(minimize, start):
    result = minimize(toward_nines, start, True, constraint=thalweg.Box(0, Backward(b=2, a=7)))
    assert result.x == pytest.approx([7, 2])


def test_an_array_of_one_entry_goes_by_its_key(minimize):
    below = thalweg.Polyhedron(pd.DataFrame([[1.0, 0]], columns=["c", "w"]), [2])
    start = {"w": np.zeros(1), "c": np.zeros(1)}
    result = minimize(
        lambda x: (x["w"][0] - 9) ** 2 + (x["c"][0] - 9) ** 2,
        start,
        constraint=below,
        allow_infeasible_queries=True,
    )
    assert (result.x["w"][0], result.x["c"][0]) == pytest.approx((9, 2), abs=1e-5)


def test_own_functions_never_get_x_in_another_order_than_x0(minimize):
    fit = thalweg.LeastSquares(pd.DataFrame(np.eye(2), columns=["a", "b"]), [9, 9])
    own = thalweg.CustomSet(project=lambda v: np.minimum(v, [7, 2]))
    with pytest.raises(thalweg.InvalidRequest, match=r"another order.*x0.loc\[a.columns\]"):
        minimize(fit, COLUMN.w[::-1], constraint=own)
    assert minimize(fit, COLUMN.w, constraint=own).x == pytest.approx([7, 2])
