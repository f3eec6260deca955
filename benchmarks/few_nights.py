"""Measure what helps when few nights are scored: the head start, learning in review, and likely ranges."""

import statistics
import time

from benchmarks.measure import Bench, Row, duration
from benchmarks.starter import mirrored_workspace
from engine.evaluation.against_starter import starter_run
from engine.evaluation.review_curve import WITH_LEARNING, WITHOUT_LEARNING, review_curves
from engine.evaluation.runs import Run, evaluate
from engine.evaluation.studies import run_study
from engine.reports.sleep_report import range_coverage
from engine.scoring import review
from engine.scoring.correcting import Corrector
from engine.sleep.definitions import MEASURES
from engine.store.workspace import Workspace

_CORRECTIONS = 100


def head_start(bench: Bench) -> list[Row]:
    """Tabulate each stager's kappa by the number of training people."""
    rows: dict[int, Row] = {}
    for point in run_study(mirrored_workspace(bench), "learning-curve")["table"]:
        row = rows.setdefault(point["training_people"], {"Training people": point["training_people"]})
        row[point["stager"]] = f"{point['kappa']:.3f}"
    return list(rows.values())


def _seconds_per_correction(workspace: Workspace, run: Run) -> float:
    """Return the median time to store a correction, revise the night and rank its epochs again."""
    recording = workspace.store.cohort.recording(run.predictions[0].recording)
    scoring = review.scoring_of_run(workspace, run, recording)
    assert scoring
    seconds = []
    for _ in range(_CORRECTIONS):
        started = time.perf_counter()
        epoch = int(review.review_order(scoring, recording)[0])
        corrected = Corrector(workspace, recording, scoring).restage(
            epoch, epoch, int(run.predictions[0].scored[epoch])
        )
        scoring = workspace.store.scorings.with_probabilities(corrected)
        seconds.append(time.perf_counter() - started)
    return statistics.median(seconds)


def _row(name: str, workspace: Workspace, run: Run) -> Row:
    kappas = review_curves(workspace, run).set_index(["review", "reviewed"])["kappa"]
    row = {"Stager": name, "Unreviewed": f"{kappas[WITHOUT_LEARNING, 0]:.3f}"}
    for share in (0.05, 0.1, 0.2):
        row[f"{100 * share:.0f} %"] = (
            f"{kappas[WITH_LEARNING, share]:.3f} ({kappas[WITHOUT_LEARNING, share]:.3f})"
        )
    table = range_coverage(workspace, run).set_index("measure")
    shares = table["held"] / table["nights"]
    row["Ranges that hold"] = f"{100 * table['held'].sum() / table['nights'].sum():.0f} %"
    row["The worst measure"] = f"{MEASURES[shares.idxmin()].label}, {100 * shares.min():.0f} %"
    return row | {"A correction": duration(_seconds_per_correction(workspace, run))}


def reviewing(bench: Bench) -> list[Row]:
    """Measure how much a review gains, and how often the likely ranges hold."""
    rows = [_row(f"`{name}`", bench.real, evaluate(bench.real, name)) for name in ("best", "fast")]
    mirrored = mirrored_workspace(bench)
    return [*rows, _row("The starter, mirrored", mirrored, starter_run(mirrored, evaluate(mirrored, "fast")))]
