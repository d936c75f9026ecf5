"""`minimize` and `iterate` for asyncio.

Your functions may be coroutine functions, and run in the task that awaits the solve. Cancelling
that task cancels the solve, and leaves the best point on the CancelledError as `thalweg_result`.
"""

import asyncio
import inspect
import threading
from collections.abc import AsyncIterator, Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, Self, TypeVar, Unpack

from thalweg._answers.workers import as_spread
from thalweg._result import Iterate, Result
from thalweg._solving import iterates
from thalweg._solving.iterates import Callback, create
from thalweg._solving.request import Arguments, Jacobian, Keywords, Objective, Start, gather

__all__ = ["Iterates", "iterate", "minimize"]

_T = TypeVar("_T")
_Job = tuple[Callable[[], Any], Future[Any]]


async def minimize(
    fun: Objective,
    x0: Start = None,
    jac: Jacobian = None,
    *,
    callback: Callback = None,
    **keywords: Unpack[Keywords],
) -> Result:
    """Like `thalweg.minimize`, with the same arguments, but it does not block the event loop.

    Your functions may be coroutine functions. Cancelling the task cancels the solve.
    """
    solve = Iterates(gather(fun, x0, jac, keywords).reporting_to(callback))
    routed = callback and solve._route(callback)
    return await solve._drive(lambda blocking: blocking._run(routed)[-1])


def iterate(
    fun: Objective, x0: Start = None, jac: Jacobian = None, **keywords: Unpack[Keywords]
) -> "Iterates":
    """Takes the arguments of `thalweg.iterate`. Use it with `async with` and `async for`."""
    return Iterates(gather(fun, x0, jac, keywords))


class Iterates(AsyncIterator[Iterate]):
    """The iterates of one solve, which begins when it is first awaited."""

    # The blocking client runs on a thread, so there is one implementation of the protocol. It posts
    # each call of a user's function to the awaiting task, and None when it is done.

    def __init__(self, arguments: Arguments) -> None:
        self._arguments = replace(
            arguments,
            route=self._overlap if as_spread(arguments.keywords.get("workers")) else self._route,
        )
        self._blocking: iterates.Iterates | None = None
        self._cancellation: asyncio.CancelledError | None = None
        self._mail: asyncio.Queue[_Job | None] = asyncio.Queue()
        self._turn = asyncio.Lock()
        self._abandoned = False  # to its thread, which is still ending the solve

    @property
    def session_id(self) -> str:
        """Empty until the solve has begun."""
        return self._blocking.session_id if self._blocking else ""

    @property
    def result(self) -> Result:
        """Once the iterates have run out or been closed."""
        if self._blocking is None or self._blocking._is_open:
            raise RuntimeError("the solve has not ended; await aclose() to end it")
        return self._blocking.result

    async def __anext__(self) -> Iterate:
        if (current := await self._drive(iterates.Iterates._advance)) is None:
            raise StopAsyncIteration
        return current

    async def aclose(self) -> None:
        """Cancels what is left of the solve. `result` then has the best point so far."""
        if self._blocking is not None and self._blocking._is_open and not self._abandoned:
            await self._drive(iterates.Iterates.close)

    async def __aenter__(self) -> Self:
        await self._drive(lambda _: None)
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.aclose()

    def _route(self, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            reply: Future[Any] = Future()
            self._loop.call_soon_threadsafe(self._post, (partial(function, *arguments), reply))
            return reply.result()

        return call

    def _overlap(self, function: Callable[..., Any]) -> Callable[..., Any]:
        """For workers, each of whose coroutines needs a task of its own."""

        def call(*arguments: Any) -> Any:
            returned = function(*arguments)
            if not asyncio.iscoroutine(returned):
                return returned
            return asyncio.run_coroutine_threadsafe(returned, self._loop).result()

        return call

    def _post(self, job: _Job | None) -> None:
        if not self._abandoned:
            self._mail.put_nowait(job)
        elif job is not None:
            job[1].set_exception(asyncio.CancelledError())

    async def _drive(self, work: Callable[[iterates.Iterates], _T]) -> _T:
        async with self._turn:
            if self._abandoned:
                raise RuntimeError("the solve was cancelled")
            self._loop = asyncio.get_running_loop()
            outcome: Future[_T] = Future()
            threading.Thread(target=self._work, args=(work, outcome), daemon=True).start()
            while job := await self._next_job():
                await self._call(*job)
            cancellation, self._cancellation = self._cancellation, None
            if cancellation is not None:
                raise cancellation
            return outcome.result()

    def _work(self, work: Callable[[iterates.Iterates], _T], outcome: Future[_T]) -> None:
        try:
            if self._blocking is None:
                self._blocking = create(self._arguments)
                self._pass_on_cancellation()
            outcome.set_result(work(self._blocking))
        except BaseException as exception:
            outcome.set_exception(exception)
        with suppress(RuntimeError):  # The loop has closed.
            self._loop.call_soon_threadsafe(self._post, None)

    async def _next_job(self) -> _Job | None:
        """A first cancellation waits for the solve's result, and a second does not."""
        while True:
            try:
                return await self._mail.get()
            except asyncio.CancelledError as cancellation:
                self._abandoned = self._cancellation is not None
                if self._abandoned:
                    while not self._mail.empty():
                        self._post(self._mail.get_nowait())
                    raise
                self._cancellation = cancellation
                self._pass_on_cancellation()

    def _pass_on_cancellation(self) -> None:
        if self._blocking is not None and self._cancellation is not None:
            self._blocking._interrupt(self._cancellation)

    async def _call(self, function: Callable[[], Any], reply: Future[Any]) -> None:
        try:
            if self._cancellation is not None:
                raise self._cancellation
            returned = function()
            reply.set_result(await returned if inspect.isawaitable(returned) else returned)
        except BaseException as exception:
            if isinstance(exception, asyncio.CancelledError):
                self._cancellation = exception
            reply.set_exception(exception)
