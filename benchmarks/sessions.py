"""Benchmark 25 browser sessions that explore during an extraction."""

import base64
import re
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.measure import Bench, Row, duration
from engine.domain.recipe import Recipe
from engine.importing.builtin_cohorts import add_demo
from engine.jobs.kinds.analyses import ExtractFeatures
from engine.jobs.queue import Queue
from engine.store.workspace import Workspace
from tests.browser.driver import User, chromium
from tests.serving import serving, wait_for

KINDS = {"keep": "Keeping or dropping a type", "look": "Looking at another feature"}
LIVE_SCORE = re.compile(r" on \d+ features")
_SESSIONS = 25
_PAUSE_MS = 10_000
_START_CLICKING = """async ({ script, ...options }) => {
    const { default: timeClicks } = await import(`data:text/javascript;base64,${script}`);
    window.clicking = timeClicks(options);
}"""


def clicks(users: list[Any], count: int, pause_ms: int, first_seed: int = 1) -> dict[str, list[float]]:
    """Let all users click at once, each at their own pace, and return the seconds by kind of click."""
    script = base64.b64encode(Path(__file__).with_name("clicks.js").read_bytes()).decode()
    for seed, user in enumerate(users, first_seed):
        user.page.evaluate(
            _START_CLICKING,
            {"script": script, "count": count, "pause": pause_ms, "seed": seed * 99_991},
        )
    timings = [user.page.evaluate("window.clicking") for user in users]
    for user in users:
        user.settle()
        assert not user.page.get_by_test_id("stAlertContentError").count(), user.text
    return {kind: [seconds for by_kind in timings for seconds in by_kind[kind]] for kind in KINDS}


def exploring(browser: Any, url: str) -> Any:
    """Return a new user who has the Features page open."""
    user = User(browser, url)
    user.open("features")
    user.sees(LIVE_SCORE)
    return user


def run(bench: Bench) -> list[Row]:
    workspace = Workspace(bench.scratch / "lab")
    add_demo(workspace)
    queue = Queue(workspace.folder)
    log = bench.scratch / "server.log"
    with log.open("w") as output, serving(workspace.folder, log=output) as server, chromium() as browser:
        first = exploring(browser, server.url)
        alone = clicks([first], 16, 1500, first_seed=11)
        first.page.close()
        users = [exploring(browser, server.url) for _ in range(_SESSIONS)]
        for level in range(6):
            recipe = {"families": ["all"], "channels": [], "preprocessing": {"noise_snr_db": level}}
            last = queue.submit(workspace, ExtractFeatures(recipe=Recipe.parse(recipe)), "Computing features")
        wait_for(lambda: any(job.state == "running" for job in queue.all()))
        for user in users:
            user.sees("Computing features")
        together = clicks(users, 10, _PAUSE_MS)
        assert all(job.state != "failed" for job in queue.all())
        assert any(job.id == last.id and job.is_active for job in queue.all()), (
            "the extraction ended too early"
        )
    assert "Traceback" not in log.read_text(), log.read_text()
    rows = []
    for kind, label in KINDS.items():
        ratio = float(np.median(together[kind]) / np.median(alone[kind]))
        rows.append(
            {
                "Click": label,
                "Alone, median": duration(float(np.median(alone[kind]))),
                "25 sessions, median": duration(float(np.median(together[kind]))),
                "25 sessions, 90th percentile": duration(float(np.quantile(together[kind], 0.9))),
                "Ratio of medians": f"{ratio:.1f}×",
            }
        )
    return rows
