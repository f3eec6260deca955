"""Measure agreement on the real cohort for our two stagers, YASA's recipe and the papers' systems."""

from functools import partial
from pathlib import Path
from typing import Any

import edfio
import numpy as np
import pandas as pd

from benchmarks.measure import SHARED, Bench, Row, duration, timed
from engine.cohort.table import reference_stages
from engine.evaluation import metrics
from engine.evaluation.runs import evaluate
from engine.evaluation.statistics import compare_runs
from engine.importing.importer import import_recordings
from engine.recordings.signals.formats import open_signals
from engine.staging.presets import load_recipe
from engine.store.workspace import Workspace
from engine.support.arrays import Array

# The settings with which YASA's classifier was trained.
_YASA = {"n_estimators": 400, "max_depth": 5, "num_leaves": 90, "colsample_bytree": 0.5, "verbose": -1}
_YASA_WEIGHTS = {0: 1, 1: 2.2, 2: 1, 3: 1.2, 4: 1.4}

_ISRUC = "ISRUC, 40 patients, {} channels, LOSO; (sensitivity + specificity) / 2"
_PRUCNAL = "Sleep-EDF Pz-Oz, balanced classes, random split of epochs; accuracy"
_BOOSTANI = "Sleep-EDF Pz-Oz, 10 healthy records, LOSO; accuracy"
_PUBLISHED = {
    "khalighi": ("81.74; on C3 alone 73.78", _ISRUC.format(9), None),
    "khalighi-sleep-wake": ("88.87; on one channel 81.80", _ISRUC.format(6), None),
    "prucnal-psd": ("81.1", _PRUCNAL, "epoch-split"),
    "prucnal-dwt": ("74.2", _PRUCNAL, "epoch-split"),
    "prucnal-emd": ("57.6", _PRUCNAL, "epoch-split"),
    "acharya": ("75.83", _BOOSTANI, None),
    "fraiwan-2010": ("79.19", _BOOSTANI, None),
    "gunes": ("71.79", _BOOSTANI, None),
    "liang": ("76.87", _BOOSTANI, None),
    "fraiwan-2012": ("86.66", _BOOSTANI, None),
    "gharbali": (
        "85.5",
        "ISRUC, 10 healthy, EEG, EOG, EMG and ECG, 10-fold over epochs; accuracy",
        "epoch-k-fold",
    ),
    "cic": (
        "91.45",
        "32 infants, 4 EEG channels, REM against NREM, 10-fold over epochs; accuracy",
        "epoch-k-fold",
    ),
}


def _yasa_table(workspace: Workspace) -> tuple[pd.DataFrame, Array, Array]:
    """Return YASA's features, the stages and the people, with a row for each epoch.

    YASA needs 30 s epochs, so each 5 s snippet is mirrored out to that length.
    """
    import mne
    import yasa

    tables, stages, people = [], [], []
    for recording in workspace.store.cohort.recordings().values():
        snippets = (
            recording.channels[0]
            .read(open_signals(workspace.real_path(recording.path or "")))
            .reshape(-1, 500)
        )
        volts = np.pad(snippets, ((0, 0), (0, 2500)), "symmetric").reshape(1, -1) * 1e-6
        raw = mne.io.RawArray(volts, mne.create_info(["EEG"], 100, "eeg"), verbose="error")
        tables.append(yasa.SleepStaging(raw, "EEG").get_features())
        stages.append(reference_stages(workspace, recording))
        people += [recording.person] * len(snippets)
    return pd.concat(tables), np.concatenate(stages), np.array(people)


def _row(name: str, matrices: Array, seconds: float, calibration: float) -> Row:
    """Return a stager's row from its (people, stages, stages) confusion matrices."""
    pooled = metrics.overall(matrices.sum(axis=0))
    low, high = metrics.interval(metrics.overall(metrics.resample_people(matrices))["kappa"])
    return {
        "Stager": name,
        "Kappa (95 %)": f"{pooled['kappa']:.3f} ({low:.2f}-{high:.2f})",
        "Accuracy": f"{pooled['accuracy']:.3f}",
        "Macro-F1": f"{pooled['macro_f1']:.3f}",
        "N1 F1": f"{metrics.by_stage(matrices.sum(axis=0))['f1'][1]:.3f}",
        "Calibration error": f"{calibration:.3f}",
        "LOSO time": duration(seconds),
    }


def stagers(bench: Bench) -> list[Row]:
    """Compare `fast` and `best` with YASA's recipe, leaving one subject out."""
    from lightgbm import LGBMClassifier
    from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict

    X, y, people = _yasa_table(bench.real)
    peer = LGBMClassifier(class_weight=_YASA_WEIGHTS, **_YASA)  # type: ignore[arg-type]
    peer_seconds, probabilities = timed(
        lambda: cross_val_predict(peer, X, y, groups=people, cv=LeaveOneGroupOut(), method="predict_proba")
    )
    matrices = np.array(
        [
            metrics.confusion(y[people == person], probabilities[people == person].argmax(axis=1), 5)
            for person in np.unique(people)
        ]
    )
    rows = [
        _row("YASA's recipe, retrained", matrices, peer_seconds, metrics.calibration_error(y, probabilities))
    ]
    for name in ("fast", "best"):
        seconds, run = timed(partial(evaluate, bench.real, name))
        matrices = np.array(list(run.by_person.values()))
        rows.append(_row(f"`{name}`", matrices, seconds, run.summary()["calibration_error"]))
    return rows


def two_step(bench: Bench) -> list[Row]:
    """Compare automatic selection with the use of all features."""
    unselected = evaluate(bench.real, "fast")
    rows = []
    for name in ("mrmr", "sbs"):
        seconds, run = timed(
            partial(evaluate, bench.real, load_recipe("two-step").changed(selector={"name": name}))
        )
        comparison = compare_runs(unselected, run)
        rows.append(
            {
                "Selector": f"`{name}`",
                "Kappa": f"{comparison.kappas[1]:.3f}",
                "Less that with all (95 %)": "{:+.3f} ({:+.3f} to {:+.3f})".format(
                    comparison.difference, *comparison.interval
                ),
                "Features": f"{run.saved.n_features:.1f} of {unselected.saved.n_features:.0f}",
                "LOSO time": duration(seconds),
            }
        )
    return rows


def _scores_text(summary: dict[str, Any]) -> str:
    return (
        f"{summary['kappa']:.3f} / {100 * summary['accuracy']:.1f} / {100 * summary['balanced_accuracy']:.1f}"
    )


def _ucd_workspace(folder: Path, seconds: int) -> Workspace:
    """Return a workspace with the UCD night, cut to the first `seconds` of each epoch.

    It shows how much agreement a recipe loses on short epochs.
    """
    folder.mkdir()
    (signal,) = edfio.read_edf(SHARED / "ucd-night/ucddb018.rec").signals
    rate = round(signal.sampling_frequency)
    samples = signal.data.reshape(-1, 30 * rate)[:, : seconds * rate].ravel()
    edfio.Edf([edfio.EdfSignal(samples, rate, label=signal.label)]).write(folder / "ucddb018.edf")
    workspace = Workspace(folder / "workspace")
    import_recordings(
        workspace, [folder / "ucddb018.edf", SHARED / "ucd-night/ucddb018_stage.txt"], epoch_seconds=seconds
    )
    return workspace


def papers(bench: Bench) -> list[Row]:
    """Evaluate each paper's recipe, and list its published figure beside ours."""
    workspaces = [_ucd_workspace(bench.scratch / f"ucd-{seconds}", seconds) for seconds in (5, 30)]
    rows = []
    for name, (published, setting, split) in _PUBLISHED.items():
        recipe = load_recipe(name)
        by_epoch = split and evaluate(bench.real, recipe.changed(protocol={"name": split})).summary()
        within_night = [
            evaluate(workspace, recipe.changed(protocol={"name": "epoch-k-fold"})).summary()
            for workspace in workspaces
        ]
        rows.append(
            {
                "Recipe": f"`{name}`",
                "LOSO": _scores_text(evaluate(bench.real, recipe).summary()),
                "Epoch-level split": _scores_text(by_epoch) if by_epoch else "",
                "Published, %": published,
                "The paper's data, protocol and metric": setting,
                "Kappa within one night, 5 s → 30 s": " → ".join(
                    f"{summary['kappa']:.2f}" for summary in within_night
                ),
            }
        )
    return rows
