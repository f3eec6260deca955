"""Spread independent pieces of work over local cores or a Dask cluster."""

import os
import pickle
import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from engine.support.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")
Progress = Callable[[float, str], None]
"""Such a callback gets the share done, from 0 to 1, and what is being worked on."""

SCHEDULER_VARIABLE = "SOMNOSCOPE_SCHEDULER"
_CONNECT_SECONDS = 10
_WAIT_FOR_WORKERS_SECONDS = 30
_client: ContextVar[Any] = ContextVar("dask_client", default=None)
_thread = threading.local()


def no_progress(share: float, message: str) -> None:
    """Ignore progress. This is the default for callers who do not watch."""


def sub_progress(progress: Progress, start: float, stop: float, prefix: str = "") -> Progress:
    """Return the callback for a step that takes the whole from the share `start` to `stop`."""
    return lambda share, message: progress(start + share * (stop - start), prefix + message)


def collect_with_progress(
    results: Iterator[Result], count: int, progress: Progress, what: str
) -> list[Result]:
    """Gather the results into a list, and report each as "`what` 3 of 10"."""
    gathered = []
    for result in results:
        gathered.append(result)
        progress(len(gathered) / count, f"{what} {len(gathered)} of {count}")
    return gathered


def available_cores() -> int:
    """Return the cores that this thread may use, which is one within a piece of parallel work."""
    if getattr(_thread, "is_worker", False):
        return 1
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _set_threads(library: Any, count: int) -> None:
    """Set a BLAS's threads. From 3.8, threadpoolctl heeds only the first thread that did, until cleared."""
    clear = getattr(library, "clear_controlling_thread", lambda force: None)
    clear(force=True)
    library.set_num_threads(count)
    clear(force=True)


class _SingleThreadedBlas:
    """Limit BLAS to one thread. Its thread count is process-wide, so overlapping users share one limit."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._libraries: list[Any] | None = None
        self._before: list[tuple[Any, int]] = []

    def __enter__(self) -> None:
        with self._lock:
            if self._libraries is None:
                import scipy.linalg  # noqa: F401  (SciPy's own BLAS must be loaded to be found)

                self._libraries = ThreadpoolController().select(user_api="blas").lib_controllers
            if not self._users:
                self._before = [(library, library.get_num_threads()) for library in self._libraries]
                for library in self._libraries:
                    _set_threads(library, 1)
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                for library, count in self._before:
                    _set_threads(library, count)


_single_threaded_blas = _SingleThreadedBlas()


@contextmanager
def one_core() -> Iterator[None]:
    """Keep the enclosed work on one core, which also makes its rounding the same everywhere."""
    was_worker = getattr(_thread, "is_worker", False)
    _thread.is_worker = True
    try:
        with _single_threaded_blas:
            yield
    finally:
        _thread.is_worker = was_worker


def _on_one_core(work: Callable[..., Result], *arguments: Any) -> Result:
    with one_core():
        return work(*arguments)


def map_threads(
    work: Callable[[Item], Result], items: Sequence[Item], max_workers: int | None = None
) -> Iterator[Result]:
    """Yield `work(item)` in order, from threads, which suffice as the numerical libraries release the GIL.

    `max_workers` keeps the memory of large pieces of work from growing with the number of cores.
    """
    workers = min(available_cores(), len(items), max_workers or len(items))
    if workers <= 1:
        yield from map(work, items)
        return
    with _single_threaded_blas, ThreadPoolExecutor(workers) as pool:
        yield from _in_order(lambda item: pool.submit(_on_one_core, work, item), items, 2 * workers)


def map_shared(
    work: Callable[[Any, Item], Result], shared: Any, items: Sequence[Item], max_workers: int | None = None
) -> Iterator[Result]:
    """Yield `work(shared, item)` for each item, in order, from the cluster if one is in use."""
    client = _client.get()
    if client is None:
        yield from map_threads(lambda item: work(shared, item), items, max_workers)
        return
    with warnings.catch_warnings():
        # Sent as a task and not scattered, so that the scheduler can rebuild it when a worker dies.
        warnings.filterwarnings("ignore", "Sending large graph")
        remote = client.submit(pickle.loads, pickle.dumps(shared), pure=False)
    window = 2 * max(1, sum(client.nthreads().values()))
    yield from _in_order(
        lambda item: client.submit(_on_one_core, work, remote, item, pure=False), items, window
    )


def _in_order(
    submit: Callable[[Item], Future[Result]], items: Sequence[Item], window: int
) -> Iterator[Result]:
    """Yield the results in order, with at most `window` of them waiting in memory."""
    pending: deque[Future[Result]] = deque()
    try:
        for item in items:
            pending.append(submit(item))
            if len(pending) >= window:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


@contextmanager
def cluster(address: str | None) -> Iterator[None]:
    """Send extraction and folds to the Dask scheduler at `address`; None keeps them local."""
    if not address:
        yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            address, "Dask is not installed", 'Run pip install ".[dask]" in a checkout.'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            address, f"no Dask scheduler answers ({error})", "Start one: dask scheduler"
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_WAIT_FOR_WORKERS_SECONDS)
        except TimeoutError:
            raise InputError(address, "the scheduler has no workers", f"Run: dask worker {address}") from None
        token = _client.set(client)
        try:
            yield
        finally:
            _client.reset(token)
