"""Measure the commands' peak memory on the longest recording allowed: 72 h, two channels at 512 Hz."""

from pathlib import Path

import numpy as np

from benchmarks.measure import Bench, Row, duration, measure_command
from engine.recordings.limits import MAX_HOURS
from tests.making import Trace, edf_bytes, noise, write_cohort

_RATE_HZ = 512
_BLOCK_SECONDS = 600
_MONTAGES = (("C3-M2", "C4-M1"), ("C3-M2", "Chin EMG"), ("C3-M2", "E1-M2"))


def _write_recording(path: Path, labels: tuple[str, ...]) -> None:
    """Write the longest recording by repeating one block of noise in shuffled order.

    That keeps this process small, which matters because its children start as copies of it.
    """
    traces = [
        Trace(label, noise(_BLOCK_SECONDS, _RATE_HZ, seed=index), _RATE_HZ)
        for index, label in enumerate(labels)
    ]
    seconds = MAX_HOURS * 3600
    header_bytes = 256 * (len(labels) + 1)
    block = edf_bytes(traces, records=seconds)
    records = np.frombuffer(block[header_bytes:], np.uint8).reshape(_BLOCK_SECONDS, -1)
    random = np.random.default_rng(0)
    with path.open("wb") as file:
        file.write(block[:header_bytes])
        for _ in range(seconds // _BLOCK_SECONDS):
            file.write(random.permutation(records).tobytes())


def _measure(folder: Path, labels: tuple[str, ...]) -> Row:
    workspace = folder / "workspace"
    recording = folder / "long.edf"
    write_cohort(folder / "training", names=("P01",), labels=labels)
    measure_command(workspace, "import", folder / "training")
    measure_command(workspace, "train", "--name", "small")
    _write_recording(recording, labels)
    measured = {
        "inspect": measure_command(workspace, "inspect", recording),
        "score": measure_command(
            workspace, "score", recording, "--model", "small", "--out", folder / "out.csv"
        ),
        "import": measure_command(workspace, "import", recording),
    }
    recording.unlink()
    return {
        "Channels": ", ".join(labels),
        **{
            f"`{name}`": f"{usage.peak_gb:.2f} GB, {duration(usage.seconds)}"
            for name, usage in measured.items()
        },
    }


def run(bench: Bench) -> list[Row]:
    return [_measure(bench.scratch / f"montage-{index}", labels) for index, labels in enumerate(_MONTAGES)]
