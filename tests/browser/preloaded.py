"""Load the engine and its libraries in the process from which test servers are forked.

This loads none of `pages`, which read the workspace's folder as they are imported.
"""

import gc
import os
import pkgutil
import threading
import time
from contextlib import nullcontext
from importlib import import_module

import engine
from engine.hosting.server import serve
from engine.jobs import supervisor
from tests.inline_jobs import run_queued_jobs

_POLL_SECONDS = 0.05


def _import_everything():
    import_module("streamlit.web.cli")
    for module in pkgutil.walk_packages(engine.__path__, "engine."):
        if not module.name.endswith("__main__"):
            import_module(module.name)
    gc.freeze()  # Otherwise each server's garbage collector would walk, and so copy, all of this.


def _keep_running_jobs(folder):
    while True:
        run_queued_jobs(folder)
        time.sleep(_POLL_SECONDS)


def run_server(folder, port, runs_jobs, prepare):
    os.environ["STREAMLIT_SERVER_HEADLESS"] = "true"
    supervisor.supervising = nullcontext
    if runs_jobs:
        threading.Thread(target=_keep_running_jobs, args=(folder,), daemon=True).start()
    if prepare:
        prepare()
    serve(folder, "127.0.0.1", port)


_import_everything()
