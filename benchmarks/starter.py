"""Compare the starter with YASA's pretrained stager, on real nights that neither has seen."""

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
_NAP_EPOCHS = 180
_WAKE_EPOCHS = 720
NightFiles = tuple[Path, Path, Array]
"""These are the starter's file, YASA's file, and the scorer's (epochs,) stages."""


def _write_night(path: Path, epochs: Array, stages: Array) -> NightFiles:
    """Write (epochs, samples) in µV as an EDF file, which both stagers read."""
    signal = edfio.EdfSignal(epochs.ravel(), epochs.shape[1] / 30, label="Fpz-Cz", physical_dimension="uV")
    edfio.Edf([signal]).write(path)
    return path, path, stages


def _mirrored_nights(bench: Bench) -> Iterator[tuple[str, Array, Array]]:
    """Yield each night's name, its (epochs, samples) in µV mirrored out to 30 s, and its stages."""
    workspace = bench.real
    for recording in workspace.store.cohort.recordings().values():
        signal = recording.channels[0].read(open_signals(workspace.real_path(recording.path or "")))
        stages = workspace.store.scorings.all()[recording.reference or ""].stages
        yield recording.id, np.pad(signal.reshape(-1, 500), ((0, 0), (0, 2500)), "symmetric"), stages


def mirrored_workspace(bench: Bench) -> Workspace:
    """Return a workspace with the real cohort, whose 5 s snippets are mirrored out to 30 s epochs."""
    folder = bench.scratch / "mirrored nights"
    workspace = Workspace(bench.scratch / "mirrored")
    folder.mkdir()
    for name, epochs, stages in _mirrored_nights(bench):
        _write_night(folder / f"{name}.edf", epochs, stages)
        (folder / f"{name}.txt").write_text("\n".join(stage_names(stages)))
    import_recordings(workspace, [folder])
    return workspace


def _yasa(path: Path) -> Array:
    """Return the probabilities of YASA's pretrained stager, (epochs, stages)."""
    import mne
    import yasa

    raw = mne.io.read_raw_edf(path, preload=True, verbose="error")
    with warnings.catch_warnings(action="ignore"):  # An older scikit-learn pickled its classifiers.
        return (
            yasa.SleepStaging(raw, raw.ch_names[0])
            .predict()
            .proba[["WAKE", "N1", "N2", "N3", "REM"]]
            .to_numpy()
        )


def _row(name: str, nights: list[NightFiles], workspace: Workspace) -> Row:
    scored = np.concatenate([stages for _, _, stages in nights])
    repeats = 3 if len(nights) == 1 else 1
    our_seconds, our_nights = timed(
        lambda: [np.asarray(score_file(workspace, path).scoring.probabilities) for path, _, _ in nights],
        repeats,
    )
    peer_seconds, peer_nights = timed(lambda: [_yasa(path) for _, path, _ in nights], repeats)
    by_stager = [np.vstack(parts) for parts in (our_nights, peer_nights)]
    kappas = [
        metrics.kappa(metrics.confusion(scored, np.nan_to_num(probabilities).argmax(axis=1), 5))
        for probabilities in by_stager
    ]
    is_compared = (scored >= 0) & ~np.isnan(by_stager[0][:, 0])
    errors = [
        metrics.calibration_error(scored[is_compared], probabilities[is_compared])
        for probabilities in by_stager
    ]
    return {
        "Nights": name,
        "Kappa": f"{kappas[0]:.3f}",
        "YASA's": f"{kappas[1]:.3f}",
        "Calibration error": f"{errors[0]:.3f} (YASA {errors[1]:.3f})",
        "Time": f"{duration(our_seconds)} ({our_seconds / peer_seconds:.1f}× YASA's)",
    }


def run(bench: Bench) -> list[Row]:
    folder = bench.scratch
    workspace = Workspace(bench.scratch / "empty")
    stages = read_hypnograms(_UCD.with_name("ucddb018_stage.txt"))[0].stages
    ucd = 100 * edfio.read_edf(_UCD).signals[0].data.reshape(len(stages), -1)
    scaled = _write_night(folder / "ucd.edf", ucd, stages)[0]
    wake = np.resize(np.arange((stages > 0).argmax()), _WAKE_EPOCHS)
    order = np.r_[wake, np.arange(len(stages)), wake]
    unscored = np.full(_WAKE_EPOCHS, -1)
    long = _write_night(folder / "long.edf", ucd[order], np.r_[unscored, stages, unscored])
    mirrored, naps = [], []
    for index, (_, epochs, scored) in enumerate(_mirrored_nights(bench)):
        mirrored.append(_write_night(folder / f"night-{index}.edf", epochs, scored))
        naps.append(_write_night(folder / f"nap-{index}.edf", epochs[:_NAP_EPOCHS], scored[:_NAP_EPOCHS]))
    return [
        _row("UCD", [(_UCD, scaled, stages)], workspace),
        _row("UCD within hours of wake; kappa of the night alone", [long], workspace),
        _row("The mirrored cohort", mirrored, workspace),
        _row("Its naps", naps, workspace),
    ]
