"""Start a test's own server, ready in a fraction of the time that a new process takes.

It is forked from a process that has loaded the libraries, and it runs jobs in a thread. A test of how the
server or its jobs start uses `tests.serving.serving` instead.
"""

import multiprocessing
from contextlib import contextmanager, suppress

import requests

from tests.serving import visitor, wait_for
from tests.support import free_port

_PROCESSES = multiprocessing.get_context("forkserver")


def _run_server(*arguments):
    from tests.browser.preloaded import run_server

    run_server(*arguments)


def _answers(process, url):
    assert process.is_alive(), "the server stopped"
    with suppress(requests.ConnectionError):
        return visitor().get(f"{url}/healthz", timeout=30).ok


@contextmanager
def forked_server(workspace, *, port=None, runs_jobs=True, prepare=None):
    """Serve the workspace, and yield the address. `prepare` is called in the server before it starts."""
    port = port or free_port()
    _PROCESSES.set_forkserver_preload(["tests.browser.preloaded"])
    process = _PROCESSES.Process(target=_run_server, args=(workspace.folder, port, runs_jobs, prepare))
    process.start()
    try:
        url = f"http://127.0.0.1:{port}"
        wait_for(lambda: _answers(process, url))
        yield url
    finally:
        process.kill()
        process.join()
