"""Measure the CPU time of short commands, each in a new process, beside release 4acb46a in the same run."""

import os
import subprocess
import sys
from pathlib import Path

from benchmarks.measure import ROOT, Bench, Row, duration
from tests.support import unpack_release

_RELEASE = "4acb46a"
_REPEATS = 5
_CYCLE = ["W"] * 12 + ["N1"] * 10 + ["N2"] * 80 + ["N3"] * 50 + ["REM"] * 40


def _cpu_seconds(code: Path, arguments: list[str]) -> float:
    """Run a command with the source in the folder `code`, and return its user and system time."""
    before = os.times()
    subprocess.run(
        [sys.executable, "-m", "engine.cli", *arguments], cwd=code, capture_output=True, check=True
    )
    after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system


def _measure(code: Path, scratch: Path) -> dict[str, float]:
    # Installing compiles the source too.
    subprocess.run([sys.executable, "-m", "compileall", "-q", "engine"], cwd=code, check=True)
    scratch.mkdir()
    hypnogram = scratch / "night.txt"
    hypnogram.write_text("\n".join(_CYCLE * 5))
    absent = ["--workspace", str(scratch / "absent")]
    lab = ["--workspace", str(scratch / "lab")]
    commands = {
        "`report`, without a workspace": [*absent, "report", str(hypnogram)],
        "`inspect`, without a workspace": [*absent, "inspect", str(hypnogram)],
        "`import --without-signals`": [*lab, "import", str(hypnogram), "--without-signals"],
        "`report`": [*lab, "report", str(hypnogram)],
        "`inspect`": [*lab, "inspect", str(hypnogram)],
        "`measures`": [*lab, "measures"],
        "`log`": [*lab, "log"],
    }
    seconds = {}
    for name, arguments in commands.items():
        seconds[name] = min(_cpu_seconds(code, arguments) for _ in range(_REPEATS))
    return seconds


def run(bench: Bench) -> list[Row]:
    release = bench.scratch / "release"
    if not unpack_release(release, _RELEASE):
        sys.exit(f"This benchmark needs git's history back to {_RELEASE}.")
    released = _measure(release, bench.scratch / "released")
    current = _measure(ROOT, bench.scratch / "current")
    return [
        {
            "Command": name,
            "CPU time": duration(seconds),
            f"Release {_RELEASE}": duration(released[name]),
            "Ratio": f"{seconds / released[name]:.2f}",
        }
        for name, seconds in current.items()
    ]
