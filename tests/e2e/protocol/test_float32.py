"""Single precision on the wire."""

import numpy as np
import pytest

import thalweg
from support.functions import Recorder, random_quadratic
from support.raw_client import RawStream, request

A, B = (part.astype(np.float32) for part in random_quadratic(20, 30, seed=0))


def single(x):
    x = x.astype(np.float32)
    return x @ (A @ x / 2 - B), A @ x - B


@pytest.mark.parametrize(
    "parts",
    [
        {},
        {"constraint": thalweg.Box(-0.3, 0.3)},
        {"constraint": thalweg.CustomSet(project=lambda v: v.clip(-0.3, 0.3))},
        {"method": "nesterov", "penalty": thalweg.L1(0.1)},
    ],
)
def test_an_oracle_that_rounds_gets_the_same_result(minimize, parts):
    oracle = Recorder(single)
    halved = minimize(oracle, np.zeros(20), float32=True, **parts)
    whole = minimize(single, np.zeros(20), tol=1e-4, **parts)
    assert halved.status == "converged"
    assert halved.x.tobytes() == whole.x.tobytes()
    assert {x.dtype for x in oracle.points} == {np.dtype(np.float32)}


def test_a_gradient_in_double_precision_keeps_its_digits(minimize):
    result = minimize(lambda x: (0.1 * float(x[0]), [0.1]), [0.0], float32=True, step=1, max_iter=1)
    assert result.x[0] == -0.1


def test_a_client_that_attaches_learns_of_it(server, minimize):
    stopped = minimize(single, np.zeros(20), float32=True, max_calls=4)
    oracle = Recorder(single)
    thalweg.attach(stopped.session_id, oracle, True, max_calls=8, server=server.address)
    assert [x.dtype for x in oracle.points] == [np.float32] * 4


def test_only_the_objectives_input_is_halved(channel):
    halved = {"client": {"value_and_gradient": True, "float32": True}}
    stream = RawStream(channel).send(create=request([0.1, 0.2], objective=halved))
    assert stream.until("query").calls[0].vector.float32 == np.float32([0.1, 0.2]).tobytes()
    assert stream.send(cancel={}).drain().x.values == [0.1, 0.2]


def test_a_built_in_model_refuses_it(server):
    with pytest.raises(thalweg.InvalidRequest, match="float32: is for a function of your own"):
        thalweg.minimize(thalweg.Quadratic(A, B), float32=True, server=server.address)
