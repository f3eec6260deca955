"""Time the benchmarks' work, and write their tables."""

import re
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from engine.importing.importer import import_recordings
from engine.store.workspace import Workspace

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared" / "data"
Result = TypeVar("Result")
Row = dict[str, Any]


@dataclass
class Bench:
    """Hold a benchmark's scratch folder, and the real cohort, which is imported on first use."""

    scratch: Path

    @cached_property
    def real(self) -> Workspace:
        workspace = Workspace(self.scratch / "real")
        import_recordings(workspace, [SHARED / "sleep-edf-5s"], epoch_seconds=5)
        return workspace


def timed(work: Callable[[], Result], repeats: int = 1) -> tuple[float, Result]:
    """Return the seconds of the quickest repeat, which leaves out compiling, and the last result."""
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - started)
    return min(seconds), result


@dataclass
class ResourceUsage:
    seconds: float
    peak_gb: float
    failed: bool


def measure_command(workspace: Path, *arguments: object, may_fail: bool = False) -> ResourceUsage:
    """Run a `somnoscope` command, and return its time and peak memory, Python's start included."""
    command = [sys.executable, "-m", "engine.cli", "--workspace", str(workspace), *map(str, arguments)]
    started = time.perf_counter()
    peak_kb = 0
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            # Read Linux's high-water mark, as getrusage would count the parent's memory too.
            status = Path(f"/proc/{process.pid}/status").read_text()
            peak_kb = max([peak_kb, *map(int, re.findall(r"VmHWM:\s*(\d+)", status))])
            time.sleep(0.02)
    if process.returncode and not may_fail:
        raise subprocess.CalledProcessError(process.returncode, command)
    return ResourceUsage(time.perf_counter() - started, peak_kb * 1024 / 1e9, bool(process.returncode))


def duration(seconds: float) -> str:
    if seconds < 0.9995:
        return f"{seconds * 1000:.3g} ms"
    return f"{seconds:.3g} s" if seconds < 999 else f"{seconds:.0f} s"


def against(work: str, peer: str, ours: float, theirs: float, check: str = "") -> Row:
    """Return a row that compares our seconds with a peer's."""
    return {
        "Work": work,
        "Peer": peer,
        "Ours": duration(ours),
        "Peer's": duration(theirs),
        "Ratio": f"{theirs / ours:.1f}×",
        "Check": check,
    }


def markdown(rows: Sequence[Row]) -> str:
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(list(map(str, row.values())) for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def rewrite(page: Path, name: str, text: str) -> None:
    """Replace the text between a page's two marks of this name."""
    before, mark, rest = page.read_text(encoding="utf-8").partition(f"<!-- {name} -->\n")
    page.write_text(before + mark + text + "\n" + rest[rest.index(f"<!-- /{name} -->") :], encoding="utf-8")
