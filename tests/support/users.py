"""A server with two users, and the heavy loads that one of them can put on it."""

import threading
from contextlib import contextmanager

import grpc
import numpy as np
import scipy.sparse

import thalweg
from support.servers import Server, eventually, free_port
from thalweg.v1 import blob_pb2

TOKENS = {"heavy": "the-heavy-users-token", "light": "the-light-users-token"}


class SharedServer(Server):
    def __init__(self, folder, *flags):
        (folder / "tokens").write_text("".join(f"{user} {own}\n" for user, own in TOKENS.items()))
        metrics = "--metrics-listen", f"127.0.0.1:{free_port()}"
        super().__init__("--tokens", folder / "tokens", "--log-level", "error", *metrics, *flags)
        self.heavy, self.light = (
            {"server": self.address, "credentials": thalweg.Credentials(token=token)}
            for token in TOKENS.values()
        )


def chain(n):
    """A built-in quadratic that takes very many steps."""
    a = scipy.sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(n, n)).tocsr()
    return thalweg.Quadratic(a, np.random.default_rng(0).normal(size=n))


def tall_fit(rows, columns):
    a = np.random.default_rng(0).normal(size=(rows, columns))
    seen = np.tanh(a.mean(axis=1))
    fit = thalweg.Residuals(
        lambda x: np.tanh(a @ x) - seen, lambda x: a / np.cosh(a @ x)[:, None] ** 2
    )
    return {"fun": fit, "x0": np.zeros(columns)}


@contextmanager
def endless_solves(server, count, model, **keywords):
    ids = [
        thalweg.submit(model, tol=0, max_iter=10**9, **keywords, **server.heavy)
        for _ in range(count)
    ]
    try:
        yield ids
    finally:
        for one in ids:
            thalweg.delete(one, **server.heavy)


@contextmanager
def stalled_upload(server, size):
    """Gives the call's future, which goes on when the block ends."""
    is_over = threading.Event()

    def chunks():
        yield blob_pb2.Chunk(size=size, data=b"1").SerializeToString()
        is_over.wait(100)

    with grpc.insecure_channel(server.address) as channel:
        call = channel.stream_unary("/thalweg.v1.Optimizer/Upload").future(
            chunks(), metadata=[("authorization", f"Bearer {TOKENS['heavy']}")]
        )
        try:
            eventually(lambda: server.metric("thalweg_data_bytes") >= size)
            yield call
        finally:
            is_over.set()
            call.exception(20)
