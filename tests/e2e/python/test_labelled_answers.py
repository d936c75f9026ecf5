"""The user's functions answer with pandas objects whose labels are in another order."""

import asyncio
import itertools
import pickle
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import optimize
from scipy.optimize import NonlinearConstraint

import thalweg
from support.functions import simplex_vertex, squared_distance
from support.solves import essence

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

NAMES = ["a", "b", "c"]
START = pd.Series([0.5, 0.25, 0.25], NAMES)
CENTER, WEIGHTS = np.array([1.0, 2, 3]), np.array([1.0, 10, 100])
BOWL = squared_distance(CENTER, WEIGHTS)


@pytest.fixture
def minimize(server):
    return partial(thalweg.minimize, server=server.address, max_calls=300)


def turned(values):
    return pd.Series(values, NAMES).iloc[[2, 0, 1]]


def table(matrix, rows=None):
    """With its columns turned, and its rows too if they have names."""
    frame = pd.DataFrame(matrix, rows, NAMES).iloc[:, [2, 0, 1]]
    return frame if rows is None else frame[::-1]


def turned_bowl(x):
    value, gradient = BOWL(x)
    return value, turned(gradient)


def problems(vector, matrix):
    """The arguments of a solve for each oracle, whose answers pass through these two functions."""

    def flat(x):
        return np.array(list(x.values())) if isinstance(x, dict) else x

    def value(x):
        return BOWL(flat(x))[0]

    def gradient(x):
        return vector(BOWL(flat(x))[1])

    def ball(jac):
        return NonlinearConstraint(lambda x: flat(x) @ flat(x), -np.inf, 4, jac)

    def shrink(v, step):
        return vector(np.maximum(abs(flat(v)) - step, 0) * np.sign(flat(v)))

    design = np.array([[1.0, 0, 0], [0, 10, 0], [0, 0, 100], [1, 1, 1]])
    both = {"fun": value, "jac": gradient}
    return {
        "gradient": both,
        "pair": {"fun": lambda x: (value(x), gradient(x)), "jac": True},
        "components": {
            "fun": thalweg.CustomObjective(
                component_gradient=lambda x, _: gradient(x), components=2
            ),
            "max_iter": 9,
        },
        "hessian": both | {"hess": lambda _: matrix(np.diag(WEIGHTS), NAMES)},
        "projection": both
        | {"constraint": thalweg.CustomSet(project=lambda v: vector(flat(v).clip(0, [9, 1, 2])))},
        "lmo": both
        | {"constraint": thalweg.CustomSet(lmo=lambda g: vector(simplex_vertex(flat(g))))},
        "prox": both | {"penalty": thalweg.CustomPenalty(shrink, lambda x: abs(flat(x)).sum())},
        "constraint's gradient": both | {"constraints": ball(lambda x: vector(2 * flat(x)))},
        "constraint's list": both | {"constraints": ball(lambda x: [vector(2 * flat(x))])},
        "constraint's table": both | {"constraints": ball(lambda x: matrix([2 * flat(x)]))},
        "residuals": {
            "fun": thalweg.Residuals(lambda x: design @ flat(x) - 1, lambda _: matrix(design))
        },
    }


PLAIN, TURNED = problems(np.asarray, lambda own, *_: np.asarray(own)), problems(turned, table)


@pytest.mark.parametrize("start", [START, START.to_dict()], ids=["series", "dict"])
@pytest.mark.parametrize("name", PLAIN)
def test_each_oracles_answer_is_matched_to_the_variables(minimize, name, start):
    expected = minimize(x0=START.to_numpy(), **PLAIN[name])
    result = minimize(x0=start, **TURNED[name])
    found = result.x if isinstance(start, dict) else result.labelled
    assert [found[own] for own in NAMES] == expected.x.tolist()
    assert (result.status, result.nfev) == (expected.status, expected.nfev)
    assert np.array_equal(result.covariance, expected.covariance)


@pytest.mark.parametrize(
    "form",
    [
        lambda g: turned(g).to_frame("slope"),
        lambda g: turned(g).to_frame().T,
        lambda g: turned(g).to_dict(),
        pd.Series,
    ],
    ids=["column", "row", "dict", "counted"],
)
def test_the_forms_of_a_gradient(minimize, form):
    result = minimize(lambda x: (BOWL(x)[0], form(BOWL(x)[1])), START, True)
    assert result.x == pytest.approx(CENTER)


def test_a_default_index_goes_by_position_beside_other_numbers(minimize):
    start = START.set_axis([1, 2, 3])
    result = minimize(lambda x: (BOWL(x)[0], pd.Series(BOWL(x)[1])), start, True)
    assert result.x == pytest.approx(CENTER)


def test_labels_on_one_side_of_a_hessian_stand_for_both(minimize):
    hessian = table(np.diag(WEIGHTS), NAMES).loc[list("cab")].reset_index(drop=True)
    result = minimize(BOWL, START, True, hess=lambda _: hessian)
    assert essence(result) == essence(minimize(BOWL, START, True, hess=lambda _: np.diag(WEIGHTS)))


@pytest.mark.parametrize("form", [lambda own: own, pd.DataFrame.stack], ids=["table", "stacked"])
def test_the_gradient_by_a_table(minimize, form):
    center = pd.DataFrame([[1.0, 2, 3], [4, 5, 6]], ["r", "s"], NAMES)

    def fun(x):
        return ((x - center) ** 2).sum().sum(), form(2 * (x - center).iloc[::-1, ::-1])

    assert minimize(fun, 0 * center, True).x == pytest.approx(center.to_numpy())


def test_an_unknown_label_is_named(minimize):
    def fun(x):
        return BOWL(x)[0], turned(BOWL(x)[1]).rename({"b": "B"})

    with pytest.raises(thalweg.InvalidRequest, match="gradient has no entry for the variable 'b'"):
        minimize(fun, START, True)


def test_answers_must_agree_if_the_variables_have_no_labels(minimize):
    turns = itertools.cycle([1, -1])

    def fickle(x):
        return BOWL(x)[0], pd.Series(BOWL(x)[1], NAMES)[:: next(turns)]

    box = thalweg.Box(lower=0 * START)
    for arguments in [{"fun": turned_bowl, "constraint": box}, {"fun": fickle}]:
        with pytest.raises(thalweg.InvalidRequest, match="gradient has its labels in another"):
            minimize(x0=np.zeros(3), jac=True, **arguments)


def through_pickles(function, items):
    """As a pool of processes does, it leaves what the function has learned in a copy."""
    return [pickle.loads(pickle.dumps(function))(item) for item in items]


def squares(x):
    return pd.Series(x**2, ["p", "q", "r"])


def slopes_of_squares(x):
    return table(np.diag(2 * x), ["p", "q", "r"])


def slopes_of_squares_by_row(x):
    return slopes_of_squares(x)[NAMES]


def unnamed_slopes(x):
    return np.diag(2 * x)


def counted_slopes(x):
    return table(np.diag(2 * x))


MOST = pd.Series({"q": 1, "r": 4, "p": 0.25})


@pytest.mark.parametrize("workers", [None, through_pickles])
@pytest.mark.parametrize("jac", ["2-point", slopes_of_squares, unnamed_slopes, counted_slopes])
@pytest.mark.parametrize(
    "limits",
    [(-np.inf, MOST), (-MOST[::-1], MOST), (-np.inf, [0.25, 1, 4])],
    ids=["upper", "both", "plain"],
)
def test_values_limits_and_rows_of_a_jacobian_are_matched(minimize, limits, jac, workers):
    constraint = NonlinearConstraint(squares, *limits, jac)
    result = minimize(
        thalweg.Quadratic(np.eye(3), CENTER), START, constraints=constraint, workers=workers
    )
    assert (result.status, result.x) == ("converged", pytest.approx([0.5, 1, 2], abs=1e-5))


def test_values_that_change_their_order_are_matched_to_the_first(minimize):
    turns = itertools.cycle([1, -1])
    constraint = NonlinearConstraint(lambda x: squares(x)[:: next(turns)], -np.inf, [0.25, 1, 4])
    result = minimize(BOWL, START, True, constraints=constraint)
    assert result.x == pytest.approx([0.5, 1, 2], abs=1e-5)


@pytest.mark.parametrize(
    ("constraint", "options"),
    [
        (NonlinearConstraint(squares, -np.inf, MOST, slopes_of_squares_by_row), {}),
        (
            NonlinearConstraint(lambda x: pd.Series(x, list("pqr")), -np.inf, MOST**0.5),
            {"method": "quasi-newton"},
        ),
    ],
    ids=["nonlinear", "taken for linear"],
)
def test_scipys_method_matches_rows_too(server, constraint, options):
    options = options | {"server": server.address}
    result = optimize.minimize(
        BOWL, START, jac=True, constraints=constraint, method=thalweg.scipy_method, options=options
    )
    assert result.x == pytest.approx([0.5, 1, 2], abs=1e-5)
    assert result.maxcv < 1e-6


def test_residuals_and_a_jacobian_whose_rows_differ_are_refused(minimize):
    fit = thalweg.Residuals(lambda x: squares(x) - 1, slopes_of_squares)
    with pytest.raises(thalweg.InvalidRequest, match=r"another order.*reindex.*to_numpy"):
        minimize(fit, START)


def test_a_coroutines_answer_is_matched(server):
    async def fun(x):
        return turned_bowl(x)

    result = asyncio.run(thalweg.aio.minimize(fun, START, True, server=server.address))
    assert result.x == pytest.approx(CENTER)


@pytest.mark.parametrize("x0", [None, START, START[::-1]], ids=["none", "same", "turned"])
def test_attach_matches_the_labels_that_the_solve_began_with(durable, x0):
    first = thalweg.minimize(turned_bowl, START, True, max_calls=2, server=durable.address)
    durable.restart()
    rest = thalweg.attach(
        first.session_id, turned_bowl, True, x0=x0, max_calls=99, server=durable.address
    )
    assert rest.labelled.to_dict() == pytest.approx({"a": 1, "b": 2, "c": 3})


def test_attach_goes_by_position_if_the_solve_did(server, minimize):
    def fun(x):
        return BOWL(x)[0], pd.Series(BOWL(x)[1], ["z", "y", "x"])

    first = minimize(fun, np.zeros(3), True, max_calls=2)
    rest = thalweg.attach(first.session_id, fun, True, max_calls=99, server=server.address)
    assert rest.x == pytest.approx(CENTER)


def test_a_name_stands_for_the_same_labels(minimize):
    minimize(BOWL, START * 0, True, request_id="labelled")
    with pytest.raises(thalweg.ServerError, match="whose request differs"):
        minimize(BOWL, START[::-1] * 0, True, request_id="labelled")


def test_attach_takes_the_structure_of_a_tree(server, minimize):
    def fun(leaves):
        return (leaves["a"] - 1) ** 2 + np.sum((leaves["b"] - 2) ** 4 + (leaves["b"] - 2) ** 2)

    first = minimize(fun, {"a": 0, "b": np.zeros(2)}, max_iter=1)
    result = thalweg.attach(first.session_id, fun, x0=first, max_iter=99, server=server.address)
    assert [result.x["a"], *result.x["b"]] == pytest.approx([1, 2, 2], abs=1e-5)


def test_attach_refuses_the_keys_of_a_dict_in_another_order(server, minimize):
    def fun(leaves):
        return (leaves["a"] - 1) ** 4 + (leaves["b"] - 2) ** 4

    first = minimize(fun, {"a": 0, "b": 0}, jac=None, max_iter=1)
    with pytest.raises(thalweg.InvalidRequest, match="the solve's keys in its order"):
        thalweg.attach(first.session_id, fun, x0={"b": 0, "a": 0}, server=server.address)


def test_a_shards_answer_is_matched(server, minimize):
    solve = {"request_id": "labelled shard", "server": server.address}
    with ThreadPoolExecutor(1) as pool:
        served = pool.submit(thalweg.serve_shard, 0, turned_bowl, True, **solve)
        assert minimize(thalweg.Sharded(1), START, time_limit=60, **solve).x == pytest.approx(
            CENTER
        )
    assert served.result().labelled["c"] == pytest.approx(3)


def test_told_answers_are_matched(server):
    session_id = thalweg.AskTell(START, jac=True, server=server.address).session_id
    solve = thalweg.AskTell.attach(session_id, server=server.address)
    while query := solve.ask():
        solve.tell(query.id, map(turned_bowl, query.points))
    assert solve.result.x == pytest.approx(CENTER)


def test_told_values_in_a_doubtful_order_are_refused(server):
    solve = thalweg.AskTell(START, server=server.address)
    query = solve.ask()
    values = pd.Series([BOWL(x)[0] for x in query.points])
    with pytest.raises(thalweg.InvalidRequest, match=r"sort_index\(\).*to_numpy\(\)"):
        solve.tell(query.id, values[::-1])
    with pytest.raises(thalweg.InvalidRequest, match="must be a sequence"):
        solve.tell(query.id, values.to_dict())
    solve.tell(query.id, values)
    assert solve.ask().id != query.id
