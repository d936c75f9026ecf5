"""Runs the points of one query side by side."""

import os
import uuid
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from numbers import Integral
from typing import Any

from thalweg._errors import invalid_field

Map = Callable[[Callable[[Any], Any], list[Any]], Iterable[Any]]
Workers = int | Map | None


def as_map(workers: Workers) -> Map | None:
    """None if the points take turns on the calling thread."""
    if workers is None:
        return None
    if callable(workers):
        return partial(_gather, workers)
    if not isinstance(workers, Integral) or (workers < 1 and workers != -1):
        raise invalid_field(
            "workers", f"must be 1 or more, -1 for all processors, or a map, not {workers!r:.80}"
        )
    count = (os.cpu_count() or 1) if workers == -1 else int(workers)
    return partial(_on_threads, count) if count > 1 else None


def _gather(mapper: Map, function: Callable[[Any], Any], items: list[Any]) -> list[Any]:
    """A map may give futures, as Dask's does.

    It may also remember its results. A run that is asked for again has failed or is being checked,
    so each item gets a ticket that no other has had.
    """
    found = list(mapper(partial(_redeem, function), [(uuid.uuid4().hex, own) for own in items]))
    if len(found) != len(items):
        raise TypeError(f"workers gave {len(found)} results for {len(items)} points")
    return [own.result() if hasattr(own, "result") else own for own in found]


def _redeem(function: Callable[[Any], Any], ticketed: tuple[str, Any]) -> Any:
    return function(ticketed[1])


def _on_threads(count: int, function: Callable[[Any], Any], items: list[Any]) -> list[Any]:
    if len(items) == 1:
        return [function(items[0])]
    pool, waits = ThreadPoolExecutor(count, "thalweg-worker"), True
    try:
        futures = [pool.submit(function, item) for item in items]
        return [future.result() for future in futures]
    except KeyboardInterrupt:
        waits = False
        raise
    finally:
        pool.shutdown(wait=waits, cancel_futures=True)
