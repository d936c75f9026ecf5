"""Ctrl-C at a moment of the client's choosing."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def handling_ctrl_c(defer: Callable[[KeyboardInterrupt], bool]) -> Iterator[None]:
    """Raises KeyboardInterrupt as usual unless `defer` takes it. A program's own handler stays."""
    on_main_thread = threading.current_thread() is threading.main_thread()
    if not on_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return

    def handle(*_: object) -> None:
        if not defer(interruption := KeyboardInterrupt()):
            raise interruption

    signal.signal(signal.SIGINT, handle)
    try:
        yield
    finally:
        if signal.getsignal(signal.SIGINT) is handle:
            signal.signal(signal.SIGINT, signal.default_int_handler)
