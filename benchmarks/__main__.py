"""Run the named benchmarks, or all of them, and rewrite their tables in docs/results.md."""

import sys
import tempfile
from pathlib import Path

from benchmarks import (
    accuracy,
    estimates,
    explore,
    extraction,
    few_nights,
    instant,
    learning,
    long_hypnogram,
    long_recording,
    scale,
    sessions,
    soak,
    start_up,
    starter,
)
from benchmarks.measure import ROOT, SHARED, Bench, markdown, rewrite

BENCHMARKS = {
    "extraction": extraction.run,
    "learning": learning.run,
    "svm": learning.svm,
    "wrappers": learning.wrappers,
    "stagers": accuracy.stagers,
    "two-step": accuracy.two_step,
    "starter": starter.run,
    "head-start": few_nights.head_start,
    "reviewing": few_nights.reviewing,
    "papers": accuracy.papers,
    "instant": instant.run,
    "start-up": start_up.run,
    "scale": scale.run,
    "ten-folds": scale.ten_folds,
    "explore": explore.run,
    "long-recording": long_recording.run,
    "long-hypnogram": long_hypnogram.run,
    "estimates": estimates.run,
    "sessions": sessions.run,
    "soak": soak.run,
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(BENCHMARKS):
        sys.exit(f"There is no benchmark {unknown.pop()!r}. Choose from {', '.join(BENCHMARKS)}.")
    if not SHARED.is_dir():
        sys.exit(f"{SHARED} is absent. docs/results.md says which recordings belong there.")
    for name in sys.argv[1:] or BENCHMARKS:
        with tempfile.TemporaryDirectory() as scratch:
            table = markdown(BENCHMARKS[name](Bench(Path(scratch))))
        print(f"{name}\n{table}\n", flush=True)
        rewrite(ROOT / "docs/results.md", name, table)
