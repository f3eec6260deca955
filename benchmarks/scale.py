"""From 20 to 200 synthetic nights of 9 channels: time, size and memory."""

import re
import subprocess
import time
from pathlib import Path

import edfio
import numpy as np

from benchmarks.measure import ROOT, Bench, Row, duration, verdict
from benchmarks.sessions import KINDS, clicks, exploring
from engine.presets import load_recipe
from engine.recordings.demo import write_demo
from engine.recordings.hypnograms import read_hypnograms
from engine.stages import stage_names
from engine.store.database import FILE_NAME
from tests.browser.driver import chromium
from tests.serving import serving
from tests.support import command

_SIZES, _ORIGINALS = (20, 200), 10
_HEADER_BYTES = 256 * 10
_RUNS = {
    "`fast`": (load_recipe("fast"), None),
    "`fast` on all 9 channels": (load_recipe("fast").changed(channels=()), None),
    "`best`, first folds": (load_recipe("best"), 4),
}


def _write_nights(folder: Path) -> list[Path]:
    """Ten made nights, each rotated in time in twenty ways, so that every file is different."""
    write_demo(folder / "originals", people=_ORIGINALS, hours=8)
    paths = []
    for number, source in enumerate(sorted(folder.glob("originals/*-PSG.edf"))):
        edf = edfio.read_edf(source)
        edf.drop_signals(["X2"])
        content, stages = (
            edf.to_bytes(),
            read_hypnograms(Path(str(source).replace("PSG", "Hypnogram")))[0].stages,
        )
        records = np.frombuffer(content[_HEADER_BYTES:], np.uint8).reshape(len(stages), -1)
        for turn in range(_SIZES[-1] // _ORIGINALS):
            paths.append(folder / f"p{turn:02}{number}.edf")
            paths[-1].write_bytes(content[:_HEADER_BYTES] + np.roll(records, 7 * turn, axis=0).tobytes())
            paths[-1].with_suffix(".txt").write_text("\n".join(stage_names(np.roll(stages, 7 * turn))))
    return sorted(paths)


def _cost(folder: Path, *arguments: object, folds: int | None = None) -> tuple[float, float]:
    """Seconds and peak GB of a command, which may be stopped after some folds."""
    started, peak_kb, log = time.monotonic(), 0, folder.with_suffix(".log")
    with (
        log.open("w") as output,
        subprocess.Popen(command(folder, *arguments), cwd=ROOT, stdout=output, stderr=output) as process,
    ):
        while process.poll() is None:
            # Linux's high-water mark: getrusage would count the memory of the process that forked it.
            peak_kb = max(
                [
                    peak_kb,
                    *map(int, re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())),
                ]
            )
            if folds and any(
                int(done) >= folds for done in re.findall(r"Tested fold (\d+)", log.read_text())
            ):
                process.kill()
            time.sleep(0.05)
    assert not process.returncode or (folds and process.returncode < 0), log.read_text()
    return time.monotonic() - started, peak_kb / 2**20


def _measure(folder: Path, nights: list[Path]) -> dict[str, float]:
    found = dict(zip(("Import time", "Import's peak memory"), _cost(folder, "import", *nights), strict=True))
    found["Store size"] = (folder / FILE_NAME).stat().st_size / 2**30
    for name, (recipe, folds) in _RUNS.items():
        (folder / "recipe.json").write_text(recipe.to_json())
        seconds, found[f"LOSO peak memory, {name}"] = _cost(
            folder, "evaluate", "--recipe", folder / "recipe.json", folds=folds
        )
        found |= {} if folds else {f"LOSO time, {name}": seconds}
    with serving(folder) as server, chromium() as browser:
        seconds_of = clicks([exploring(browser, server.url)], 16, 1500)
    return found | {
        f"Click time: {label.lower()}": float(np.median(seconds_of[kind])) for kind, label in KINDS.items()
    }


def _target(name: str, small: float, large: float) -> str:
    if name in ("Import time", "Store size"):
        return verdict("linear", large / small <= 1.15 * _SIZES[1] / _SIZES[0])
    if name.startswith("Import"):
        return verdict("flat and under 2 GB", large < 2 and large / small <= 1.25)
    if name.startswith("Click"):
        return verdict("at most 1.5×", large / small <= 1.5)
    return verdict("under 8 GB", large < 8) if "memory" in name else ""


def run(bench: Bench) -> list[Row]:
    nights = _write_nights(bench.scratch / "nights")
    small, large = (_measure(bench.scratch / str(size), nights[:size]) for size in _SIZES)
    return [
        {"Measure": name}
        | {
            f"{size} nights": duration(found[name]) if "time" in name else f"{found[name]:.2f} GB"
            for size, found in zip(_SIZES, (small, large), strict=True)
        }
        | {"Ratio": f"{large[name] / small[name]:.1f}×", "Target": _target(name, small[name], large[name])}
        for name in small
    ]
