"""The starter beside YASA's pretrained stager, on real nights that neither has seen."""

import warnings
from collections.abc import Iterator
from pathlib import Path

import edfio
import numpy as np

from benchmarks.measure import SHARED, Bench, Row, duration, timed
from engine.domain.stages import stage_names
from engine.evaluation import metrics
from engine.importing.importer import import_recordings
from engine.recordings.hypnograms import read_hypnograms
from engine.recordings.signals.formats import open_signals
from engine.scoring.scorer import score_file
from engine.store.workspace import Workspace
from engine.support.arrays import Array

_UCD = SHARED / "ucd-night/ucddb018.rec"
_NAP_EPOCHS, _WAKE_EPOCHS = 180, 720
Night = tuple[Path, Path, Array]
"""The starter's file, YASA's file, and the scorer's (epochs,) stages."""


def _written(path: Path, epochs: Array, stages: Array) -> Night:
    """`epochs` are (epochs, samples) in µV."""
    signal = edfio.EdfSignal(epochs.ravel(), epochs.shape[1] / 30, label="Fpz-Cz", physical_dimension="uV")
    edfio.Edf([signal]).write(path)
    return path, path, stages


def _mirrored(bench: Bench) -> Iterator[tuple[str, Array, Array]]:
    """Each night's name, (epochs, samples) in µV, and stages."""
    workspace = bench.real
    for night in workspace.store.cohort.recordings().values():
        signal = night.channels[0].read(open_signals(workspace.real_path(night.path or "")))
        stages = workspace.store.scorings.all()[night.reference or ""].stages
        yield night.id, np.pad(signal.reshape(-1, 500), ((0, 0), (0, 2500)), "symmetric"), stages


def mirrored_workspace(bench: Bench) -> Workspace:
    folder, workspace = bench.scratch / "mirrored nights", Workspace(bench.scratch / "mirrored")
    folder.mkdir()
    for name, epochs, stages in _mirrored(bench):
        _written(folder / f"{name}.edf", epochs, stages)
        (folder / f"{name}.txt").write_text("\n".join(stage_names(stages)))
    import_recordings(workspace, [folder])
    return workspace


def _yasa(path: Path) -> Array:
    import mne
    import yasa

    raw = mne.io.read_raw_edf(path, preload=True, verbose="error")
    with warnings.catch_warnings(action="ignore"):  # its classifiers were pickled by an older scikit-learn
        return (
            yasa.SleepStaging(raw, raw.ch_names[0])
            .predict()
            .proba[["WAKE", "N1", "N2", "N3", "REM"]]
            .to_numpy()
        )


def _row(name: str, nights: list[Night], workspace: Workspace) -> Row:
    scored, repeats = np.concatenate([stages for _, _, stages in nights]), 3 if len(nights) == 1 else 1
    ours, own = timed(
        lambda: [np.asarray(score_file(workspace, path).scoring.probabilities) for path, _, _ in nights],
        repeats,
    )
    theirs, other = timed(lambda: [_yasa(path) for _, path, _ in nights], repeats)
    chances = [np.vstack(parts) for parts in (own, other)]
    kappas = [
        metrics.kappa(metrics.confusion(scored, np.nan_to_num(each).argmax(axis=1), 5)) for each in chances
    ]
    known = (scored >= 0) & ~np.isnan(chances[0][:, 0])
    errors = [metrics.calibration_error(scored[known], each[known]) for each in chances]
    return {
        "Nights": name,
        "Kappa": f"{kappas[0]:.3f}",
        "YASA's": f"{kappas[1]:.3f}",
        "Calibration error": f"{errors[0]:.3f} (YASA {errors[1]:.3f})",
        "Time": f"{duration(ours)} ({ours / theirs:.1f}× YASA's)",
    }


def run(bench: Bench) -> list[Row]:
    folder, workspace = bench.scratch, Workspace(bench.scratch / "empty")
    stages = read_hypnograms(_UCD.with_name("ucddb018_stage.txt"))[0].stages
    ucd = 100 * edfio.read_edf(_UCD).signals[0].data.reshape(len(stages), -1)
    scaled = _written(folder / "ucd.edf", ucd, stages)[0]
    wake = np.resize(np.arange((stages > 0).argmax()), _WAKE_EPOCHS)
    order, unscored = np.r_[wake, np.arange(len(stages)), wake], np.full(_WAKE_EPOCHS, -1)
    long = _written(folder / "long.edf", ucd[order], np.r_[unscored, stages, unscored])
    mirrored, naps = [], []
    for at, (_, epochs, scored) in enumerate(_mirrored(bench)):
        mirrored.append(_written(folder / f"night-{at}.edf", epochs, scored))
        naps.append(_written(folder / f"nap-{at}.edf", epochs[:_NAP_EPOCHS], scored[:_NAP_EPOCHS]))
    return [
        _row("UCD", [(_UCD, scaled, stages)], workspace),
        _row("UCD within hours of wake; kappa of the night alone", [long], workspace),
        _row("The mirrored cohort", mirrored, workspace),
        _row("Its naps", naps, workspace),
    ]
