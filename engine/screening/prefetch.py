"""Working out the live score of a user's likely next clicks, while they look at the page."""

import threading
import time
from collections.abc import Iterable

from engine.screening.live_score import LiveScore
from engine.support.arrays import Array
from engine.support.parallel import one_core

_ALONE_AFTER_SECONDS = 60
_AFTER_THE_PAGE_SECONDS = 0.15


class Prefetcher:
    """It takes a core, so it works only for someone who has the server to themselves."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._seen: dict[str, float] = {}
        self._outdated = threading.Event()

    def stop(self) -> None:
        self._outdated.set()

    def start(self, session: str, live: LiveScore, choices: Iterable[Array]) -> None:
        """`choices` are (base columns,) masks of what would be kept, the likeliest first."""
        with self._lock:
            self.stop()
            now = time.monotonic()
            self._seen = {other: at for other, at in self._seen.items() if now - at < _ALONE_AFTER_SECONDS}
            self._seen[session] = now
            if len(self._seen) == 1:
                self._outdated = threading.Event()
                threading.Thread(target=_work, args=(live, choices, self._outdated), daemon=True).start()


def _work(live: LiveScore, choices: Iterable[Array], outdated: threading.Event) -> None:
    outdated.wait(_AFTER_THE_PAGE_SECONDS)
    with one_core():
        for kept in choices:
            if outdated.is_set():
                return
            live.by_person(kept)
