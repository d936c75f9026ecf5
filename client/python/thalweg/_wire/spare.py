"""Keeps the last channel open for a moment, since connecting takes longer than a small solve."""

import atexit
import os
import threading
import time
from collections.abc import Hashable

from thalweg._wire.channel import Channel

_LINGER_SECONDS = 0.5


class Spare:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._channel: Channel | None = None
        self._key: Hashable = None
        self._expiry = 0.0
        self._closer: threading.Thread | None = None
        self._exiting = False

    def take(self, key: Hashable) -> Channel | None:
        with self._lock:
            if key != self._key:
                return None
            channel, self._channel = self._channel, None
            return channel

    def keep(self, key: Hashable, channel: Channel) -> None:
        # A finalizer may call this on a thread that holds the lock already.
        if self._exiting or not self._lock.acquire(blocking=False):
            channel.close()
            return
        try:
            self._close()
            self._key, self._channel = key, channel
            self._expiry = time.monotonic() + _LINGER_SECONDS
            if self._closer is None or not self._closer.is_alive():
                self._closer = threading.Thread(target=self._close_when_due, daemon=True)
                self._closer.start()
        finally:
            self._lock.release()

    def after_fork(self) -> None:
        """The thread that held the lock is not in the child."""
        self._lock, self._channel = threading.Lock(), None

    def close_for_good(self) -> None:
        """Otherwise Python may freeze a thread of gRPC's that holds a lock, and then hang on it."""
        with self._lock:
            self._exiting = True
            self._close()

    def _close(self) -> None:
        if self._channel is not None:
            self._channel.close()
            self._channel = None

    def _close_when_due(self) -> None:
        while True:
            time.sleep(_LINGER_SECONDS)
            with self._lock:
                if time.monotonic() >= self._expiry:
                    self._close()
                    self._closer = None
                    return


SPARE = Spare()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=SPARE.after_fork)
atexit.register(SPARE.close_for_good)
