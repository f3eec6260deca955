"""Time the first start and clicks on the Features page, beside release d8bade0 in the same run."""

import os
import subprocess
import sys
import time
from pathlib import Path
from unittest import mock

import numpy as np

from benchmarks.measure import ROOT, Bench, Row, duration
from benchmarks.sessions import KINDS, LIVE_SCORE, clicks
from engine.jobs.queue import Queue
from tests.browser.driver import User, chromium
from tests.serving import serving, wait_for
from tests.support import RELEASE, unpack_release


def _measure(code: Path, scratch: Path) -> dict[str, float]:
    """Time the first start and the clicks, with an empty cache of compiled kernels as after installing."""
    folder = scratch / "workspace"
    with chromium() as browser, mock.patch.dict(os.environ, NUMBA_CACHE_DIR=str(scratch / "kernels")):
        started = time.perf_counter()
        with serving(folder, cwd=code) as server:
            user = User(browser, server.url)
            user.page.goto(f"{server.url}/features")
            user.sees(LIVE_SCORE)
            user.sees("Histograms of everyone")
            first_start = {"First start, to a usable Features page": time.perf_counter() - started}
            wait_for(lambda: not any(job.is_active for job in Queue(folder).all()))
            user.settle()
            time.sleep(10)  # The next job's process is loading its libraries.
            seconds = clicks([user], 32, 1000)
    return first_start | {label: float(np.median(seconds[kind])) for kind, label in KINDS.items()}


def run(bench: Bench) -> list[Row]:
    if not unpack_release(release := bench.scratch / "release"):
        sys.exit(f"This benchmark needs git's history back to {RELEASE}.")
    for code in (release, ROOT):  # Installing compiles the source too.
        subprocess.run([sys.executable, "-m", "compileall", "-q", "engine", "pages"], cwd=code, check=True)
    released = _measure(release, bench.scratch / "then")
    current = _measure(ROOT, bench.scratch / "now")
    return [
        {
            "What": name,
            "Time": duration(seconds),
            f"Release {RELEASE}": duration(released[name]),
            "Ratio": f"{seconds / released[name]:.2f}",
        }
        for name, seconds in current.items()
    ]
