"""Prefetch the live scores of a user's likely next clicks, while they look at the page."""

import threading
import time
from collections.abc import Iterable

from engine.screening.live_score import LiveScore
from engine.support.arrays import Array
from engine.support.parallel import one_core

_SESSION_IDLE_SECONDS = 60
_START_DELAY_SECONDS = 0.15
"""The delay lets the page be drawn first."""


class Prefetcher:
    """Fill the live score's cache on a thread.

    That takes a core, so it is done only when there is a single user.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._last_active: dict[str, float] = {}
        self._cancelled = threading.Event()

    def stop(self) -> None:
        self._cancelled.set()

    def start(self, session: str, live: LiveScore, choices: Iterable[Array]) -> None:
        """Replace any earlier work with these (base columns,) masks of kept features, the likeliest first."""
        with self._lock:
            self.stop()
            now = time.monotonic()
            self._last_active[session] = now
            for other, last_active in list(self._last_active.items()):
                if now - last_active >= _SESSION_IDLE_SECONDS:
                    del self._last_active[other]
            if len(self._last_active) == 1:
                self._cancelled = threading.Event()
                threading.Thread(target=_prefetch, args=(live, choices, self._cancelled), daemon=True).start()


def _prefetch(live: LiveScore, choices: Iterable[Array], cancelled: threading.Event) -> None:
    cancelled.wait(_START_DELAY_SECONDS)
    with one_core():
        for kept in choices:
            if cancelled.is_set():
                return
            live.by_person(kept)
