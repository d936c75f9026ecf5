"""Minimizes a sum over data that stays on the workers of a Dask cluster. Needs `thalweg[dask]`."""

import os
import queue
import threading
import uuid
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, Unpack

import distributed
import numpy as np

import thalweg
from thalweg._answers.responder import Responder
from thalweg._local.kept_solves import folder_for_name
from thalweg._local.private_server import KeepingServer
from thalweg._objectives import CustomObjective
from thalweg._solving.iterates import Callback, create
from thalweg._solving.outcome import Outcome
from thalweg._solving.request import Keywords, Start, gather
from thalweg._wire.codec import Array, encode, view
from thalweg.v1 import optimizer_pb2 as pb

__all__ = ["minimize"]

OnPart = Callable[[Array, Any], Any]

# How long the exception of a worker may take to arrive after it has ended the solve.
_REPORT_SECONDS = 10

_FOR_WORKERS = ("server", "credentials", "reconnect_time")


@dataclass(frozen=True)
class _Term:
    """What a worker needs beside its part."""

    fun: OnPart
    jac: Any
    start: Callable[[], Start]

    def on(self, part: Any) -> dict[str, Any]:
        jac = (lambda x: self.jac(x, part)) if callable(self.jac) else self.jac
        return {"fun": lambda x: self.fun(x, part), "jac": jac, "x0": self.start()}


def minimize(
    fun: OnPart,
    parts: Iterable[Any],
    x0: Start,
    jac: OnPart | bool | None = None,
    *,
    client: distributed.Client | None = None,
    callback: Callback = None,
    **keywords: Unpack[Keywords],
) -> thalweg.Result:
    """Minimizes the sum of fun(x, part) over the parts, each on the worker that has it.

    The workers talk to the Thalweg server directly. If one dies, Dask makes its parts again on
    another, and the result is the same. An exception from your function reaches you as itself.

    Args:
        parts: Futures, delayed objects or plain data. A scattered part cannot be made again.
        jac: True if fun returns (value, gradient), or a function of x and the part.
        client: The default is the current one.
        server: An address that the workers can reach. The default is $THALWEG_SERVER, or else a
            private server, which will do only for a cluster on this machine.
        credentials: Sent to the workers. If it is left out, each reads its own environment.

        The other arguments are those of `thalweg.minimize`, except `hess`.
    """
    client, parts = client or distributed.get_client(), list(parts)
    with ExitStack() as stack:
        reach: dict[str, Any] = {key: keywords.get(key) for key in _FOR_WORKERS}
        reach["server"] = reach["server"] or os.environ.get("THALWEG_SERVER")
        if not reach["server"]:
            name = keywords.get("request_id")
            own = KeepingServer(folder_for_name(name)) if name else thalweg.PrivateServer()
            reach |= {"server": stack.enter_context(own).address, "reconnect_time": 0}
            if not name:  # A named solve finds that server by itself, and waits for it.
                keywords |= {"server": own.address, "reconnect_time": 0}
        reach = {key: value for key, value in reach.items() if value is not None}

        arguments = gather(thalweg.Sharded(len(parts), gradient=bool(jac)), x0, None, keywords)
        # In NumPy's arrays, since those of JAX or PyTorch would have `fun` differentiated.
        layout = arguments.layout
        start = partial(layout.attach if layout else np.asarray, arguments.x0)
        term = _Term(fun, jac, start)
        placed = [_as_future(client, part) for part in parts]
        total = partial(_add_up, client, term, placed)
        whole = CustomObjective(value=lambda x: total(x)[0], value_and_gradient=total)
        iterates = stack.enter_context(create(arguments.reporting_to(callback), whole))

        session_id = iterates.session_id
        failed: queue.SimpleQueue[Any] = queue.SimpleQueue()
        over = threading.Event()

        def cancel() -> None:
            with suppress(thalweg.Error):
                thalweg.cancel(
                    session_id, server=reach["server"], credentials=reach.get("credentials")
                )

        def notice(future: Any) -> None:
            if future.status != "finished" and not over.is_set():
                failed.put(future)
                cancel()

        key = f"thalweg-shard-{uuid.uuid4().hex}"
        futures = [
            client.submit(_serve, part, shard, term, session_id, key=(key, shard), **reach)
            for shard, part in enumerate(placed)
        ]
        stack.callback(client.cancel, futures)
        stack.callback(over.set)
        for future in futures:
            future.add_done_callback(notice)  # type: ignore[no-untyped-call]
        try:
            result = iterates._run(callback)[-1]
        except BaseException:
            cancel()  # Otherwise the workers would wait for the solve to go on.
            raise
        _raise_failure(failed, result)
        return result


def _as_future(client: distributed.Client, part: Any) -> Any:
    # This also finds the delayed objects inside a tuple, and leaves plain data as it is.
    return client.compute(part, traverse=True)  # type: ignore[no-untyped-call]


def _serve(part: Any, shard: int, term: _Term, session_id: str, **reach: Any) -> None:
    # It lasts as long as the solve, so it must not hold a thread that another shard needs.
    distributed.secede()  # type: ignore[no-untyped-call]
    thalweg.serve_shard(shard, **term.on(part), session_id=session_id, **reach)


def _add_up(
    client: distributed.Client, term: _Term, parts: list[Any], x: Array
) -> tuple[float, Any]:
    """Shows the server that a name still stands for the same sum, before any shard joins."""
    futures = [client.submit(_evaluate, part, term, x, pure=False) for part in parts]
    values, gradients = zip(*(future.result() for future in futures), strict=True)
    has_gradient = all(own.size for own in gradients)
    return sum(values), np.sum(gradients, axis=0).reshape(x.shape) if has_gradient else None


def _evaluate(part: Any, term: _Term, x: Array) -> tuple[float, Array]:
    arguments = gather(**term.on(part), keywords={})
    oracle = pb.ORACLE_VALUE_AND_GRADIENT if term.jac else pb.ORACLE_VALUE
    query = pb.Query(calls=[pb.Call(oracle=oracle, vector=encode(x))])
    (reply,) = (
        Responder(arguments, Outcome(x.shape, arguments.layout)).respond(query).answer.replies
    )
    return reply.value, view(reply.vector).astype(float)


def _raise_failure(failed: queue.SimpleQueue[Any], result: thalweg.Result) -> None:
    expected = result.status == "oracle_error" and "the oracle of shard" in result.message
    if not expected and result.status != "cancelled":
        return
    try:
        future = failed.get(timeout=_REPORT_SECONDS if expected else 0)
    except queue.Empty:
        return
    try:
        future.result()
    except BaseException as exception:
        exception.thalweg_result = result  # type: ignore[attr-defined]
        raise
