"""Minimizes a sum over data that stays on the workers of a Dask cluster. Needs `thalweg[dask]`."""

import os
import queue
import threading
import uuid
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any, Unpack

import distributed
import numpy as np

import thalweg
from thalweg._codec import Array
from thalweg._iterates import Callback, create
from thalweg._request import Keywords, Start, gather

__all__ = ["minimize"]

OnPart = Callable[[Array, Any], Any]

# How long the exception of a worker may take to arrive after it has ended the solve.
_REPORT_SECONDS = 10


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
        server = keywords.get("server") or os.environ.get("THALWEG_SERVER")
        if not server:
            server = stack.enter_context(thalweg.PrivateServer()).address
            keywords["reconnect_time"] = 0
        keywords["server"] = server
        sharded = thalweg.Sharded(len(parts), gradient=bool(jac))
        arguments = gather(sharded, x0, None, keywords)
        iterates = create(arguments.reporting_to(callback))
        stack.enter_context(iterates)

        session_id, credentials = iterates.session_id, keywords.get("credentials")
        failed: queue.SimpleQueue[Any] = queue.SimpleQueue()
        over = threading.Event()

        def cancel() -> None:
            with suppress(thalweg.Error):
                thalweg.cancel(session_id, server=server, credentials=credentials)

        def notice(future: Any) -> None:
            if future.status != "finished" and not over.is_set():
                failed.put(future)
                cancel()

        reach = {key: keywords.get(key) for key in ("server", "credentials", "reconnect_time")}
        reach = {key: value for key, value in reach.items() if value is not None}
        # In NumPy's arrays, since those of JAX or PyTorch would have `fun` differentiated.
        layout = arguments.layout
        start = partial(layout.attach if layout else np.asarray, arguments.x0)
        name = f"thalweg-shard-{uuid.uuid4().hex}"
        futures = [
            client.submit(
                _serve,
                _as_future(client, part),
                shard,
                fun,
                jac,
                start,
                session_id,
                key=(name, shard),
                **reach,
            )
            for shard, part in enumerate(parts)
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


def _serve(
    part: Any,
    shard: int,
    fun: OnPart,
    jac: Any,
    start: Callable[[], Start],
    session_id: str,
    **reach: Any,
) -> None:
    # It lasts as long as the solve, so it must not hold a thread that another shard needs.
    distributed.secede()  # type: ignore[no-untyped-call]
    gradient = (lambda x: jac(x, part)) if callable(jac) else jac
    thalweg.serve_shard(
        shard, lambda x: fun(x, part), gradient, x0=start(), session_id=session_id, **reach
    )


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
