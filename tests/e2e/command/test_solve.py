"""`thalweg solve` finds the right answer to each kind of problem."""

import gzip
import io
import json

import numpy as np
import pytest
import scipy.io
import scipy.optimize
import scipy.sparse
from sklearn.datasets import dump_svmlight_file
from sklearn.linear_model import ElasticNet, Lasso, LogisticRegression

RNG = np.random.default_rng(0)
A = RNG.normal(size=(40, 4))
Y = A @ [2, -1, 0, 0.5] + 3 + RNG.normal(size=40) / 4
WEIGHTS = RNG.uniform(0.5, 2, size=40)


def saved(save, *arguments, **options):
    buffer = io.BytesIO()
    save(buffer, *arguments, **options)
    return buffer.getvalue()


def table(header, *columns):
    return saved(np.savetxt, np.column_stack(columns), delimiter=",", header=header, comments="")


def close(x, accuracy=1e-5):
    return pytest.approx(np.ravel(x), abs=accuracy)


def least_squares(a, y):
    return np.linalg.lstsq(a, y)[0]


@pytest.fixture
def command(command):
    command.write("fit.csv", table("a,b,c,d,y", A, Y))
    return command


def libsvm(zero_based):
    return saved(lambda file: dump_svmlight_file(A, Y, file, zero_based=zero_based))


AY = np.column_stack([A, Y])
FORMS = {
    "csv": table("a,b,c,d,y", AY),
    "gzip": gzip.compress(table("a,b,c,d,y", AY)),
    "utf-16": table("a,b,c,d,y", AY).decode().replace(",", "\t").encode("utf-16"),
    "decimal comma": table("a,b,c,d,y", AY).replace(b",", b";").replace(b".", b","),
    "savetxt": saved(np.savetxt, AY),
    "libsvm from 0": libsvm(True),
    "libsvm from 1": libsvm(False),
    "npy": saved(np.save, AY),
    "npy, big-endian by columns": saved(np.save, np.asfortranarray(AY, dtype=">f8")),
    "npy, version 2": saved(np.lib.format.write_array, AY, version=(2, 0)),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_fit(command, form):
    result = command.solve("- --loss squared --intercept", stdin=FORMS[form])
    with_ones = np.column_stack([A, np.ones(40)])
    x = least_squares(with_ones, Y)
    residual = np.linalg.norm(with_ones @ x - Y)
    assert result["status"] == "converged"
    assert result["x"] == close(x)
    assert result["residual_norm"] == pytest.approx(residual)
    assert result["objective"] == pytest.approx(residual**2 / 80)
    assert result["certificate"] <= result["certificate_threshold"]


@pytest.mark.parametrize("a", [A, scipy.sparse.coo_array(A * (A > 0))], ids=["array", "coordinate"])
@pytest.mark.parametrize("save", [np.save, np.savetxt, scipy.io.mmwrite])
def test_matrix_with_right_hand_side(command, a, save):
    command.write("a", saved(scipy.io.mmwrite, a))
    command.write("b", saved(save, Y[:, None]))
    dense = scipy.sparse.coo_array(a).toarray()
    assert command.solve("a --rhs b")["x"] == close(least_squares(dense, Y))


@pytest.mark.parametrize("form", [np.array, scipy.sparse.coo_array])
def test_quadratic(command, form):
    command.write("a", saved(scipy.io.mmwrite, form([[2.0, 1], [1, 3]])))
    command.write("b", "4 7")
    result = command.solve("a --rhs b --loss quadratic")
    assert result["x"] == close([1, 2])
    assert result["objective"] == pytest.approx(-9)
    assert command.solve("a --loss quadratic --set simplex")["x"] == close([2 / 3, 1 / 3])


def test_penalties_mean_what_they_do_in_scikit_learn(command):
    result = command.solve("fit.csv --loss squared --l1 0.1 --l2 0.3 --intercept")
    peer = ElasticNet(alpha=0.4, l1_ratio=0.25, tol=1e-12).fit(A, Y)
    assert result["x"] == close([*peer.coef_, peer.intercept_])
    assert result["names"] == ["a", "b", "c", "d", "(intercept)"]


def test_weighted_logistic_regression_on_named_classes(command):
    labels = np.where(Y > 3, "spam", "ham")
    rows = (f"{c},{a},{b},{w}\n" for c, (a, b), w in zip(labels, A[:, :2], WEIGHTS, strict=True))
    command.write("mail.csv", "Kind,a,b,w\n" + "".join(rows))
    line = "mail.csv --loss logistic --l2 0.1 --target kind --weights W"
    peer = LogisticRegression(C=10 / WEIGHTS.sum(), fit_intercept=False, tol=1e-12)
    x = peer.fit(A[:, :2], labels, WEIGHTS).coef_
    result = command.solve(line)
    assert (result["positive_class"], result["x"]) == ("spam", close(x))
    assert command.solve(f"{line} --positive ham")["x"] == close(-x)


@pytest.mark.parametrize(("one", "other"), [("1", "0"), ("2", "1"), ("yes", "no")])
@pytest.mark.parametrize("row", ["1,{}\n", "{} 1:1\n"])
def test_any_two_labels(command, one, other, row):
    command.write("three", "".join(row.format(label) for label in [one, other, other]))
    result = command.solve("three --loss logistic")
    assert result["x"] == close([-0.693147])
    assert result["objective"] == pytest.approx(0.636514, abs=1e-6)


@pytest.mark.parametrize(
    ("flags", "x"),
    [("absolute", 2), ("huber", 2), ("huber --delta 5", 4), ("hinge --positive 20 --l2 1", -1 / 3)],
)
def test_other_losses(command, flags, x):
    command.write("outlier.csv", "1,1\n1,2\n1,20\n")
    assert command.solve(f"outlier.csv --loss {flags}")["x"] == close([x], 1e-3)


@pytest.mark.parametrize(
    ("name", "x"),
    [
        ("nonnegative", [3, 0]),
        ("box:-1:2", [2, -1]),
        ("box::2", [2, -4]),
        ("box:-1:inf", [3, -1]),
        ("simplex", [1, 0]),
        ("simplex:9", [8, 1]),
        ("l1-ball:3", [1, -2]),
        ("l2-ball:1", [0.6, -0.8]),
    ],
)
def test_sets(command, name, x):
    command.write("point.csv", "1,0,3\n0,1,-4\n")
    assert command.solve(f"point.csv --loss squared --set {name}")["x"] == close(x)


def test_polynomial_of_one_column(command):
    result = command.solve("fit.csv --loss squared --columns A --degree 3 --intercept")
    assert result["names"] == ["a", "a^2", "a^3", "(intercept)"]
    assert result["x"] == close(np.roll(np.polyfit(A[:, 0], Y, 3)[::-1], -1))


def test_path_scales_are_l1_weights(command):
    result = command.solve("fit.csv --loss squared --intercept --path 4")
    assert len(result["path"]) == 4
    assert result["path"][0]["x"] == close([0, 0, 0, 0, Y.mean()])
    assert result["x"] == result["path"][-1]["x"]
    for stage in result["path"]:
        peer = Lasso(alpha=stage["penalty_scale"], tol=1e-12).fit(A, Y)
        assert stage["x"] == close([*peer.coef_, peer.intercept_])


def test_method_step_and_budget(command):
    line = "fit.csv --loss squared --method projected-gradient --step 0.1 --max-iter 1"
    result = command.solve(line, status=1)
    assert (result["status"], result["iterations"]) == ("max_iterations", 1)
    assert result["x"] == close(0.1 * A.T @ Y / 40, 1e-12)


def test_seed_decides_the_draws(command):
    line = "fit.csv --loss squared --method sgd --max-iter 2 --seed"
    first, again, other = (command.solve(f"{line} {seed}", status=1)["x"] for seed in [1, 1, 2])
    assert first == again != other


def test_request_in_json(command):
    a = {"rows": 2, "columns": 2, "dense": {"values": [1, 0, 0, 1]}}
    problem = {
        "objective": {"quadratic": {"a": a, "b": {"values": [3, -4]}}},
        "constraint": {"l2Ball": {"radius": 1}},
    }
    command.write("request.json", json.dumps({"problem": problem}))
    assert command.solve("request.json")["x"] == close([0.6, -0.8])


def test_completion_fills_the_gap(command):
    command.write("r.csv", "user,film,rating\nann,up,1\nann,jaws,1\nbob,up,1\n")
    result = command.solve("r.csv --loss completion --set nuclear-ball:1")
    assert (result["row_ids"], result["column_ids"]) == (["ann", "bob"], ["jaws", "up"])

    def error(angle):
        # The optimum has rank one, and is symmetric once the columns are swapped.
        c, s = np.cos(angle), np.sin(angle)
        return ((c * c - 1) ** 2 + 2 * (c * s - 1) ** 2) / 2

    best = scipy.optimize.minimize_scalar(error, bounds=(0, 1), options={"xatol": 1e-9})
    c, s = np.cos(best.x), np.sin(best.x)
    assert result["x"] == close([c * s, c * c, s * s, c * s], 1e-4)


def test_private_server(command):
    command.environment["THALWEG_SERVER"] = ""
    assert command.solve("fit.csv --loss squared")["x"] == close(least_squares(A, Y))
