"""Benchmark feature extraction against YASA, PyEMD and antropy."""

from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.measure import SHARED, Bench, Row, against, timed
from engine.cohort.extraction import block_key, compute_blocks
from engine.cohort.inputs import resolve_inputs
from engine.domain.feature_settings import FULL_CONTEXT, Preprocessing
from engine.domain.recipe import Recipe
from engine.features.context import ContextPlan
from engine.features.families.emd import decompose
from engine.features.families.sample_entropy import approximate_entropy, sample_entropy
from engine.features.preprocessing import prepare_epochs
from engine.importing.importer import import_recordings
from engine.recordings.demo import write_demo
from engine.recordings.epoch_grid import EpochGrid
from engine.recordings.montage import guess_mapping, resolve_channels
from engine.recordings.signals.formats import open_signals
from engine.store.workspace import Workspace
from engine.support.arrays import Array
from engine.support.parallel import one_core


def _core(bench: Bench) -> list[Row]:
    """Time the core features of one night beside YASA's features."""
    import mne
    import yasa

    write_demo(bench.scratch / "night", people=1, hours=8)
    path = bench.scratch / "night/demo-01-PSG.edf"
    workspace = Workspace(bench.scratch / "core")
    import_recordings(workspace, [path])
    inputs = resolve_inputs(workspace, Recipe(channels=("C3-M2", "E1-M2", "Chin EMG")))
    recording = inputs.recordings[0]
    plan = ContextPlan.of(FULL_CONTEXT, inputs.columns, "C3-M2")

    def ours() -> Array:
        blocks = compute_blocks(open_signals(path), recording, inputs.block_specs, Preprocessing())[0]
        by_key = {block.head.key: block.values for block in blocks}
        values = [by_key[block_key(recording, spec, Preprocessing())] for spec in inputs.block_specs]
        return plan.expand(np.hstack(values), (0, recording.grid.count))

    raw = mne.io.read_raw_edf(path, include=["C3-A2", "LOC-A2", "X1"], preload=True, verbose="error")
    stagers = iter([yasa.SleepStaging(raw, "C3-A2", eog_name="LOC-A2", emg_name="X1") for _ in range(4)])
    peer_seconds, table = timed(lambda: next(stagers).get_features(), 4)
    n_peer_features = sum(
        not name.endswith("_norm") and not name.startswith("time") for name in table.columns
    )
    work = f"`core` with context, {recording.grid.stop / 3600:.1f} h, 3 channels"
    check = f"{plan.width} base features against {n_peer_features}"
    rows = [against(work, "YASA `get_features`", timed(ours, 4)[0], peer_seconds, check)]
    with one_core():
        return [
            *rows,
            against("The same on one core", "YASA `get_features`", timed(ours, 4)[0], peer_seconds),
        ]


def _real_epochs() -> Array:
    """Return every fourth epoch of the UCD night after filtering, (epochs, samples)."""
    file = open_signals(SHARED / "ucd-night/ucddb018.rec")
    channel = resolve_channels(file, guess_mapping(file))[0][0]
    grid = EpochGrid.covering(file.seconds, 30)
    return (
        prepare_epochs(
            channel.read(file), channel.rate, "EEG", grid, np.zeros(grid.count, np.uint8), Preprocessing()
        )
        .data[::4]
        .copy()
    )


def _entropy(
    name: str, ours: Callable[[Array, float], float], theirs: Callable[[Array], float], data: Array
) -> Row:
    our_seconds, our_values = timed(lambda: [ours(x, 0.2 * x.std()) for x in data], 3)
    peer_seconds, peer_values = timed(lambda: list(map(theirs, data)), 2)
    check = f"largest difference {np.abs(np.subtract(our_values, peer_values)).max():.0e}"
    return against(
        f"{name} entropy, an epoch", "antropy", our_seconds / len(data), peer_seconds / len(data), check
    )


def run(bench: Bench) -> list[Row]:
    import antropy

    rows = _core(bench)
    data = _real_epochs()
    with one_core():
        our_seconds, our_modes = timed(partial(decompose, data, 16, "kernel"), 3)
        peer_seconds, peer_modes = timed(partial(decompose, data, 16, "pyemd"), 2)
        difference = np.median(
            np.abs((our_modes[:, :4] ** 2).sum(axis=2) / (peer_modes[:, :4] ** 2).sum(axis=2) - 1), axis=0
        ).max()
        check = f"energies of IMFs 1-4 differ by a median of {difference:.0e}"
        rows.append(
            against("EMD, an epoch", "PyEMD", our_seconds / len(data), peer_seconds / len(data), check)
        )
        rows.append(_entropy("Sample", sample_entropy, antropy.sample_entropy, data))
        rows.append(_entropy("Approximate", approximate_entropy, antropy.app_entropy, data))
    return rows
