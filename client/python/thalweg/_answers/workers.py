"""Runs the points of one query side by side."""

import contextvars
import os
import pickle
import queue
import tempfile
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any

from thalweg._errors import invalid_field

Function = Callable[[Any], Any]
Map = Callable[[Function, list[Any]], Iterable[Any]]
Workers = int | Map | None

# Many times a second it gives the results that are new, by position. Closing it starts no further
# item. An exception comes after the results of the items that have finished.
Progress = Generator[dict[int, Any], None, None]
Spread = Callable[[Function, list[Any]], Progress]

_TICK_SECONDS = 0.01


def as_spread(workers: Workers) -> Spread | None:
    """None if the points take turns on the calling thread."""
    if workers is None:
        return None
    if callable(workers):
        return partial(_through_map, workers)
    if not isinstance(workers, Integral) or (workers < 1 and workers != -1):
        raise invalid_field(
            "workers", f"must be 1 or more, -1 for all processors, or a map, not {workers!r:.80}"
        )
    count = (os.cpu_count() or 1) if workers == -1 else int(workers)
    return partial(_on_threads, count) if count > 1 else None


def _on_threads(count: int, function: Function, items: list[Any]) -> Progress:
    if len(items) == 1:
        yield {0: function(items[0])}
        return
    waiting = deque(enumerate(items))
    running: dict[Future[Any], int] = {}
    faults: dict[int, BaseException] = {}
    pool, waits = ThreadPoolExecutor(count, "thalweg-worker"), True
    try:
        while running or (waiting and not faults):
            while waiting and not faults and len(running) < count:
                position, item = waiting.popleft()
                running[pool.submit(function, item)] = position
            ended = {
                running.pop(own): own for own in wait(running, _TICK_SECONDS, FIRST_COMPLETED).done
            }
            faults |= {k: fault for k, own in ended.items() if (fault := own.exception())}
            yield {k: own.result() for k, own in ended.items() if k not in faults}
    except KeyboardInterrupt:
        waits = False
        raise
    finally:
        pool.shutdown(wait=waits)
    if faults:
        raise faults[min(faults)]


def _through_map(mapper: Map, function: Function, items: list[Any]) -> Progress:
    """A map may give no result before it has all, and never returns if one of its processes dies.

    So it is called on a thread that can be left behind. Its workers, if they are on this machine,
    also leave each result in a folder, and look there for a sign to stop.
    """
    mapping = _Mapping(mapper, function, items)
    seen: set[int] = set()
    try:
        while True:
            has_ended = mapping.has_ended.wait(_TICK_SECONDS)
            seen.update(found := mapping.collect(seen))
            yield found
            if has_ended:
                break
    finally:
        mapping.stop()
    if mapping.fault is not None:
        raise mapping.fault
    if len(seen) != len(items):
        raise TypeError(f"workers gave {len(seen)} results for {len(items)} points")


class _Mapping:
    """One call of the user's map. That may give futures, as Dask's does."""

    def __init__(self, mapper: Map, function: Function, items: list[Any]) -> None:
        self.has_ended = threading.Event()
        self.fault: BaseException | None = None
        self._is_stopped = threading.Event()
        self._returned: queue.SimpleQueue[tuple[int, Any] | None] = queue.SimpleQueue()
        self._futures: list[Any] = []
        self._lifetime = tempfile.TemporaryDirectory(prefix="thalweg-", ignore_cleanup_errors=True)
        self._folder = Path(self._lifetime.name)
        # No two tickets are equal, so a map that remembers its results still repeats a failed run.
        tickets = [(self._lifetime.name, *numbered) for numbered in enumerate(items)]
        call = partial(mapper, partial(_redeem, function), tickets)
        context = contextvars.copy_context()
        threading.Thread(target=context.run, args=(self._run, call), daemon=True).start()

    def collect(self, seen: set[int]) -> dict[int, Any]:
        returned = (self._returned.get() for _ in range(self._returned.qsize()))
        found = {position: own for position, own in filter(None, returned) if position not in seen}
        for file in self._folder.glob("*.result"):
            if (position := int(file.stem)) not in seen and position not in found:
                found[position] = pickle.loads(file.read_bytes())
            file.unlink()
        return found

    def stop(self) -> None:
        if not self.has_ended.is_set():
            _leave_stop_sign(self._folder)
            for future in self._futures:
                if hasattr(future, "cancel"):
                    future.cancel()
        self._is_stopped.set()

    def _run(self, call: Callable[[], Iterable[Any]]) -> None:
        try:
            for own in call():
                (self._futures.append if hasattr(own, "result") else self._returned.put)(own)
        except BaseException as fault:
            self.fault = fault
        for future in self._futures:
            try:
                self._returned.put(future.result())
            except BaseException as fault:
                self.fault = self.fault or fault
        self.has_ended.set()
        self._is_stopped.wait()
        self._lifetime.cleanup()


def _leave_stop_sign(folder: Path) -> None:
    with suppress(OSError):
        (folder / "stop").touch()


def _redeem(function: Function, ticket: tuple[str, int, Any]) -> tuple[int, Any] | None:
    """On another machine there is no such folder, and only the map brings the result back."""
    name, position, item = ticket
    folder = Path(name)
    if os.path.exists(folder / "stop"):  # noqa: PTH110 (this one raises nothing)
        return None
    try:
        result = function(item)
    except BaseException:
        _leave_stop_sign(folder)
        raise
    with suppress(OSError):
        (draft := folder / f"{position}.draft").write_bytes(pickle.dumps(result))
        draft.rename(draft.with_suffix(".result"))
    return position, result
