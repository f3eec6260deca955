"""Time each view of the Explore page in a browser, on 200 and on 2,000 nights."""

from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.copies import fill
from benchmarks.measure import Bench, Row, duration
from engine.importing.builtin_cohorts import add_demo
from engine.store.workspace import Workspace
from tests.browser.driver import User, chromium
from tests.serving import serving

_SIZES, _ROUNDS = (200, 2000), 6
# The button to press, and a text that shows once its view is drawn.
_VIEWS = {
    "Measures": "Click a heading to sort",
    "Compare": "Each dot is a person",
    "All measures": "The q value is",
    "Spectra": "The shading is",
    "Outliers": "The score is roughly",
    "Map": "principal components",
    "Scorers": "The consensus is",
    "Nights": "each row is a night",
}
_TIME_A_CLICK = """async ([label, text]) => {
  const main = document.querySelector("[data-testid=stMain]");
  const started = performance.now();
  [...main.querySelectorAll("button")].find((button) => button.textContent.trim() === label).click();
  const isDrawn = (chart) => chart.querySelector("canvas, svg.marks");
  while (
    !main.textContent.includes(text)
    || !document.querySelector("[data-test-script-state=notRunning]")
    || ![...main.querySelectorAll("[data-testid=stVegaLiteChart]")].every(isDrawn)
  ) {
    if (performance.now() - started > 120000) throw new Error(`${label} did not open`);
    await new Promise((resolve) => setTimeout(resolve, 10));
  }
  await new Promise(requestAnimationFrame);
  return (performance.now() - started) / 1000;
}"""


def _time_views(folder: Path, browser: Any) -> dict[str, list[float]]:
    """Open each view several times, and return the seconds of each opening by the view's label."""
    seconds: dict[str, list[float]] = {label: [] for label in _VIEWS}
    with serving(folder) as server:
        user = User(browser, server.url)
        user.open("explore")
        for _ in range(_ROUNDS):
            for label, text in _VIEWS.items():
                seconds[label].append(user.page.evaluate(_TIME_A_CLICK, [label, text]))
                user.settle()
                if label == "All measures":
                    user.press("One measure")
        user.page.close()
    return seconds


def run(bench: Bench) -> list[Row]:
    demo = Workspace(bench.scratch / "demo")
    add_demo(demo)
    timings = []
    for size in _SIZES:
        fill(bench.scratch / str(size), demo, size, ["C3-M2"])
        with chromium() as browser:
            timings.append(_time_views(bench.scratch / str(size), browser))
    rows = []
    for label in _VIEWS:
        small, large = (float(np.median(seconds[label][1:])) for seconds in timings)
        first = " and ".join(duration(seconds[label][0]) for seconds in timings)
        rows.append(
            {"View": label, "200 nights": duration(small), "2,000 nights": duration(large)}
            | {"Ratio": f"{large / small:.1f}×"}
            | {"The first time": "with the page" if label == "Nights" else first}
        )
    return rows
