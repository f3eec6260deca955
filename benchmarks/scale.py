"""Measure time, size and memory on up to 1,000 synthetic nights."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.copies import fill
from benchmarks.measure import Bench, Row, duration, measure_command
from benchmarks.sessions import KINDS, clicks, exploring
from engine.importing.builtin_cohorts import add_demo
from engine.store.location import FILE_NAME
from engine.store.workspace import Workspace
from tests.browser.driver import chromium
from tests.serving import serving

_SIZES = (100, 1000)
_FOUR_CHANNELS = ("C3-M2", "E1-M2", "E2-M1", "Chin EMG")
_TIME_A_CLICK = """async ([target, text]) => {
  const main = document.querySelector("[data-testid=stMain]"), started = performance.now();
  target.click();
  const isIdle = () => document.querySelector("[data-test-script-state=notRunning]");
  const waitFor = async (condition) => {
    while (!condition()) {
      if (performance.now() - started > 120000) throw new Error(`${text} did not appear`);
      await new Promise((resolve) => setTimeout(resolve, 5));
    }
  };
  await waitFor(() => !isIdle());
  await waitFor(() => isIdle() && main.textContent.includes(text));
  await new Promise(requestAnimationFrame);
  return (performance.now() - started) / 1000;
}"""
_ROUNDS = 12
_COMMANDS = {
    "`evaluate --recipe fast`, leaving out each person": ("evaluate", "--recipe", "fast"),
    "`train --recipe best`, with its ten folds": ("train", "--recipe", "best", "--name", "m"),
}


def _click(user: Any, target: Any, text: str) -> float:
    """Click, and return the seconds until the page has run, shows the text and is painted."""
    seconds = user.page.evaluate(_TIME_A_CLICK, [target.element_handle(), text])
    user.settle()
    return float(seconds)


def _round_on_cohort(user: Any) -> dict[str, float]:
    trim = user.page.get_by_role("checkbox", name="Trim wake")
    return {
        "Cohort: opening Edit": _click(user, user.button("Edit"), "What you set here stays"),
        "Cohort: opening the table of nights": _click(user, user.button("People and nights"), "Flagged"),
        "Cohort: changing a night's setting": _click(user, trim, "Flagged"),
    }


def _round_on_features(user: Any, seed: int) -> dict[str, float]:
    return {
        f"Features: {KINDS[kind].lower()}": seconds[0]
        for kind, seconds in clicks([user], 2, 800, seed).items()
    }


def _click_times(folders: Sequence[Path]) -> list[dict[str, float]]:
    """Return each workspace's median seconds for each click.

    The workspaces take turns, so that a slow minute of the machine affects all alike.
    """
    seconds: list[dict[str, list[float]]] = [defaultdict(list) for _ in folders]

    def take_turns(users: list[Any], one_round: Callable[[Any, int], dict[str, float]]) -> None:
        for number in range(_ROUNDS):
            for user, by_click in zip(users, seconds, strict=True):
                for name, taken in one_round(user, number + 1).items():
                    by_click[name].append(taken)

    with ExitStack() as stack:
        browser = stack.enter_context(chromium())
        users = [exploring(browser, stack.enter_context(serving(folder)).url) for folder in folders]
        take_turns(users, _round_on_features)
        for user in users:
            user.open("cohort")
        take_turns(users, lambda user, _: _round_on_cohort(user))
    return [{name: float(np.median(taken)) for name, taken in by_click.items()} for by_click in seconds]


def _row(what: str, small: float, large: float, to_text: Callable[[float], str]) -> Row:
    ratio = f"{large / small:.1f}×"
    return {"What": what, "100 nights": to_text(small), "1,000 nights": to_text(large), "Ratio": ratio}


def _gigabytes(size: float) -> str:
    return f"{size:.2f} GB"


def _demo(bench: Bench) -> Workspace:
    add_demo(demo := Workspace(bench.scratch / "demo"), hours=8)
    return demo


def run(bench: Bench) -> list[Row]:
    demo = _demo(bench)
    folders = [bench.scratch / str(size) for size in _SIZES]
    for folder, size in zip(folders, _SIZES, strict=True):
        fill(folder, demo, size, _FOUR_CHANNELS)
    sizes = [(folder / FILE_NAME).stat().st_size / 1e9 for folder in folders]
    rows = [_row("The store's size", sizes[0], sizes[1], _gigabytes)]
    small_clicks, large_clicks = _click_times(folders)
    rows += [_row(name, small_clicks[name], large_clicks[name], duration) for name in small_clicks]
    for name, arguments in _COMMANDS.items():
        small, large = (measure_command(folder, *arguments) for folder in folders)
        rows.append(_row(name, small.seconds, large.seconds, duration))
        rows.append(_row("Its peak memory", small.peak_gb, large.peak_gb, _gigabytes))
    return rows


def ten_folds(bench: Bench) -> list[Row]:
    """Measure ten-fold cross-validation on 200 nights of five channels."""
    fill(folder := bench.scratch / "200", _demo(bench), 200, (*_FOUR_CHANNELS, "O1-M2"))
    rows = []
    for name in ("fast", "best"):
        usage = measure_command(folder, "evaluate", "--recipe", name, "--protocol", "grouped-k-fold")
        rows.append(
            {"Recipe": f"`{name}`", "Time": duration(usage.seconds), "Peak memory": _gigabytes(usage.peak_gb)}
        )
    return rows
