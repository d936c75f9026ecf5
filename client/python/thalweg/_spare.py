"""Keeps the last channel open for a moment, since connecting takes longer than a small solve."""

import atexit
import os
import threading
import time
from collections.abc import Hashable

import grpc

_LINGER_SECONDS = 0.5


class Spare:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._channel: grpc.Channel | None = None
        self._key: Hashable = None
        self._expiry = 0.0
        self._closer: threading.Thread | None = None
        self._exiting = False

    def take(self, key: Hashable) -> grpc.Channel | None:
        with self._lock:
            if key != self._key:
                return None
            channel, self._channel = self._channel, None
            return channel

    def keep(self, key: Hashable, channel: grpc.Channel) -> None:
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

    def close_around_forks(self) -> None:
        """A child cannot use gRPC if its parent had a channel open."""

        def before() -> None:
            self._lock.acquire()
            self._close()

        release = self._lock.release
        os.register_at_fork(before=before, after_in_parent=release, after_in_child=release)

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
SPARE.close_around_forks()
atexit.register(SPARE.close_for_good)
