"""How far a night's scorers agree with each other, and a model with them (Guillot et al. 2020)."""

from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from engine.cohort.scorers import consensus_notes, scorers_of
from engine.domain.notices import Code, Notice
from engine.domain.stages import STAGE_NAMES, TASKS
from engine.evaluation import metrics
from engine.evaluation.runs import Run, current_predictions
from engine.exploration.sample import CohortSample
from engine.sleep.consensus import majority, weighted_f1
from engine.store.workspace import Workspace
from engine.support.arrays import Array
from engine.support.errors import InputError
from engine.support.words import counted

MODEL = "The model"
METHOD = (
    "Each is set against the majority of the other scorers, on the epochs that all scored. F1 is "
    "averaged over stages by their share, and an epoch weighs as its majority's share of the votes."
)


class _Tables(NamedTuple):
    pairs: pd.DataFrame
    """One row for each night and pair: `recording`, `first`, `second` and `kappa`."""
    matrices: Array
    """(rows of `pairs`, stages, stages)"""
    against: pd.DataFrame
    """One row for each night and scorer: `recording`, `scorer`, `f1` and `kappa`."""


@dataclass(frozen=True)
class ScorerAgreement:
    nights: list[str]
    mean_pairwise_kappa: float
    f1_against_others: float
    pairs: pd.DataFrame
    """`first`, `second`, `n_nights`, mean `kappa`, and each stage's F1 over all their epochs."""
    scorers: pd.DataFrame
    """`scorer`, `n_nights`, and the mean `f1` and `kappa` against the others."""
    notes: list[Notice]

    @property
    def sentence(self) -> str:
        return (
            f"On {counted(len(self.nights), 'night')}, two scorers agree with a mean kappa of "
            f"{self.mean_pairwise_kappa:.3f}, and each with the others with an F1 of "
            f"{100 * self.f1_against_others:.1f} %."
        )


def _against_the_others(labels: Array, model: Array | None, classes: int) -> list[tuple[float, float]]:
    """F1 and kappa for each of the (scorers, epochs), or for a model's (epochs,) in that scorer's place."""
    common = (labels >= 0).all(axis=0) & (True if model is None else model >= 0)
    figures = []
    for at in range(len(labels)) if common.any() else ():
        truth, weights = majority(labels[:, common], without=at)
        called = (labels[at] if model is None else model)[common]
        kappa = metrics.kappa(metrics.confusion(truth, called, classes))
        figures.append((weighted_f1(truth, called, weights), kappa))
    return figures


def _tables(workspace: Workspace) -> _Tables:
    pairs, matrices, against, size = [], [], [], len(STAGE_NAMES)
    for night in workspace.store.cohort.recordings().values():
        scorers = dict(sorted(scorers_of(workspace, night).items()))
        if len(scorers) < 2:
            continue
        for (first, own), (second, other) in combinations(scorers.items(), 2):
            pairs.append((night.id, first, second))
            matrices.append(metrics.confusion(own.stages, other.stages, size))
        figures = _against_the_others(np.array([scoring.stages for scoring in scorers.values()]), None, size)
        against += [(night.id, name, *own) for name, own in zip(scorers, figures, strict=False)]
    stacked = np.array(matrices, int).reshape(-1, size, size)
    table = pd.DataFrame(pairs, columns=["recording", "first", "second"])
    table["kappa"] = metrics.overall(stacked)["kappa"]
    return _Tables(table, stacked, pd.DataFrame(against, columns=["recording", "scorer", "f1", "kappa"]))


def _by_scorer(against: pd.DataFrame) -> pd.DataFrame:
    grouped = against.groupby("scorer", sort=False)
    return grouped.agg(
        n_nights=("recording", "nunique"), f1=("f1", "mean"), kappa=("kappa", "mean")
    ).reset_index()


def measure_agreement(sample: CohortSample) -> ScorerAgreement:
    workspace = sample.workspace
    tables = workspace.store.database.derived("scorers' agreement", lambda: _tables(workspace))
    pairs = tables.pairs[tables.pairs["recording"].isin(sample.nights.index) & tables.pairs["kappa"].notna()]
    against = tables.against[tables.against["recording"].isin(sample.nights.index)]
    if pairs.empty or against.empty:
        raise InputError(
            "These nights",
            "none has two people's own scorings in five stages",
            "Add a second scorer's hypnograms, named like the nights, on the Cohort page.",
        )
    rows = []
    for (first, second), own in pairs.groupby(["first", "second"]):
        by_stage = metrics.by_stage(tables.matrices[own.index].sum(axis=0))["f1"]
        rows.append((first, second, len(own), own["kappa"].mean(), *by_stage))
    nights, notes = pairs["recording"].unique().tolist(), consensus_notes(workspace, sample.recordings)
    if alone := len(sample.nights) - len(nights):
        notes.append(Notice(Code.EXCLUDED, f"Left out for having one scorer: {counted(alone, 'night')}."))
    by_pair = pd.DataFrame(rows, columns=["first", "second", "n_nights", "kappa", *STAGE_NAMES])
    kappa, f1 = float(pairs["kappa"].mean()), float(against["f1"].mean())
    return ScorerAgreement(nights, kappa, f1, by_pair, _by_scorer(against), notes)


def has_multiple_scorers(workspace: Workspace, run: Run) -> bool:
    nights = workspace.store.cohort.recordings()
    tested = (nights[night.recording] for night in run.predictions if night.recording in nights)
    return any(len(scorers_of(workspace, night)) > 1 for night in tested)


def compare_model_with_scorers(workspace: Workspace, run: Run) -> pd.DataFrame:
    """Return a table like `ScorerAgreement.scorers` with a row for the model, on the tested epochs."""
    task, rows = TASKS[run.recipe.task], []
    for night in current_predictions(workspace, run):
        scorers = dict(
            sorted(scorers_of(workspace, workspace.store.cohort.recording(night.recording)).items())
        )
        if len(scorers) < 2:
            continue
        tested, size = night.scored >= 0, len(task.classes)
        labels = np.array([task.encode(scoring.stages[night.epochs[tested]]) for scoring in scorers.values()])
        rows += [
            (night.recording, MODEL, *own)
            for own in _against_the_others(labels, night.predicted[tested], size)
        ]
        people = zip(scorers, _against_the_others(labels, None, size), strict=False)
        rows += [(night.recording, name, *own) for name, own in people]
    return _by_scorer(pd.DataFrame(rows, columns=["recording", "scorer", "f1", "kappa"]))
